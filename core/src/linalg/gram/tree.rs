//! The assembly tree: which columns each front has, and where it goes in its parent.

use std::num::NonZeroU32;
use std::ops::Range;

use super::groups::Groups;
use crate::deadline::Deadline;
use crate::linalg::ldl::elimination_ranks;
use crate::linalg::pattern::Pattern;
use crate::linalg::sort;

/// The most rows of a *small* front, which is factorised in arrays of a fixed size.
pub const TALLEST: usize = 8;
/// Up to so many columns, one dense front costs less than the search for a better order.
const DENSE_ORDER: usize = 16;
/// Handing an entry up to a parent costs about as much as this many multiplications in a front.
const HANDING_COST: usize = 6;

/// A fit may have one for every two variables, so its numbers are narrow.
#[derive(Clone, Debug)]
pub struct Front {
    width: u32,
    height: u32,
    parent: Option<NonZeroU32>,
    /// Where it starts in the tree's lists of columns and of places, and among the factors.
    first: u32,
    offset: u32,
}

impl Front {
    /// How many of its columns, the first ones, it eliminates.
    #[inline]
    pub fn width(&self) -> usize {
        self.width as usize
    }

    #[inline]
    pub fn height(&self) -> usize {
        self.height as usize
    }

    #[inline]
    pub fn parent(&self) -> Option<usize> {
        self.parent.map(|parent| parent.get() as usize)
    }

    #[inline]
    fn span(&self) -> Range<usize> {
        self.first as usize..self.first as usize + self.height()
    }

    #[inline]
    pub fn panel(&self) -> Range<usize> {
        self.offset as usize..self.offset as usize + self.width() * self.height()
    }
}

#[derive(Debug, Default)]
pub struct Tree {
    /// Children stand before their parent, and a subtree stands together.
    pub fronts: Vec<Front>,
    /// The number of entries in the panels.
    pub entries: usize,
    /// Each front's columns, in the order of elimination, and the place of each in the parent.
    columns: Vec<u32>,
    places: Vec<u32>,
    /// The front that eliminates each column.
    owners: Vec<u32>,
}

impl Tree {
    /// `None` if the factors would have more than `most_entries`.
    pub fn new(jacobian: &Pattern, most_entries: usize, deadline: Deadline) -> Option<Self> {
        let order = jacobian.width();
        let mut tree = Self {
            owners: vec![0; order],
            ..Self::default()
        };
        if let Some(reach) = narrow_band(jacobian) {
            tree.add_band(&reach);
        } else if order > DENSE_ORDER {
            let groups = Groups::new(jacobian, most_entries)?;
            tree.add_fronts(&groups, &Elimination::new(&groups, most_entries, deadline)?);
        } else {
            tree.add_front(order, 0..order as u32);
        }
        (tree.entries <= most_entries).then(|| {
            tree.link();
            tree
        })
    }

    #[inline]
    pub fn columns(&self, front: &Front) -> &[u32] {
        &self.columns[front.span()]
    }

    /// The place in the parent of each column that a front does not eliminate.
    #[inline]
    pub fn places(&self, front: &Front) -> &[u32] {
        &self.places[front.span()][front.width()..]
    }

    /// Writes the place of each of a front's columns, at that column.
    pub fn mark_places(&self, front: &Front, places: &mut Vec<u32>) {
        places.resize(self.owners.len(), 0);
        (self.columns(front).iter().zip(0..)).for_each(|(&j, place)| places[j as usize] = place);
    }

    /// For each front, the rows whose first column to be eliminated is its own.
    pub fn homes(&self, rows: &Pattern) -> Pattern {
        let home = |i: usize| rows.row(i).iter().map(|&j| self.owners[j as usize]).min();
        let homes: Vec<Option<u32>> = (0..rows.height()).map(home).collect();
        Pattern::gather(self.fronts.len(), rows.height(), |add| {
            (homes.iter().zip(0..))
                .for_each(|(home, i)| home.iter().for_each(|&home| add(home, i)));
        })
    }

    fn add_front(&mut self, width: usize, columns: impl Iterator<Item = u32>) {
        let first = self.columns.len();
        self.columns.extend(columns);
        for &j in &self.columns[first..][..width] {
            self.owners[j as usize] = self.fronts.len() as u32;
        }
        let front = Front {
            width: width as u32,
            height: (self.columns.len() - first) as u32,
            parent: None,
            first: first as u32,
            offset: self.entries as u32,
        };
        self.entries = front.panel().end;
        self.fronts.push(front);
    }

    /// Eliminates the columns as they stand, as many to a front as its arrays hold.
    fn add_band(&mut self, reach: &[u32]) {
        let mut first = 0;
        while let Some(&nearest) = reach.get(first as usize) {
            let most = if nearest - first < TALLEST as u32 / 2 - 1 {
                TALLEST / 2
            } else {
                TALLEST
            };
            let joins =
                |&j: &u32| j <= reach[j as usize - 1] && reach[j as usize] - first < most as u32;
            let last = (first + 1..reach.len() as u32)
                .take_while(joins)
                .last()
                .unwrap_or(first);
            self.add_front((last + 1 - first) as usize, first..reach[last as usize] + 1);
            first = last + 1;
        }
    }

