//! The part of an index set that a slice selects.

#![allow(missing_docs, reason = "only the expansion reaches these")]

use std::collections::{HashMap, HashSet};
use std::fmt::Debug;
use std::hash::Hash;
use std::sync::Arc;

use super::key::Key;
use super::shape::{Axis, Shape};
use super::whole::Whole;

/// What a slice takes of one axis.
#[derive(Clone, Debug)]
pub enum Pick {
    At(Whole),
    Key(Key),
    /// From the first integer up to the second, which is left out.
    Span(Option<Whole>, Option<Whole>),
}

impl Pick {
    pub fn key<K: Hash + Debug + ?Sized>(key: &K) -> Self {
        Self::Key(Key::new(key))
    }

    fn is_span(&self) -> bool {
        matches!(self, Self::Span(..))
    }

    fn is_whole_axis(&self) -> bool {
        matches!(self, Self::Span(None, None))
    }

    fn text(&self) -> String {
        let end = |end: &Option<Whole>| end.map(|end| format!("{end:?}")).unwrap_or_default();
        match self {
            Self::At(index) => format!("{index:?}"),
            Self::Key(key) => key.text().to_owned(),
            Self::Span(start, stop) => format!("{}..{}", end(start), end(stop)),
        }
    }

    /// The offset and the number of the integers that it takes from an axis.
    fn within(&self, axis: &Axis) -> Option<(usize, usize)> {
        let offset = |index: i128| usize::try_from(index.checked_sub(axis.start)?).ok();
        let (start, end) = match self {
            Self::Span(start, end) => (
                start.map_or(Some(0), |start| offset(start.0))?,
                end.map_or(Some(axis.len), |end| offset(end.0))?,
            ),
            Self::At(index) => offset(index.0).map(|at| (at, at.saturating_add(1)))?,
            Self::Key(key) => return Self::At(Whole(key.text().parse().ok()?)).within(axis),
        };
        (start <= end && end <= axis.len).then(|| (start, end - start))
    }

    /// Whether a span holds the index with this text.
    fn holds(&self, text: &str) -> Option<bool> {
        let Self::Span(start, end) = self else {
            return Some(true);
        };
        if self.is_whole_axis() {
            return Some(true);
        }
        let index = Whole(text.parse().ok()?);
        Some(start.is_none_or(|start| start <= index) && end.is_none_or(|end| index < end))
    }
}

/// Picks as they stand between square brackets.
pub fn written(picks: &[Pick]) -> String {
    picks.iter().map(Pick::text).collect::<Vec<_>>().join(", ")
}

pub struct Section {
    pub shape: Arc<Shape>,
    pub positions: Vec<usize>,
}

/// The elements of a list, sorted by their indices on some of the axes, so that a slice costs its
/// own length and not the list's.
#[derive(Default)]
pub struct Groups {
    /// By which axes are fixed, and then by the indices on those.
    positions: HashMap<Vec<bool>, HashMap<Vec<String>, Vec<usize>>>,
    /// Every index on any axis.
    known: HashSet<String>,
}

impl Shape {
    /// What `picks` select, if it is all there. An axis taken whole keeps its indices, and a part
    /// of one is numbered from zero.
    pub fn section(&self, picks: &[Pick], groups: &mut Groups) -> Option<Section> {
        let single = |position: usize| Section {
            shape: Self::scalar(),
            positions: vec![position],
        };
        match self {
            Self::Grid(axes) => grid_section(axes, picks),
            _ if picks.iter().any(Pick::is_span) => self.list_section(picks, groups),
            _ => (self.position_of_picks(picks).map(single))
                .or_else(|| self.list_section(picks, groups))
                .filter(|section| !section.positions.is_empty()),
        }
    }

    /// No fewer than the elements that `picks` select.
    pub fn most_selected(&self, picks: &[Pick]) -> usize {
        let Self::Grid(axes) = self else {
            return self.len();
        };
        let taken = |(at, axis): (usize, &Axis)| match picks.get(at) {
            Some(pick) => pick.within(axis).map_or(0, |(_, len)| len),
            None => axis.len,
        };
        (axes.iter().enumerate().map(taken)).fold(1, usize::saturating_mul)
    }

