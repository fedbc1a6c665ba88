//! The Frank-Wolfe method and its variants.

/// A point as a convex combination of vertices.
#[derive(Clone, Debug, Default)]
pub struct Decomposition {}
