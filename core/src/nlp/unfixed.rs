//! A view's problem with its fixed variables as variables again, for the derivatives in those.
//!
//! The written model will not do. At a kink the slope depends on the multipliers of the rows that
//! replace it, and a row that was left out may have no derivative at all.

use super::reformulation::{Recipe, Reformulation};
use super::view::View;
use crate::graph::evaluator::Evaluator;

/// It keeps its graph for as long as that fits.
#[derive(Default)]
pub struct Unfixed(Option<Box<(Recipe, Evaluator)>>);

impl Unfixed {
    /// Its variables are the declared ones and then the view's kinks. Its rows are the view's first.
    pub fn evaluator<'a>(
        &'a mut self,
        written: &'a mut Evaluator,
        view: &View,
    ) -> &'a mut Evaluator {
        let Recipe {
            dropped, epigraphs, ..
        } = view.recipe();
        if dropped.is_empty() && epigraphs.is_empty() {
            return written;
        }
        (self.0).take_if(|kept| kept.0.dropped != *dropped || kept.0.epigraphs != *epigraphs);
        let graph = written.graph();
        let (_, evaluator) = &mut **self.0.get_or_insert_with(|| {
            let recipe = Recipe {
                dropped: dropped.clone(),
                epigraphs: epigraphs.clone(),
                ..Recipe::default()
            };
            let restated = Reformulation::new(graph, &[], &recipe).graph;
            Box::new((recipe, Evaluator::new(restated)))
        });
        let parameters = graph.variables..graph.variables + graph.parameters;
        evaluator.set_parameters(parameters.map(|slot| written.passive(slot as u32)));
        evaluator
    }
}

/// Continues a vector over the declared variables to those of `unfixed`, from `own` over the view's.
pub fn extend(declared: &mut Vec<f64>, own: &[f64], view: &View, unfixed: &Evaluator) {
    let free = declared.len() - view.recipe().fixed.len();
    declared.extend_from_slice(&own[free..][..unfixed.graph().variables - declared.len()]);
}
