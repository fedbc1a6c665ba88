//! The default constrained solver: a primal-dual augmented Lagrangian with a barrier.
