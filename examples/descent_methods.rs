//! The descent methods side by side on Rosenbrock's valley: their work, and how they converge.

use std::error::Error;

use vincolo::{
    Beta, Bfgs, ConjugateGradient, GradientDescent, Lbfgs, Newton, Record, StepRule, model,
};

fn main() -> Result<(), Box<dyn Error>> {
    let valley = model! {
        var x start -1.2;
        var y start 1;
        min 100 * (y - x^2)^2 + (1 - x)^2;
    }?;
    let minimiser = [1.0, 1.0];
    println!("At the minimiser: {}\n", valley.curvature_at(&minimiser)?);

    let armijo = StepRule::Armijo {
        initial: 1.0,
        shrink: 0.5,
        decrease: 1e-4,
    };
    let gradient = GradientDescent::default().record(Record::Iterates);
    let conjugate = ConjugateGradient::default().record(Record::Iterates);
    let newton = Newton::default().record(Record::Iterates);
    let runs = [
        (
            "gradient, Armijo",
            valley.solve_with(gradient.clone().step_rule(armijo))?,
        ),
        ("Nesterov", valley.solve_with(gradient.accelerated(true))?),
        (
            "Fletcher-Reeves",
            valley.solve_with(conjugate.clone().beta(Beta::FletcherReeves))?,
        ),
        ("Hager-Zhang", valley.solve_with(conjugate)?),
        (
            "L-BFGS",
            valley.solve_with(Lbfgs::default().record(Record::Iterates))?,
        ),
        (
            "BFGS",
            valley.solve_with(Bfgs::default().record(Record::Iterates))?,
        ),
        ("Newton", valley.solve_with(newton.clone())?),
        ("trust region", valley.solve_with(newton.trust_region(1.0))?),
    ];

    println!("{:18}  steps  values  gradients  Hessians  convergence", "");
    for (name, best) in &runs {
        assert!((best.x - 1.0).abs() < 1e-5 && (best.y - 1.0).abs() < 1e-5);
        let (steps, calls) = (best.iterations(), best.evaluations());
        let (values, gradients, hessians) = (calls.values(), calls.gradients(), calls.hessians());
        let convergence = best
            .trace()
            .convergence_to(&minimiser)
            .ok_or("too few steps")?;
        println!("{name:18}{steps:7}{values:8}{gradients:11}{hessians:10}  {convergence}");
    }
    Ok(())
}

#[test]
fn the_answer_holds() -> Result<(), Box<dyn std::error::Error>> {
    main()
}
