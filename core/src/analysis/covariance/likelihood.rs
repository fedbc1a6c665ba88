//! The inverse of the Lagrangian's Hessian within the active constraints (Aitchison and Silvey,
//! 1958), one column at a time.

use super::Information;
use crate::analysis::local::Local;
use crate::api::instance::settled::Settled;
use crate::linalg::pattern::Pattern;

impl Information for Local {
    fn settled(&mut self) -> &mut Settled {
        &mut self.settled
    }

    fn column(&mut self, variable: usize) -> Vec<f64> {
        let mut unknowns = vec![0.0; self.limits.len()];
        let place = self
            .settled
            .view
            .free_variables()
            .position(|j| j == variable);
        if let Some(place) = place.filter(|&place| !self.limits[place].is_active) {
            unknowns[place] = 1.0;
            self.system.solve(&mut unknowns);
        }
        self.settled.spread(&unknowns)
    }

    fn variances(&mut self, rows: &Pattern, values: &[f64]) -> Vec<f64> {
        let n = rows.width();
        let readers = Pattern::gather(n, rows.height(), |add| {
            rows.entries().for_each(|(i, j)| add(j as u32, i as u32))
        });
        let mut variances = vec![0.0; n + rows.height()];
        for j in 0..n {
            let column = self.column(j);
            variances[j] = column[j];
            for i in readers
                .row(j)
                .iter()
                .map(|&i| i as usize)
                .filter(|_| column[j] != 0.0)
            {
                let entries = || {
                    rows.row_entries(i, values)
                        .filter(|&(k, _)| column[k] != 0.0)
                };
                let own = entries()
                    .find(|entry| entry.0 == j)
                    .map_or(0.0, |entry| entry.1);
                variances[n + i] +=
                    own * entries().map(|(k, slope)| slope * column[k]).sum::<f64>();
            }
        }
        variances
    }
}
