use vincolo::model;

model! {
    pub struct Fit(targets: &[f64]);
    var slope;
    min sum((slop - target)^2 for target in targets);
    s.t. slope < 1;
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("{}", Fit::new(&[1.0])?.solve()?.slope);
    Ok(())
}
