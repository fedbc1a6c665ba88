//! The name and the index set of something that users index, and the indices of one element.

use std::fmt::{self, Debug};
use std::hash::Hash;
use std::str::FromStr;
use std::sync::{Arc, LazyLock};

use super::family::{Family, Path};
use super::key::{Key, unescaped, unquoted};
use super::shape::Shape;

#[derive(Clone, Debug)]
pub struct Heading {
    pub name: &'static str,
    pub path: Path,
    pub shape: Arc<Shape>,
}

/// No elements.
impl Default for Heading {
    fn default() -> Self {
        static EMPTY: LazyLock<Arc<Shape>> = LazyLock::new(|| Arc::new(Shape::numbered(0)));
        Self {
            name: "",
            path: Path::default(),
            shape: EMPTY.clone(),
        }
    }
}

impl Heading {
    /// Becomes that of a family, and gives the number of its elements.
    #[inline(never)]
    pub fn take_on(&mut self, family: &Family) -> usize {
        *self = Self {
            name: family.name,
            path: family.path.clone(),
            shape: family.result_shape().clone(),
        };
        family.declared_len()
    }

    /// Where an index stands. Like a slice, it panics if there is none.
    #[track_caller]
    pub fn position<K: Hash + Debug>(&self, index: &K) -> usize {
        match self.shape.position(index) {
            Some(position) => position,
            None => self.miss(&Key::new(index)),
        }
    }

    #[cold]
    #[track_caller]
    fn miss(&self, key: &Key) -> ! {
        let name = self.path.join(self.name);
        let advice = match &key.parts()[..] {
            [row, all] if all == ".." => format!("for a row, write `{name}.row({row})`"),
            [all, column] if all == ".." => {
                format!("for a column, write `{name}.column({column})`")
            }
            [range] if range.contains("..") && !range.contains('"') => {
                format!("for a range of positions, write `{name}.as_slice()[{range}]`")
            }
            _ => format!("`{name}` {}", self.shape.explain_miss()),
        };
        panic!("there is no `{name}[{}]`: {advice}", key.text())
    }

    /// Where each element of a family stands among these, unless they pair by position. The error
    /// follows the family in a message.
    pub fn order_for(&self, family: &Family) -> Result<Option<Vec<usize>>, String> {
        let (wanted, given) = (family.elements.len(), self.shape.len());
        if wanted != given {
            return Err(format!("has {wanted} elements, but was given {given}"));
        }
        let order = self.shape.order_for(&family.shape, "its value")?;
        // The field would show one number under that index, and the solver use another.
        if order.is_none()
            && let Some(index) = self.shape.displaced_in(&family.shape)
        {
            return Err(format!(
                "has the index [{index}] at another position than its value has; \
                 to pair them by position, copy the numbers into `as_mut_slice()`"
            ));
        }
        Ok(order)
    }

    pub fn subscripts(&self) -> impl ExactSizeIterator<Item = Subscript> + use<'_> {
        (0..self.shape.len()).map(|position| Subscript(self.shape.parts(position)))
    }
}

/// The indices or the key of one element. `{}` prints them as they stand between square brackets.
///
/// A model keeps the text of a key and not the key itself, so each index is read from its text.
///
/// ```
/// let best = vincolo::model! { var made[["north", "south"], 1..=2] >= 0; min sum(made); }?.solve()?;
/// let (subscript, _) = best.made.entries().last().unwrap();
/// assert_eq!(subscript.to_string(), r#""south", 2"#);
/// assert_eq!((subscript.get(0), subscript.get(1)), (Some("south".to_owned()), Some(2)));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Subscript(Vec<String>);

impl Subscript {
    /// The index on an axis, counted from 0, as an integer, a `String` or any other type that parses.
    /// The fields of a key that is a tuple count as axes.
    pub fn get<T: FromStr>(&self, axis: usize) -> Option<T> {
        let text = self.0.get(axis)?;
        let letter = text.strip_prefix('\'').and_then(|x| x.strip_suffix('\''));
        let plain = letter.map_or_else(|| unquoted(text.clone()), unescaped);
        plain.parse().ok()
    }
}

impl fmt::Display for Subscript {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0.join(", "))
    }
}
