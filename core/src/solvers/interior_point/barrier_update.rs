//! The barrier weight μ, lowered by Fiacco and McCormick's monotone rule as Wächter and Biegler
//! (2006) give it in section 2.1. It rises again where short steps show that it fell too soon.

/// μ0, which is also the most that μ may be.
pub const COLD_MU: f64 = 0.1;

struct Parameters {
    /// A barrier problem is solved when `Eμ ≤ κε·μ` and `maxₖ |sₖzₖ − μ| ≤ centrality_factor·μ`.
    error_factor: f64,
    centrality_factor: f64,
    /// κμ in (7): the linear rate at which μ falls.
    linear_rate: f64,
    /// θμ in (7): its superlinear rate.
    power: f64,
    /// Within this factor of its floor, μ goes straight there.
    last_leap: f64,
    /// τmin in (8), and the most that τ may be.
    least_tau: f64,
    greatest_tau: f64,
    /// Errors in the equations below this are rounding, whatever μ asks for.
    rounding: f64,
    /// After so many steps this short in a row, μ rises at least by this factor, at most so often.
    jammed_steps: usize,
    jammed_length: f64,
    rise: f64,
    most_rises: usize,
}

const PARAMETERS: Parameters = Parameters {
    error_factor: 100.0,
    centrality_factor: 10.0,
    linear_rate: 0.2,
    power: 1.5,
    last_leap: 200.0,
    least_tau: 0.99,
    greatest_tau: 1.0 - 1e-10,
    rounding: 1e-14,
    jammed_steps: 4,
    jammed_length: 0.05,
    rise: 100.0,
    most_rises: 10,
};

/// The parts of the optimality error (5).
#[derive(Clone, Copy, Debug, Default)]
pub struct Errors {
    pub primal: f64,
    pub dual: f64,
    /// The least, the mean and the greatest product of a bound slack and its multiplier.
    pub least_product: f64,
    pub mean_product: f64,
    pub greatest_product: f64,
    /// sd in (6), by which large multipliers divide the dual errors.
    pub allowance: f64,
}

impl Errors {
    /// Eμ, the error in the barrier problem of weight `mu`.
    pub fn at(&self, mu: f64) -> f64 {
        self.primal
            .max(self.dual.max(self.centrality(mu)) / self.allowance)
    }

    fn centrality(&self, mu: f64) -> f64 {
        (self.greatest_product - mu).max(mu - self.least_product)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Barrier {
    pub mu: f64,
    /// The fraction to the boundary: the fraction of any bound slack that a step may cover.
    pub tau: f64,
    short_steps: usize,
    rises: usize,
    has_fallen: bool,
}

impl Barrier {
    pub fn new(mu: f64) -> Self {
        Self {
            mu,
            tau: PARAMETERS.least_tau,
            short_steps: 0,
            rises: 0,
            has_fallen: false,
        }
    }

    pub fn is_solved(&self, errors: &Errors) -> bool {
        let allowed = PARAMETERS.error_factor * self.mu;
        errors.at(self.mu) <= allowed.max(PARAMETERS.rounding) && self.is_centred(errors)
    }

    pub fn is_centred(&self, errors: &Errors) -> bool {
        errors.centrality(self.mu) <= PARAMETERS.centrality_factor * self.mu * errors.allowance
    }

    /// Lowers μ towards `floor` for as long as the point solves the barrier problem, or once if it
    /// is `forced`, and sets τ. Tells whether μ fell.
    pub fn update(&mut self, errors: &Errors, floor: f64, forced: bool) -> bool {
        let before = self.mu;
        while self.mu > floor && (forced && self.mu == before || self.is_solved(errors)) {
            self.mu = (PARAMETERS.linear_rate * self.mu)
                .min(self.mu.powf(PARAMETERS.power))
                .max(floor);
            if self.mu < PARAMETERS.last_leap * floor {
                self.mu = floor;
            }
        }
        self.set_tau(errors);
        self.has_fallen |= self.mu < before;
        self.mu < before
    }

    /// Notes the last step's length. If the iterates are jammed against the bounds, raises μ to the
    /// mean product, as Nocedal, Wächter and Waltz's safeguard does (2009), and tells so.
    pub fn free_jam(&mut self, length: f64, errors: &Errors) -> bool {
        self.short_steps = if length < PARAMETERS.jammed_length {
            self.short_steps + 1
        } else {
            0
        };
        let rises = self.short_steps >= PARAMETERS.jammed_steps
            && self.rises < PARAMETERS.most_rises
            && self.mu < COLD_MU / PARAMETERS.centrality_factor
            && self.has_fallen
            && errors.mean_product > 0.0;
        if rises {
            self.mu = errors
                .mean_product
                .max(PARAMETERS.rise * self.mu)
                .min(COLD_MU);
            (self.short_steps, self.rises) = (0, self.rises + 1);
        }
        rises
    }

    /// Lets steps come as near to the bounds as the error warrants.
    pub fn set_tau(&mut self, errors: &Errors) {
        self.tau = (1.0 - errors.at(0.0).max(self.mu))
            .clamp(PARAMETERS.least_tau, PARAMETERS.greatest_tau);
    }
}

#[cfg(test)]
#[test]
fn mu_falls_only_from_a_solved_barrier_problem() {
    let on_path = |product: f64, primal: f64| Errors {
        primal,
        least_product: product,
        greatest_product: product,
        allowance: 1.0,
        ..Errors::default()
    };
    let mut barrier = Barrier::new(1e-4);
    assert!(!barrier.update(&on_path(1e-4, 1.0), 1e-9, false));
    assert!(barrier.update(&on_path(1e-4, 0.0), 1e-9, false));
    assert!((barrier.mu / 1e-6 - 1.0).abs() < 1e-12);
    assert!(barrier.update(&on_path(1e-6, 1.0), 1e-7, true));
    assert_eq!(barrier.mu, 1e-7);
}

#[cfg(test)]
#[test]
fn mu_rises_only_after_a_run_of_short_steps() {
    let errors = Errors {
        mean_product: 1e-3,
        ..Errors::default()
    };
    let mut barrier = Barrier::new(1e-8);
    assert!(barrier.update(&errors, 1e-9, true));
    let rose = [0.01, 0.01, 0.01, 0.9, 0.01, 0.01, 0.01, 0.01]
        .map(|length| barrier.free_jam(length, &errors));
    assert_eq!(rose.iter().position(|&rose| rose), Some(7));
    assert_eq!(barrier.mu, 1e-3);
}
