//! Methods that minimise a sequence of penalty functions.
