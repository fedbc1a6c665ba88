//! Calls of users' functions, and the copies of their plain arguments that the model keeps.

use std::any::Any;
use std::borrow::Borrow;
use std::sync::Arc;

use super::Builder;
use crate::graph::Batch;
use crate::graph::draft::{Draft, Kind};
use crate::kernel::Kernel;
use crate::kernel::call::{Call, Instances};
use crate::model::limits::Slot;

/// An argument to keep, as `(&&&Argument(&value)).keep()`. Method resolution picks the first of
/// the three traits below that fits its type.
pub struct Argument<'a, T>(pub &'a T);

/// The owned form of an argument that was a reference, to be lent again at each call.
pub struct Lent<T: ToOwned + ?Sized>(Arc<T::Owned>);

impl<T: ToOwned + ?Sized> Lent<T> {
    pub fn get(&self) -> &T {
        T::Owned::borrow(&self.0)
    }
}

impl<T: ToOwned + ?Sized> Clone for Lent<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

/// An argument that is cloned for each call.
#[derive(Clone)]
pub struct Given<T>(T);

impl<T: Clone> Given<T> {
    pub fn get(&self) -> T {
        self.0.clone()
    }
}

pub trait KeepNestedReference {
    type Kept;
    fn keep(&self) -> Self::Kept;
}

impl<T: ToOwned + ?Sized> KeepNestedReference for &&Argument<'_, &&T> {
    type Kept = Lent<T>;

    fn keep(&self) -> Lent<T> {
        Lent(Arc::new(T::to_owned(self.0)))
    }
}

pub trait KeepReference {
    type Kept;
    fn keep(&self) -> Self::Kept;
}

impl<T: ToOwned + ?Sized> KeepReference for &Argument<'_, &T> {
    type Kept = Lent<T>;

    fn keep(&self) -> Lent<T> {
        Lent(Arc::new(T::to_owned(self.0)))
    }
}

pub trait KeepValue<T> {
    fn keep(&self) -> Given<T>
    where
        T: Keepable;
}

impl<T> KeepValue<T> for Argument<'_, T> {
    fn keep(&self) -> Given<T>
    where
        T: Keepable,
    {
        Given(self.0.clone())
    }
}

#[diagnostic::on_unimplemented(
    message = "the model must keep its own copy of this `{Self}`",
    note = "derive `Clone` for it, or put it in an `Arc`"
)]
pub trait Keepable: Clone {}

#[diagnostic::do_not_recommend]
impl<T: Clone> Keepable for T {}

/// A copy of a named set, which stays the user's.
pub fn keep_copy<T: Keepable>(value: &T) -> T {
    value.clone()
}

trait OpenCall: Kernel + Any {}

impl<T: Kernel + Any> OpenCall for T {}

/// A place in the model where a function is called.
pub struct Site {
    call: Box<dyn OpenCall>,
    batch: usize,
}

impl Site {
    /// Gives the site's batch its kernel, now that the kernel has all of its data.
    pub fn install(self, draft: &mut Draft) {
        let kernel: Box<dyn Kernel> = self.call;
        draft.batches[self.batch].kernel = kernel.into();
    }
}

impl Builder {
    /// Makes a node for each output of a call. `slots` are the `V` arguments with variables, and
    /// then those with parameters.
    pub fn call<D: Send + Sync + 'static, const V: usize, const M: usize>(
        &mut self,
        site: usize,
        name: &'static str,
        slots: &[Slot],
        data: D,
        instances: Instances<D, V, M>,
    ) -> [Slot; M] {
        self.calls
            .resize_with(self.calls.len().max(site + 1), || None);
        let Site { call, batch } = self.calls[site].get_or_insert_with(|| {
            // Any kernel will do until `Site::install`.
            self.draft
                .batches
                .push(Batch::new(self.draft.batches[0].kernel.clone()));
            Site {
                call: Box::new(Call::new(name, slots.len(), instances)),
                batch: self.draft.batches.len() - 1,
            }
        });
        let call: &mut dyn Any = &mut **call;
        let call: &mut Call<D, V, M> = call.downcast_mut().expect("a site has one type");
        let (batch, number) = (*batch, call.data.len());
        call.data.push(data);

        let first = self.draft.add_many(Kind::Node, M);
        self.claim_nodes(first);
        self.push_term(batch, first, M as u32, slots, &[number as f64]);
        std::array::from_fn(|output| Slot(first + output as u32))
    }
}
