//! Models in AMPL's .nl format: a second way into the graph, and a way out of it.

mod codes;
pub(crate) mod disk;
mod error;
mod lower;
mod read;
mod tree;
mod write;

use std::path::Path;
use std::sync::Arc;

pub use self::error::{NlError, NlErrorKind};
pub(crate) use self::read::contents::Contents;
#[cfg(feature = "cli")]
pub(crate) use self::read::header::Header;
use crate::api::model::Model;
use crate::graph::evaluator::Evaluator;
use crate::model::changes::Changes;
use crate::model::definition::Definition;
use crate::model::error::ModelErrorKind;
use crate::model::schema::Schema;
use crate::nlp::problem::Domain;

pub(crate) fn read_file(path: &Path) -> Result<Contents, NlError> {
    read::read(&disk::read(path)?, Some(path)).map_err(|error| error.in_file(path))
}

/// A model's limits and start with these parameters, once they have passed the model's own check.
fn checked_domain(
    definition: &Definition,
    (parameters, changes): (&[f64], &Changes),
) -> Result<(Evaluator, Domain), NlError> {
    let (mut evaluator, mut domain) = (Evaluator::new(definition.graph.clone()), Domain::default());
    evaluator.set_parameters(parameters.iter().copied());
    definition.write_domain(&evaluator, changes, &mut domain);
    definition
        .check((parameters, changes), &evaluator, &domain)
        .map_err(|error| {
            let kind = match error.kind {
                ModelErrorKind::EmptyDomain => NlErrorKind::EmptyDomain,
                _ => NlErrorKind::NotFinite,
            };
            NlError::new(kind, error.message)
        })?;
    Ok((evaluator, domain))
}

/// The model of a file, with the objective of this number. It uses up the file's expressions.
pub(crate) fn build(
    contents: &mut Contents,
    objective: Option<usize>,
) -> Result<Model<()>, NlError> {
    let definition = lower::lower(contents, objective)?;
    checked_domain(&definition, (&[], Changes::NONE))?;
    Ok(Model::new(Arc::new(definition), ()))
}

fn build_with_first_objective(mut contents: Contents) -> Result<Model<()>, NlError> {
    let objective = contents.first_objective();
    let infinite = contents.infinite_bound();
    contents.drop_infinite_bounds(-infinite, infinite);
    for note in &contents.notes {
        log::warn!(target: "vincolo", "{note}");
    }
    build(&mut contents, objective)
}

impl Model<()> {
    /// Reads a model in AMPL's .nl format, text or binary, with its first objective.
    ///
    /// A solution has the variables under the name `v` and the constraints under `c`. They are
    /// indexed by their names if a .col and a .row file lie beside the model, and otherwise by
    /// their numbers from 0. A bound of ±1e19 or beyond is none, unless [`Model::write_nl`] wrote it.
    ///
    /// ```no_run
    /// let best = vincolo::Model::read_nl("plant.nl")?.solve()?;
    /// println!("{:?}", best.get("v").map(|v| v["flow[3]"]));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If the file is cut short, inconsistent or longer than 1 GiB, or has integer variables,
    /// ordered sets, complementarity, logical constraints or imported functions.
    pub fn read_nl(path: impl AsRef<Path>) -> Result<Self, NlError> {
        let path = path.as_ref();
        build_with_first_objective(read_file(path)?).map_err(|error| error.in_file(path))
    }

    /// As [`Model::read_nl`], from the bytes of a file and so without names.
    ///
    /// # Errors
    ///
    /// As [`Model::read_nl`].
    pub fn parse_nl(bytes: &[u8]) -> Result<Self, NlError> {
        build_with_first_objective(read::read(bytes, None)?)
    }
}

impl<S: Schema> Model<S> {
    /// Writes the model, with its current parameters, as a text file in AMPL's .nl format. Its
    /// names go in a .col and a .row file beside it.
    ///
    /// Variables and constraints keep their order, and sets become further constraints after them.
    /// A fixed variable has equal bounds, and a disabled constraint has no limits.
    ///
    /// # Errors
    ///
    /// If the model has what the format cannot hold: `erf`, `nuclear_ball`, `oracle`, or a function
    /// of yours that branches on a variable. A failure leaves no half-written file.
    pub fn write_nl(&self, path: impl AsRef<Path>) -> Result<(), NlError> {
        let mut parameters = Vec::new();
        (self.definition)
            .gather_parameters(&self.parameters, &mut parameters)
            .map_err(|message| NlError::new(NlErrorKind::NotFinite, message))?;
        let unsupported = |message: String| NlError::new(NlErrorKind::Unsupported, message);
        let meshed = match (self.template(), self.changes.mesh) {
            (Some(template), Some(_)) => Some(
                template
                    .transcribe(&Default::default())
                    .map_err(|x| unsupported(x.to_string()))?,
            ),
            (Some(_), None) => {
                return Err(unsupported(
                    "a .nl file has no time; call `fix_mesh` first".to_owned(),
                ));
            }
            (None, _) => None,
        };
        let (definition, changes) = (meshed.as_ref())
            .map_or((&self.definition, &self.changes), |x| {
                (&x.definition, &x.changes)
            });
        let (mut evaluator, domain) = checked_domain(definition, (&parameters, changes))?;
        write::write(
            path.as_ref(),
            definition,
            evaluator.slots(&domain.start),
            &domain,
        )
    }
}