    /// Makes a front of each group, or of a chain of them where the zeros that this adds cost less
    /// than handing up would (Ashcraft and Grimes, 1989).
    fn add_fronts(&mut self, groups: &Groups, elimination: &Elimination) {
        let Elimination {
            order,
            below,
            heights,
        } = elimination;
        let members = |step: &u32| groups.members.row(order[*step as usize] as usize);
        let (steps, mut own) = (elimination.postorder(), Vec::new());
        for (at, step) in steps.iter().enumerate() {
            own.extend_from_slice(members(step));
            let rest = below.row(*step as usize);
            let joins = |parent: &&u32| {
                let handed = heights[*step as usize] - members(step).len();
                let (apart, joined) = (own.len() + handed, own.len() + heights[**parent as usize]);
                let square = |side: usize| (side as u128).pow(2);
                own.len() as u128 * (square(joined) - square(apart))
                    <= HANDING_COST as u128 * square(handed)
            };
            if steps
                .get(at + 1)
                .filter(|&next| rest.first() == Some(next))
                .filter(joins)
                .is_none()
            {
                self.add_front(
                    own.len(),
                    own.drain(..).chain(rest.iter().flat_map(members).copied()),
                );
            }
        }
    }

    fn link(&mut self) {
        for front in &mut self.fronts {
            let next = self.columns[front.span()].get(front.width());
            front.parent = next.and_then(|&j| NonZeroU32::new(self.owners[j as usize]));
        }
        let children = Pattern::gather(self.fronts.len(), self.fronts.len(), |add| {
            for (front, number) in self.fronts.iter().zip(0..) {
                front
                    .parent()
                    .iter()
                    .for_each(|&parent| add(parent as u32, number));
            }
        });
        let (mut places, mut marks) = (vec![0; self.columns.len()], Vec::new());
        for (number, parent) in self.fronts.iter().enumerate() {
            self.mark_places(parent, &mut marks);
            for at in children
                .row(number)
                .iter()
                .flat_map(|&k| self.fronts[k as usize].span())
            {
                places[at] = marks[self.columns[at] as usize];
            }
        }
        self.places = places;
    }
}

/// The last column that each one meets if they are eliminated as they stand, unless that makes a
/// front that is not small. No search would find a much better order.
fn narrow_band(jacobian: &Pattern) -> Option<Vec<u32>> {
    let mut reach: Vec<u32> = (0..jacobian.width() as u32).collect();
    for row in (0..jacobian.height()).map(|i| jacobian.row(i)) {
        if let [first, .., last] = *row {
            if last - first >= TALLEST as u32 {
                return None;
            }
            reach[first as usize] = last.max(reach[first as usize]);
        }
    }
    (1..reach.len()).for_each(|j| reach[j] = reach[j].max(reach[j - 1]));
    Some(reach)
}

/// The symbolic factorisation of the groups' graph. A *step* eliminates one group.
struct Elimination {
    /// The group of each step.
    order: Vec<u32>,
    /// The later steps that each is joined to, of which the first is its parent.
    below: Pattern,
    /// The number of columns in each step's group and in those below it.
    heights: Vec<usize>,
}

impl Elimination {
    fn new(groups: &Groups, most_entries: usize, deadline: Deadline) -> Option<Self> {
        let count = groups.members.height();
        let rank = elimination_ranks(&groups.neighbours, deadline).ok()?;
        let mut order = vec![0; count];
        (rank.iter().zip(0..)).for_each(|(&step, group)| order[step as usize] = group);
        let size = |step: u32| groups.members.row(order[step as usize] as usize).len();
        let (mut below, mut heights, mut entries) = (Pattern::new(count), Vec::new(), 0);
        let (mut children, mut seen_by) = (vec![Vec::new(); count], vec![u32::MAX; count]);
        let mut list = Vec::new();
        for (&group, step) in order.iter().zip(0..) {
            let own = groups
                .neighbours
                .row(group as usize)
                .iter()
                .map(|&other| rank[other as usize]);
            let of_children = std::mem::take(&mut children[step as usize]).into_iter();
            let all = own.chain(of_children.flat_map(|child| below.row(child)).copied());
            list.clear();
            list.extend(all.filter(|&later| {
                later > step && std::mem::replace(&mut seen_by[later as usize], step) != step
            }));
            below.push_row(&mut list);
            list.first()
                .iter()
                .for_each(|&&parent| children[parent as usize].push(step as usize));
            heights.push(size(step) + list.iter().map(|&later| size(later)).sum::<usize>());
            entries += size(step) * heights[step as usize];
            if entries > most_entries || deadline.has_passed() {
                return None;
            }
        }
        Some(Self {
            order,
            below,
            heights,
        })
    }

    /// The steps, with each subtree together and ending in its root.
    fn postorder(&self) -> Vec<u32> {
        let count = self.order.len();
        let parent = |step: usize| {
            self.below
                .row(step)
                .first()
                .map_or(count, |&up| up as usize)
        };
        let mut sizes = vec![1; count + 1];
        (0..count).for_each(|step| sizes[parent(step)] += sizes[step]);
        let (mut ends, mut steps) = (vec![count; count + 1], vec![0; count]);
        for step in (0..count).rev() {
            ends[step] = ends[parent(step)] - 1;
            steps[ends[step]] = step as u32;
            ends[parent(step)] -= sizes[step];
        }
        // Leaves that update the same part of their parent then find it in the cache.
        let kin = |&step: &u32| (sizes[step as usize] == 1).then(|| parent(step as usize));
        for leaves in steps.chunk_by_mut(|a, b| kin(a).is_some() && kin(a) == kin(b)) {
            sort::by(leaves, |&a, &b| {
                self.below.row(a as usize).cmp(self.below.row(b as usize))
            });
        }
        steps
    }
}
