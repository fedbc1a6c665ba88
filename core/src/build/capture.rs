//! The copies that a model keeps of the plain arguments of users' functions.

use std::any::Any;
use std::borrow::Borrow;
use std::sync::Arc;

use crate::functions::External;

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
        Given(self.0.copy())
    }
}

#[diagnostic::on_unimplemented(
    message = "the model must keep its own copy of this `{Self}`",
    label = "it cannot be cloned",
    note = "derive `Clone` for it, or put it in an `Arc`"
)]
pub trait Keepable: Sized {
    /// A copy of a named set, which stays the user's.
    fn copy(&self) -> Self;

    /// A copy of the data whose method is called.
    fn share(&self) -> Shared<Self>
    where
        Self: 'static,
    {
        if let Some(external) = (self as &dyn Any).downcast_ref::<External>() {
            external.announce();
        }
        Shared(Arc::new(self.copy()))
    }
}

#[diagnostic::do_not_recommend]
impl<T: Clone> Keepable for T {
    fn copy(&self) -> T {
        self.clone()
    }
}

pub struct Shared<T>(Arc<T>);

impl<T> Shared<T> {
    pub fn get(&self) -> &T {
        &self.0
    }
}

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

/// The data whose method is called, as `(&Receiver(&value)).referent()`. Method resolution looks
/// through a reference, so that the model can own what it refers to.
pub struct Receiver<'a, T>(pub &'a T);

pub trait ThroughReference<'a, T> {
    fn referent(&self) -> &'a T;
}

impl<'a, T> ThroughReference<'a, T> for Receiver<'a, &'a T> {
    fn referent(&self) -> &'a T {
        self.0
    }
}

pub trait InPlace<'a, T> {
    fn referent(&self) -> &'a T;
}

impl<'a, T> InPlace<'a, T> for &Receiver<'a, T> {
    fn referent(&self) -> &'a T {
        self.0
    }
}
