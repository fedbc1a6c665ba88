//! The variables that are fixed, the rows that are switched off, and a fixed mesh.

use crate::nlp::problem::Domain;

/// A value may pass a bound by this fraction of the bounds' size, and is then held on the bound.
const ROUNDING: f64 = 1e-12;

/// Each list ends where it likes, and what it leaves out is as declared.
#[derive(Debug, Default)]
pub struct Changes {
    /// The value of each variable that is fixed, and NaN for one that is free.
    fixed: Vec<f64>,
    disabled: Vec<bool>,
    /// The number and the degree of the intervals of each time, if those are fixed.
    pub mesh: Option<(usize, usize)>,
}

impl PartialEq for Changes {
    fn eq(&self, other: &Self) -> bool {
        let [own, others] = [self, other].map(|x| x.fixed.iter().map(|value| value.to_bits()));
        own.eq(others) && self.disabled == other.disabled && self.mesh == other.mesh
    }
}

// A workspace copies the changes at each solve, and must not allocate for that.
impl Clone for Changes {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    fn clone_from(&mut self, source: &Self) {
        self.fixed.clone_from(&source.fixed);
        self.disabled.clone_from(&source.disabled);
        self.mesh = source.mesh;
    }
}

/// Where a variable with these bounds is held if it is fixed at `value`, unless that is outside them.
pub fn held_at(value: f64, lower: f64, upper: f64) -> Option<f64> {
    let size = |bound: f64| if bound.is_finite() { bound.abs() } else { 0.0 };
    let held = value.max(lower).min(upper);
    ((held - value).abs() <= ROUNDING * size(lower).max(size(upper)) && held >= lower)
        .then_some(held)
}

fn set<T: Clone>(list: &mut Vec<T>, number: usize, value: T, declared: T) {
    list.resize(list.len().max(number + 1), declared);
    list[number] = value;
}

impl Changes {
    pub const NONE: &Self = &Self {
        fixed: Vec::new(),
        disabled: Vec::new(),
        mesh: None,
    };

    pub fn fix(&mut self, variable: usize, value: Option<f64>) {
        set(
            &mut self.fixed,
            variable,
            value.unwrap_or(f64::NAN),
            f64::NAN,
        );
    }

    pub fn disable(&mut self, row: usize, is_disabled: bool) {
        set(&mut self.disabled, row, is_disabled, false);
    }

    pub fn fixed_value(&self, variable: usize) -> Option<f64> {
        self.fixed.get(variable).copied().filter(|x| !x.is_nan())
    }

    pub fn is_disabled(&self, row: usize) -> bool {
        self.disabled.get(row) == Some(&true)
    }

    pub fn has_ever_fixed(&self) -> bool {
        !self.fixed.is_empty()
    }

    /// A fixed variable gets equal bounds, or crossed ones if its value lies outside its own. A row
    /// that is switched off loses its limits.
    pub fn apply(&self, domain: &mut Domain) {
        for (j, &value) in (self.fixed.iter().enumerate()).filter(|(_, value)| !value.is_nan()) {
            let (lower, upper) = domain.bounds(j);
            (domain.lower[j], domain.upper[j]) = match held_at(value, lower, upper) {
                Some(held) => (held, held),
                None => (lower.max(value), upper.min(value)),
            };
        }
        for row in (0..self.disabled.len()).filter(|&row| self.disabled[row]) {
            (domain.row_lower[row], domain.row_upper[row]) = (f64::NEG_INFINITY, f64::INFINITY);
        }
    }
}
