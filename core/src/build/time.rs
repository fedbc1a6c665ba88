//! The `time` statement, and the nodes that stand for derivatives, integrals and samples.

use super::vector::form::Cell;
use super::vector::value::{Cells, Vector};
use super::{Builder, OBJECTIVE_ENTRY};
use crate::collocation::dependence::DeclaredClock;
use crate::model::dynamics::Operator;
use crate::model::limits::{Limit, Slot};

impl Builder {
    /// `moves` says whether the ends have variables.
    pub fn time(&mut self, ends: [Limit; 2], moves: bool) {
        let clock = self.time.clocks.len();
        self.open_limit();
        for end in ends {
            match end {
                Limit::Constant(value) => self.add_constant(0.5 * value),
                Limit::Slot(slot) => self.add_linear(slot, 0.5),
            }
        }
        let middle = self.close();
        self.time
            .operators
            .push((middle.0, Operator::Time { clock }));
        self.time.clocks.push(DeclaredClock {
            family: self.frame.family,
            ends,
            moves,
        });
        self.frame.clock = clock;
        self.define(&[middle]);
    }

    /// Says that the current variable, whose elements are all declared, depends on the time.
    pub fn functions_of_time(&mut self) {
        let (clock, variables) = (self.frame.clock, self.current().elements.clone());
        (self.time.variables).extend(variables.map(|variable| (variable, clock)));
    }

    /// A node for each cell, which stands for what `operator` makes of the cell's slot.
    fn operate(
        &mut self,
        vector: &Vector,
        text: &'static str,
        operator: impl Fn(u32) -> Operator,
    ) -> Vector {
        let mut node = |cell: Cell<'_>| {
            let Slot(operand) = self.settle(cell);
            let operator = operator(operand);
            let is_derivative = matches!(operator, Operator::Derivative { .. });
            if let Some(&known) = self
                .time
                .derivatives
                .get(&operand)
                .filter(|_| is_derivative)
            {
                return known;
            }
            if self.failed() {
                return OBJECTIVE_ENTRY;
            }
            self.open();
            self.add_linear(Slot(operand), 1.0);
            let Slot(node) = self.close();
            self.time.operators.push((node, operator));
            (self.time.derivatives).extend(is_derivative.then_some((operand, node)));
            node
        };
        let cells = Cells::Slots(vector.iter().map(&mut node).collect());
        Vector::new(text, vector.shape.clone(), cells)
    }

    pub fn derivative(&mut self, vector: &Vector, text: &'static str) -> Vector {
        self.operate(vector, text, |variable| Operator::Derivative { variable })
    }

    pub fn integral(&mut self, vector: &Vector, text: &'static str) -> Vector {
        let clock = self.frame.clock;
        self.operate(vector, text, |integrand| Operator::Integral {
            clock,
            integrand,
        })
    }

    pub fn sample(&mut self, vector: &Vector, time: &Vector, text: &'static str) -> Vector {
        let time = self.limit_of(time.cell(0));
        self.operate(vector, text, |source| Operator::Sample { source, time })
    }
}
