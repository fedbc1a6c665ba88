//! A stranger's library of parts, in an older edition, which `.ci/outside` builds.

pub use mechanical::Spring;

mod mechanical {
    vincolo::model! {
        /// Its energy is least at its length of rest.
        pub struct Spring(rest: f64);
        /// From end to end.
        var length;
        min (length - rest)^2;
    }
}

vincolo::model! {
    /// Two springs side by side.
    pub struct Pair(rests: [f64; 2]);
    part spring[k in 0..2] = Spring(rests[k]);
    min spring[0].objective() + spring[1].objective();
    s.t. spring[0].length == spring[1].length;
}
