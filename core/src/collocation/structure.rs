//! Which function of time each equation determines, by a matching (Dulmage and Mendelsohn, 1958).
//!
//! A system has index 1 only if its equations can be matched with derivatives and algebraic
//! variables, and not with states. What is left over is free: the controls.

use std::collections::VecDeque;

use crate::linalg::pattern::Pattern;
use crate::model::dynamics::Clock;

/// What a column of an instant is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    State,
    /// Held by its bounds, or the derivative of such a state.
    Known,
    /// No equation is left for it.
    Control,
    /// It has an equation, in which a control has a say.
    Driven,
    /// It follows from the states.
    Determined,
}

/// Why the equations cannot be solved for. Rows and columns are the instant's.
#[derive(Clone, Copy, Debug)]
pub enum Flaw {
    /// The equation has only states, or else nothing that others do not determine.
    Surplus { row: usize, column: Option<usize> },
    /// Nothing determines this column, in a model that has no objective to choose it.
    Undetermined { column: usize },
    /// The value of this control at one time is used, and that decides nothing.
    SampledControl { column: usize },
}

#[derive(Clone, Debug, Default)]
pub struct Structure {
    pub columns: Vec<Column>,
    /// Each equation, with the column that it determines.
    pub matching: Vec<(usize, usize)>,
    /// Whether each column follows from the states without any derivative.
    pub is_algebraic: Vec<bool>,
    /// The controls in which nothing has a second derivative. They jump, or have singular arcs.
    pub linear_controls: Vec<usize>,
    /// The others that enter linearly, but get no switches.
    pub unpinned_controls: Vec<usize>,
    /// The controls that are angles, and a full turn of each.
    pub angles: Vec<(usize, f64)>,
}

impl Structure {
    /// `is_known` and `has_bound` are of each variable. A variable with a bound is the likelier control.
    pub fn new(
        clock: &Clock,
        pattern: &Pattern,
        equations: &[usize],
        is_known: &[bool],
        has_bound: &[bool],
    ) -> Result<Self, Flaw> {
        let count = clock.variables.len();
        let free = |is_known: bool| {
            if is_known {
                Column::Known
            } else {
                Column::Control
            }
        };
        let mut columns: Vec<Column> = is_known.iter().copied().map(free).collect();
        for &(j, _) in &clock.states {
            columns.push(free(is_known[j]));
            columns[j] = if is_known[j] {
                Column::Known
            } else {
                Column::State
            };
        }
        let rows_of = Pattern::gather(columns.len(), pattern.height(), |add| {
            for &row in equations {
                pattern
                    .row(row)
                    .iter()
                    .for_each(|&column| add(column, row as u32));
            }
        });
        let mut order =
            Vec::from_iter((0..columns.len()).filter(|&j| columns[j] == Column::Control));
        order.sort_by_key(|&j| (j < count, has_bound.get(j) == Some(&true)));
        let mut matcher = Matcher::new(&rows_of);
        for &column in &order {
            if matcher.augment(column) {
                columns[column] = Column::Determined;
            }
        }
        let mut matching = Vec::new();
        for &row in equations {
            let mut own = pattern.row(row).iter().map(|&j| j as usize);
            let column = (own.clone().find(|&j| order.contains(&j)))
                .or_else(|| own.find(|&j| columns[j] == Column::State));
            matching.push((
                row,
                matcher.owners[row].ok_or(Flaw::Surplus { row, column })?,
            ));
        }
        let spread = |seeds: Vec<usize>| {
            let (mut queue, mut is_reached) = (seeds, vec![false; columns.len()]);
            while let Some(column) = queue.pop() {
                if !std::mem::replace(&mut is_reached[column], true) {
                    queue.extend(
                        rows_of
                            .row(column)
                            .iter()
                            .filter_map(|&i| matcher.owners[i as usize]),
                    );
                }
            }
            is_reached
        };
        let controls = Vec::from_iter(
            order
                .iter()
                .copied()
                .filter(|&j| columns[j] == Column::Control),
        );
        let is_driven = spread(controls.clone());
        let has_derivative = spread(controls.into_iter().chain(count..columns.len()).collect());
        let mut is_algebraic = vec![false; columns.len()];
        for &(_, j) in &matching {
            is_algebraic[j] = !has_derivative[j];
            columns[j] = if is_driven[j] {
                Column::Driven
            } else {
                Column::Determined
            };
        }
        Ok(Self {
            columns,
            matching,
            is_algebraic,
            linear_controls: Vec::new(),
            unpinned_controls: Vec::new(),
            angles: Vec::new(),
        })
    }

    pub fn controls(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.columns.len()).filter(|&j| self.columns[j] == Column::Control)
    }

    /// Whether a column is a control, or could be taken for one.
    pub fn is_free(&self, column: usize) -> bool {
        matches!(self.columns[column], Column::Control | Column::Driven)
    }

    pub fn has_unpinned_jumps(&self) -> bool {
        !self.unpinned_controls.is_empty()
    }

    pub fn may_jump(&self) -> bool {
        self.has_unpinned_jumps() || !self.linear_controls.is_empty()
    }

    pub fn has_controls(&self) -> bool {
        self.controls().next().is_some()
    }
}

/// Grows a matching by shortest augmenting paths. A column that has a row keeps one.
struct Matcher<'a> {
    rows_of: &'a Pattern,
    owners: Vec<Option<usize>>,
    own_rows: Vec<Option<usize>>,
    /// For each row, the search that last reached it, and from which column.
    visits: Vec<(usize, usize)>,
}

impl<'a> Matcher<'a> {
    fn new(rows_of: &'a Pattern) -> Self {
        Self {
            rows_of,
            owners: vec![None; rows_of.width()],
            own_rows: vec![None; rows_of.height()],
            visits: vec![(usize::MAX, 0); rows_of.width()],
        }
    }

    fn augment(&mut self, root: usize) -> bool {
        let mut queue = VecDeque::from([root]);
        while let Some(column) = queue.pop_front() {
            for row in self.rows_of.row(column).iter().map(|&row| row as usize) {
                if self.visits[row].0 == root {
                    continue;
                }
                self.visits[row] = (root, column);
                if let Some(owner) = self.owners[row] {
                    queue.push_back(owner);
                    continue;
                }
                let mut next = Some(row);
                while let Some(row) = next {
                    self.owners[row] = Some(self.visits[row].1);
                    next = self.own_rows[self.visits[row].1].replace(row);
                }
                return true;
            }
        }
        false
    }
}