    fn position_of_picks(&self, picks: &[Pick]) -> Option<usize> {
        let texts: Vec<String> = picks.iter().map(Pick::text).collect();
        match (self, picks) {
            (Self::Keyed(_), [Pick::Key(key)]) => self.position_of_key(key),
            (Self::Keyed(_), _) => self.position_of_key(&Key::of_parts(&texts)),
            _ => self.position_of_integers(&integers(&texts)?),
        }
    }

    fn list_section(&self, picks: &[Pick], groups: &mut Groups) -> Option<Section> {
        let fixed: Vec<bool> = picks.iter().map(|pick| !pick.is_span()).collect();
        let select = |parts: Vec<String>, wanted: bool| -> Vec<String> {
            let kept = |at: usize| fixed.get(at).is_some_and(|&fixed| fixed) == wanted;
            let parts = parts.into_iter().enumerate();
            parts.filter(|x| kept(x.0)).map(|x| x.1).collect()
        };
        let Groups { positions, known } = groups;
        let group = positions.entry(fixed.clone()).or_insert_with(|| {
            let mut group: HashMap<Vec<String>, Vec<usize>> = HashMap::new();
            for position in 0..self.len() {
                let parts = self.parts(position);
                known.extend(parts.iter().cloned());
                group.entry(select(parts, true)).or_default().push(position);
            }
            group
        });
        let wanted = select(picks.iter().map(Pick::text).collect(), true);
        // No arc may leave a node, but a key that stands nowhere at all is a mistake.
        let is_keyed = matches!(self, Self::Keyed(_));
        if is_keyed && !wanted.iter().all(|part| known.contains(part)) {
            return None;
        }
        let (mut positions, mut rests) = (Vec::new(), Vec::new());
        for &position in group.get(&wanted).into_iter().flatten() {
            let parts = self.parts(position);
            let mut is_held = true;
            for (at, pick) in picks.iter().enumerate() {
                is_held &= pick.holds(parts.get(at)?)?;
            }
            if is_held {
                positions.push(position);
                rests.push(select(parts, false));
            }
        }
        let keeps_indices = picks.iter().all(|x| !x.is_span() || x.is_whole_axis());
        let shape = match rests.first().map(Vec::len) {
            Some(0) if rests.len() == 1 => Self::Grid(Vec::new()),
            Some(arity @ 1..) if keeps_indices && !is_keyed => Self::Listed {
                arity,
                indices: integers(&rests.concat())?,
            },
            _ if keeps_indices && is_keyed => {
                Self::Keyed(rests.iter().map(|rest| Key::of_parts(rest)).collect())
            }
            _ => Self::numbered(positions.len()),
        };
        (shape.len() == positions.len()).then(|| Section {
            shape: Arc::new(shape),
            positions,
        })
    }
}

pub(super) fn integers(texts: &[String]) -> Option<Vec<Whole>> {
    let integer = |text: &String| text.parse().ok().map(Whole);
    texts.iter().map(integer).collect()
}

fn grid_section(axes: &[Axis], picks: &[Pick]) -> Option<Section> {
    let (mut kept, mut positions) = (Vec::new(), vec![0]);
    if picks.len() > axes.len() {
        // A `let` with no elements never learnt the axes of its vectors.
        let is_empty = axes.iter().any(|axis| axis.len == 0);
        return grid_section(axes, &picks[..axes.len()]).filter(|_| is_empty);
    }
    for (at, axis) in axes.iter().enumerate() {
        let pick = picks.get(at).unwrap_or(&Pick::Span(None, None));
        let (offset, len) = pick.within(axis)?;
        if pick.is_span() {
            kept.push(match pick.is_whole_axis() {
                true => *axis,
                false => Axis::numbered(len),
            });
        }
        let row = |outer: &usize| {
            let first = outer * axis.len + offset;
            first..first + len
        };
        positions = positions.iter().flat_map(row).collect();
    }
    Some(Section {
        shape: Arc::new(Shape::Grid(kept)),
        positions,
    })
}
