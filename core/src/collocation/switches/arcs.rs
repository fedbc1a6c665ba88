//! How the controls that enter linearly lie in an answer.

use crate::collocation::context::System;
use crate::collocation::holds::{Contact, contacts, width};
use crate::collocation::path::Path;
use crate::model::mesh::Pin;
use crate::model::radau::combine;

/// No smooth arc explains a jump of this fraction of a control's range.
const ABRUPT: f64 = 0.25;

/// A control on one interval.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub(super) mean: f64,
    /// Extrapolated to the two knots.
    pub(super) ends: [f64; 2],
    pub(super) is_at_limit: bool,
}

/// A control that enters linearly, in an answer.
pub(super) struct Control {
    pub(super) column: usize,
    pub(super) width: f64,
    pub(super) pieces: Vec<Piece>,
}

pub struct Arcs {
    pub(super) controls: Vec<Control>,
    /// Whether a control may jump somewhere in each interval.
    pub unclear: Vec<bool>,
}

impl Arcs {
    pub fn of(system: &mut System<'_>, path: &Path) -> Self {
        let (mesh, contacts) = (path.mesh(), contacts(system, path));
        let control = |&column: &usize| {
            let piece = |(k, contact): (usize, &Contact)| {
                let (rule, own) = (
                    mesh.rule(k),
                    &path.column(system, column, k)[..=mesh.intervals[k].degree],
                );
                Piece {
                    mean: rule.mean(own),
                    ends: [combine(&rule.control.at(0.0), own, 1.0), own[rule.degree()]],
                    is_at_limit: contact.holds(column),
                }
            };
            Control {
                column,
                width: width(system, path, column),
                pieces: contacts.iter().enumerate().map(piece).collect(),
            }
        };
        let controls: Vec<Control> = system
            .structure
            .linear_controls
            .iter()
            .map(control)
            .collect();
        let is_unclear = |k: usize| {
            let beside = (k.saturating_sub(1)..(k + 1).min(mesh.len() - 1))
                .filter(|&at| mesh.intervals[at].pin == Pin::Loose);
            let jumps_at = |own: &Control, at: usize| {
                (own.pieces[at].ends[1] - own.pieces[at + 1].ends[0]).abs() > ABRUPT * own.width
            };
            let mut free = controls.iter().filter(|own| !own.pieces[k].is_at_limit);
            contacts[k].is_partial || free.any(|own| beside.clone().any(|at| jumps_at(own, at)))
        };
        Self {
            unclear: (0..mesh.len()).map(is_unclear).collect(),
            controls,
        }
    }

    /// Whether some control is off its limits on two intervals in a row.
    pub fn has_singular(&self) -> bool {
        let mut pairs = self.controls.iter().flat_map(|own| own.pieces.windows(2));
        pairs.any(|pair| !pair[0].is_at_limit && !pair[1].is_at_limit)
    }
}
