//! Lays a model out in the format's segments.
//!
//! Variables and rows keep their order. The format wants the nonlinear ones first, so the header
//! counts all up to the last of those as nonlinear.

use std::io::{self, Write};

use super::print::write_sum;
use super::sharing;
use crate::nl::codes;
use crate::nl::tree::{Id, Node, Tree, merge_multiples};

/// A model with nothing left that the format cannot hold.
pub struct Plain {
    pub tree: Tree,
    /// The objective, if there is one, and whether it is maximised.
    pub objective: Option<(Id, bool)>,
    pub rows: Vec<Id>,
    pub limits: Vec<[f64; 2]>,
    pub bounds: Vec<[f64; 2]>,
    pub start: Vec<f64>,
    pub variable_names: Vec<String>,
    /// Those of the rows, and then of the objective.
    pub row_names: Vec<String>,
}

/// Variables or expressions, each with its factor.
type Multiples = Vec<(u32, f64)>;

/// A function as the format divides it.
struct Body {
    /// Ascending, and with a zero for each variable that only `rest` has.
    linear: Multiples,
    rest: Multiples,
    /// One more than the last variable of `rest`.
    nonlinear_end: usize,
}

struct Layout<'a> {
    tree: &'a Tree,
    /// The number of each expression that is a defined variable.
    references: Vec<Option<usize>>,
    /// The last search to have reached each expression.
    reached: Vec<usize>,
    searches: usize,
}

impl Layout<'_> {
    /// The multiples of variables in an expression, and the other summands.
    fn divide(&self, id: Id, is_definition: bool) -> (Multiples, Multiples) {
        let may_open =
            |part: Id| self.references[part as usize].is_none() || (is_definition && part == id);
        let (mut linear, mut rest) = (Vec::new(), Vec::new());
        for (factor, part) in self.tree.summands_within(id, may_open) {
            match self.tree[part] {
                Node::Variable(number) => linear.push((number, factor)),
                _ if self.tree.value(part) == Some(0.0) => {}
                _ => rest.push((part, factor)),
            }
        }
        merge_multiples(&mut rest);
        (linear, rest)
    }

    fn body(&mut self, id: Id) -> Body {
        let (mut linear, rest) = self.divide(id, false);
        let mut pending: Vec<Id> = rest.iter().map(|part| part.0).collect();
        let mut nonlinear_end = 0;
        self.searches += 1;
        while let Some(id) = pending.pop() {
            if std::mem::replace(&mut self.reached[id as usize], self.searches) == self.searches {
                continue;
            }
            if let Node::Variable(number) = self.tree[id] {
                linear.push((number, 0.0));
                nonlinear_end = nonlinear_end.max(number as usize + 1);
            }
            pending.extend(self.tree[id].operands());
        }
        merge_multiples(&mut linear);
        Body {
            linear,
            rest,
            nonlinear_end,
        }
    }
}

fn write_pairs(out: &mut dyn Write, pairs: &[(u32, f64)]) -> io::Result<()> {
    pairs
        .iter()
        .try_for_each(|(number, value)| writeln!(out, "{number} {value:?}"))
}

fn write_limits(out: &mut dyn Write, segment: char, limits: &[[f64; 2]]) -> io::Result<()> {
    if !limits.is_empty() {
        writeln!(out, "{segment}")?;
    }
    limits.iter().try_for_each(
        |&[lower, upper]| match (lower.is_finite(), upper.is_finite()) {
            _ if lower == upper => writeln!(out, "4 {lower:?}"),
            (true, true) => writeln!(out, "0 {lower:?} {upper:?}"),
            (false, true) => writeln!(out, "1 {upper:?}"),
            (true, false) => writeln!(out, "2 {lower:?}"),
            (false, false) => writeln!(out, "3"),
        },
    )
}

impl Plain {
    pub fn roots(&self) -> impl Iterator<Item = Id> {
        self.rows
            .iter()
            .copied()
            .chain(self.objective.map(|objective| objective.0))
    }

