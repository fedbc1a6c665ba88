//! A sum that has not yet entered the graph.

/// A term of a kernel. Its last coefficient multiplies all of it.
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub batch: usize,
    pub slots: Vec<u32>,
    pub coefficients: Vec<f64>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Form {
    pub constant: f64,
    pub linear: Vec<(u32, f64)>,
    pub terms: Vec<Term>,
}

/// One element of a vector.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell<'a> {
    Number(f64),
    Slot(u32),
    Form(&'a Form),
}

impl Form {
    /// The plainest cell of this value.
    pub fn cell(&self) -> Cell<'_> {
        match (&self.linear[..], self.terms.is_empty()) {
            ([], true) => Cell::Number(self.constant),
            (&[(slot, 1.0)], true) if self.constant == 0.0 => Cell::Slot(slot),
            _ => Cell::Form(self),
        }
    }

    pub fn of(cell: Cell<'_>) -> Self {
        let mut form = Self::default();
        form.add(cell, 1.0);
        form
    }

    #[inline]
    pub fn add(&mut self, cell: Cell<'_>, scale: f64) {
        match cell {
            Cell::Number(value) => self.constant += scale * value,
            Cell::Slot(slot) => self.linear.push((slot, scale)),
            Cell::Form(other) => {
                if other.constant != 0.0 {
                    self.constant += scale * other.constant;
                }
                let scaled = |&(slot, coefficient): &(u32, f64)| (slot, scale * coefficient);
                self.linear.extend(other.linear.iter().map(scaled));
                let first = self.terms.len();
                self.terms.extend_from_slice(&other.terms);
                factors(&mut self.terms[first..]).for_each(|factor| *factor *= scale);
            }
        }
    }

    pub fn divide(&mut self, divisor: f64) {
        let linear = self.linear.iter_mut().map(|part| &mut part.1);
        for number in linear.chain(factors(&mut self.terms)) {
            *number /= divisor;
        }
        self.constant /= divisor;
    }
}

fn factors(terms: &mut [Term]) -> impl Iterator<Item = &mut f64> {
    (terms.iter_mut()).filter_map(|term| term.coefficients.last_mut())
}

impl Cell<'_> {
    /// Whether it is a constant plus multiples of at most `slots` slots.
    pub fn is_affine_in(self, slots: usize) -> bool {
        match self {
            Self::Number(_) | Self::Slot(_) => true,
            Self::Form(form) => form.terms.is_empty() && form.linear.len() <= slots,
        }
    }
}
