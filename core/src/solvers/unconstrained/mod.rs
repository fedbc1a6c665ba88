//! Methods for models with no bounds, sets or constraints.