    fn write_header(
        &self,
        out: &mut dyn Write,
        rows: &[Body],
        objectives: &[Body],
        defined: usize,
    ) -> io::Result<()> {
        let equations = self
            .limits
            .iter()
            .filter(|[lower, upper]| lower == upper)
            .count();
        let two_sided = self
            .limits
            .iter()
            .filter(|pair| pair.iter().all(|limit| limit.is_finite()));
        let ranges = two_sided.count() - equations;
        let [nonlinear_rows, nonlinear_objectives] = [rows, objectives].map(|bodies| {
            bodies
                .iter()
                .rposition(|body| !body.rest.is_empty())
                .map_or(0, |last| last + 1)
        });
        let [mut in_rows, mut in_objectives] = [rows, objectives].map(|bodies| {
            bodies
                .iter()
                .map(|body| body.nonlinear_end)
                .max()
                .unwrap_or(0)
        });
        // Every defined variable is declared common to the rows and the objective.
        if defined > 0 {
            in_rows = in_rows.max(in_objectives);
            in_objectives = in_rows;
        }
        let [jacobian, gradient] = [rows, objectives]
            .map(|bodies| bodies.iter().map(|body| body.linear.len()).sum::<usize>());
        let [row_name, variable_name] = [&self.row_names, &self.variable_names]
            .map(|names| names.iter().map(String::len).max().unwrap_or(0));
        let (variables, in_both) = (self.bounds.len(), in_rows.min(in_objectives));
        writeln!(out, "g3 1 1 0\t{}", codes::SIGNATURE)?;
        writeln!(
            out,
            " {variables} {} {} {ranges} {equations}\t# variables, constraints, objectives, ranges, equations",
            rows.len(),
            objectives.len()
        )?;
        writeln!(
            out,
            " {nonlinear_rows} {nonlinear_objectives}\t# nonlinear constraints, objectives"
        )?;
        writeln!(out, " 0 0\t# network constraints")?;
        writeln!(
            out,
            " {in_rows} {in_objectives} {in_both}\t# nonlinear variables in constraints, objectives, both"
        )?;
        writeln!(
            out,
            " 0 0 0 1\t# network variables, functions, arithmetic, flags"
        )?;
        writeln!(out, " 0 0 0 0 0\t# integer variables")?;
        writeln!(
            out,
            " {jacobian} {gradient}\t# nonzeros in the Jacobian, the gradient"
        )?;
        writeln!(
            out,
            " {row_name} {variable_name}\t# longest names of constraints, variables"
        )?;
        writeln!(out, " {defined} 0 0 0 0\t# defined variables")
    }

    fn write_linear_parts(
        &self,
        out: &mut dyn Write,
        rows: &[Body],
        objectives: &[Body],
    ) -> io::Result<()> {
        let mut columns = vec![0_usize; self.bounds.len()];
        for &(variable, _) in rows.iter().flat_map(|row| &row.linear) {
            columns[variable as usize] += 1;
        }
        if let Some((_, columns)) = columns.split_last() {
            writeln!(out, "k{}", columns.len())?;
            let mut total = 0;
            for count in columns {
                total += count;
                writeln!(out, "{total}")?;
            }
        }
        for (segment, bodies) in [('J', rows), ('G', objectives)] {
            for (number, body) in bodies
                .iter()
                .enumerate()
                .filter(|(_, body)| !body.linear.is_empty())
            {
                writeln!(out, "{segment}{number} {}", body.linear.len())?;
                write_pairs(out, &body.linear)?;
            }
        }
        Ok(())
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let tree = &self.tree;
        let definitions = sharing::definitions(tree, self.roots());
        let mut layout = Layout {
            tree,
            references: vec![None; tree.len()],
            reached: vec![0; tree.len()],
            searches: 0,
        };
        for (&id, number) in definitions.iter().zip(self.bounds.len()..) {
            layout.references[id as usize] = Some(number);
        }
        let bodies: Vec<Body> = self.roots().map(|id| layout.body(id)).collect();
        let (rows, objectives) = bodies.split_at(self.rows.len());

        self.write_header(out, rows, objectives, definitions.len())?;
        for (&id, number) in definitions.iter().zip(self.bounds.len()..) {
            let (mut linear, rest) = layout.divide(id, true);
            merge_multiples(&mut linear);
            writeln!(out, "V{number} {} 0", linear.len())?;
            write_pairs(out, &linear)?;
            write_sum(out, tree, &layout.references, Some(id), &rest)?;
        }
        for (number, row) in rows.iter().enumerate() {
            writeln!(out, "C{number}")?;
            write_sum(out, tree, &layout.references, None, &row.rest)?;
        }
        for (body, (_, maximised)) in objectives.iter().zip(self.objective) {
            writeln!(out, "O0 {}", u8::from(maximised))?;
            write_sum(out, tree, &layout.references, None, &body.rest)?;
        }
        let start: Vec<(u32, f64)> = (0..).zip(self.start.iter().copied()).collect();
        writeln!(out, "x{}", start.len())?;
        write_pairs(out, &start)?;
        write_limits(out, 'r', &self.limits)?;
        write_limits(out, 'b', &self.bounds)?;
        self.write_linear_parts(out, rows, objectives)
    }
}
