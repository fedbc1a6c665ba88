//! Rules for the length of a step along a descent direction.
