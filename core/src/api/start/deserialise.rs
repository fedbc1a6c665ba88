//! Reads a start from a serialised solution. `docs/results.md` describes the layout.
//!
//! The entries may come in any order, and another format may lay them out otherwise. So they are
//! first read as they come, and understood only once the format is known.

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use serde::de::{
    Deserialize, DeserializeSeed, Deserializer, Error, IgnoredAny, MapAccess, SeqAccess, Visitor,
};

use super::{ByName, Keys, Start, Stored};
use crate::api::solution::FORMAT;
use crate::model::shape::{Axis, Shape};
use crate::model::trajectory::Trajectory;

/// Deeper than any solution's lists, and shallow enough for any stack.
const DEEPEST: usize = 64;

enum Tree {
    /// NaN for `null`, which is how JSON holds a number that is not finite.
    Number(f64),
    List(Vec<Tree>),
    Map(Vec<(String, Tree)>),
    Other,
}

/// Reads a [`Tree`] at this depth.
#[derive(Clone, Copy)]
struct Reader(usize);

impl<'de> DeserializeSeed<'de> for Reader {
    type Value = Tree;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Tree, D::Error> {
        if self.0 > DEEPEST {
            return Err(D::Error::custom(not_a_solution("it is nested too deeply")));
        }
        deserializer.deserialize_any(self)
    }
}

/// Defines the visitor's methods for single values.
macro_rules! leaves {
    ($($method:ident($($argument:tt: $kind:ty)?) => $tree:expr;)*) => {$(
        fn $method<E: Error>(self $(, $argument: $kind)?) -> Result<Tree, E> {
            Ok($tree)
        }
    )*};
}

impl<'de> Visitor<'de> for Reader {
    type Value = Tree;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a serialised vincolo solution")
    }

    leaves! {
        visit_f64(number: f64) => Tree::Number(number);
        visit_i64(number: i64) => Tree::Number(number as f64);
        visit_u64(number: u64) => Tree::Number(number as f64);
        visit_unit() => Tree::Number(f64::NAN);
        visit_none() => Tree::Number(f64::NAN);
        visit_bool(_: bool) => Tree::Other;
        visit_str(_: &str) => Tree::Other;
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<Tree, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = access.next_element_seed(Self(self.0 + 1))? {
            items.push(item);
        }
        Ok(Tree::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Tree, A::Error> {
        let mut entries = Vec::new();
        while let Some(key) = access.next_key::<String>()? {
            if self.0 > 0 || key != "trace" {
                entries.push((key, access.next_value_seed(Self(self.0 + 1))?));
            } else {
                access.next_value::<IgnoredAny>()?;
            }
        }
        Ok(Tree::Map(entries))
    }
}

fn not_a_solution(reason: &str) -> String {
    format!("this is not a serialised vincolo solution: {reason}")
}

impl Tree {
    fn number(&self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(*number),
            _ => None,
        }
    }

    /// Adds the numbers in lists within lists, if those have these lengths.
    fn flatten(&self, axes: &[Axis], out: &mut Vec<f64>) -> Option<()> {
        match (self, axes.split_first()) {
            (Self::List(items), Some((axis, inner))) if items.len() == axis.len => {
                items.iter().try_for_each(|item| item.flatten(inner, out))
            }
            (_, None) => self.number().map(|number| out.push(number)),
            _ => None,
        }
    }

    fn into_stored(self) -> Option<Stored> {
        if let Self::Map(entries) = self {
            let numbers = entries.iter().map(|entry| entry.1.number());
            return Some(Stored {
                numbers: numbers.collect::<Option<_>>()?,
                keys: Keys::Texts(entries.into_iter().map(|entry| entry.0).collect()),
            });
        }
        let (mut axes, mut numbers, mut first) = (Vec::new(), Vec::new(), Some(&self));
        while let Some(Self::List(items)) = first {
            axes.push(Axis::numbered(items.len()));
            first = items.first();
        }
        self.flatten(&axes, &mut numbers)?;
        let keys = Keys::Shape(Arc::new(Shape::Grid(axes)));
        Some(Stored { keys, numbers })
    }

    fn into_names(self, entry: &str) -> Result<ByName, String> {
        let Self::Map(entries) = self else {
            return Err(not_a_solution(&format!(
                "its `{entry}` is not a map of names"
            )));
        };
        let read = |(name, tree): (String, Self)| match tree.into_stored() {
            Some(stored) => Ok((name, stored)),
            None => Err(not_a_solution(&format!(
                "{name:?} in its `{entry}` is not a number, lists of numbers of equal lengths, or a map of numbers"
            ))),
        };
        entries.into_iter().map(read).collect()
    }

    fn entry(&self, name: &str) -> Option<&Self> {
        let Self::Map(entries) = self else {
            return None;
        };
        entries
            .iter()
            .find(|entry| entry.0 == name)
            .map(|entry| &entry.1)
    }

    fn numbers(&self, entry: &str) -> Option<Vec<f64>> {
        let Self::List(items) = self.entry(entry)? else {
            return None;
        };
        items.iter().map(Self::number).collect()
    }

    /// The variables among the functions of time. One that has no span to speak of is left out.
    fn into_paths(self) -> Result<HashMap<String, Trajectory>, String> {
        let Some(Self::Map(entries)) = self.entry("variables") else {
            return Err(not_a_solution("its `paths` has no map of `variables`"));
        };
        let mut paths = HashMap::new();
        for (name, own) in entries {
            let (times, values) =
                (own.numbers("times").zip(own.numbers("values"))).ok_or_else(|| {
                    not_a_solution(&format!(
                        "{name:?} in its `paths` has no `times` and `values`"
                    ))
                })?;
            paths.extend(Trajectory::polyline(&times, values).map(|path| (name.clone(), path)));
        }
        Ok(paths)
    }

    fn into_start(self) -> Result<Start, String> {
        let Self::Map(mut entries) = self else {
            return Err(not_a_solution("it is not a map"));
        };
        let mut take = |name: &str| match entries.iter().position(|entry| entry.0 == name) {
            Some(at) => Ok(entries.swap_remove(at).1),
            None => Err(not_a_solution(&format!("it has no `{name}`"))),
        };
        match take("format")?.number().filter(|format| !format.is_nan()) {
            Some(format) if format == f64::from(FORMAT) => {}
            Some(format) => {
                return Err(format!(
                    "this solution has format {format}, but this version of vincolo reads only format {FORMAT}"
                ));
            }
            None => return Err(not_a_solution("its `format` is not a number")),
        }
        let paths = take("paths").map_or(Ok(HashMap::new()), Self::into_paths)?;
        let mut names = |entry: &str| take(entry)?.into_names(entry);
        Ok(Start {
            variables: names("variables")?,
            bound_duals: names("bound_duals")?,
            duals: names("duals")?,
            added_duals: Vec::new(),
            paths: [paths, HashMap::new(), HashMap::new()],
        })
    }
}

/// Reads a serialised [`Solution`](crate::Solution) of format 1, from any format that describes itself.
impl<'de> Deserialize<'de> for Start {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let tree = Reader(0).deserialize(deserializer)?;
        tree.into_start().map_err(D::Error::custom)
    }
}
