//! A stranger's program, which `.ci/outside` builds.

use vincolo::{Real, model};

fn square<T: Real>(x: T, centre: f64) -> T {
    (x - centre).powi(2)
}

model! {
    /// The point of a disc that is nearest to a target.
    struct Nearest(target: &[f64]);
    param radius = 5;
    var x[i in 0..target.len()];
    min sum(square(x[i], target[i]) for i in 0..target.len());
    s.t. disc: dot(x, x) <= radius^2;
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let nearest = Nearest::new(&[6.0, 8.0])?.solve()?;
    let (names, weights) = (vec!["a", "b"], [1, 3]);
    let shares = model! {
        var share[name in names] in 0..=1;
        min sum(weights[k] * share[name]^2 for (k, name) in names.iter().enumerate());
        s.t. sum(share) == 1;
    }?
    .solve()?;
    assert!((nearest.x[0] - 3.0).abs() < 1e-6 && (shares.share["a"] - 0.75).abs() < 1e-6);
    let springs = model! {
        part pair = units::Pair([1.0, 2.0]), single = units::Spring(6.0);
        min pair.objective() + single.objective();
        s.t. single.length == pair.spring[1].length;
    }?
    .solve()?;
    assert!((springs.pair.spring[0].length - 3.0).abs() < 1e-6);
    println!("solved from outside");
    Ok(())
}
