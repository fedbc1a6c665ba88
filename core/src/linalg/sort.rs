//! Stable sorts that share their code. The standard library's are compiled afresh for each closure,
//! which took a tenth of this crate's build.

use std::cmp::Ordering;

/// Up to so many items are sorted by insertion, which does not allocate.
const FEW: usize = 20;

pub fn by_key<T>(items: &mut [T], key: impl Fn(&T) -> u32) {
    if items.len() <= FEW {
        return insert_each(items, |a, b| key(a) < key(b));
    }
    if items.is_sorted_by_key(&key) {
        return;
    }
    let mut order = Vec::with_capacity(items.len());
    for (at, item) in items.iter().enumerate() {
        order.push(u64::from(key(item)) << 32 | at as u64);
    }
    order.sort_unstable();
    permute(items, &mut order);
}

pub fn by<T>(items: &mut [T], compare: impl Fn(&T, &T) -> Ordering) {
    if items.len() <= FEW {
        return insert_each(items, |a, b| compare(a, b).is_lt());
    }
    let mut order = order_by(items.len(), &|a, b| compare(&items[a], &items[b]));
    permute(items, &mut order);
}

fn order_by(len: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<u64> {
    let mut order: Vec<u64> = (0..len as u64).collect();
    order.sort_by(|&a, &b| compare(a as usize, b as usize));
    order
}

fn insert_each<T>(items: &mut [T], is_less: impl Fn(&T, &T) -> bool) {
    for mut at in 1..items.len() {
        while at > 0 && is_less(&items[at], &items[at - 1]) {
            items.swap(at, at - 1);
            at -= 1;
        }
    }
}

/// Brings to each place the item whose position is in the low half of `order` there, cycle by cycle.
fn permute<T>(items: &mut [T], order: &mut [u64]) {
    for first in 0..items.len() {
        let mut at = first;
        loop {
            let from = std::mem::replace(&mut order[at], at as u64) as u32 as usize;
            if from == first {
                break;
            }
            items.swap(at, from);
            at = from;
        }
    }
}

#[cfg(test)]
#[test]
fn both_agree_with_the_standard_stable_sort() {
    let mut rng = fastrand::Rng::with_seed(0);
    for len in 0..200 {
        let items: Vec<(u32, usize)> = (0..len).map(|at| (rng.u32(..9) << 28, at)).collect();
        let [mut expected, mut keyed, mut compared] = [items.clone(), items.clone(), items];
        expected.sort_by_key(|item| item.0);
        by_key(&mut keyed, |item| item.0);
        by(&mut compared, |a, b| a.0.cmp(&b.0));
        assert!(keyed == expected && compared == expected, "{len}");
    }
}
