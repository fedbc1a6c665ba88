#!/usr/bin/env python3
"""Measure what models cost the compiler, and what the debug profile costs a solve.

    bench/compile_time.py [--cold]

`--cold` also builds a user's crate from nothing in both profiles, which takes some minutes.
"""
import subprocess
import sys
import tempfile
import time

import scratch

DEPENDENCY = f'vincolo = {{ path = "{scratch.HERE.parent}/core" }}'
OPTIMISED_DEPENDENCIES = '\n[profile.dev.package."*"]\nopt-level = 3'

THIRTY_LINES = """
    param start_speed = 0;
    param fuel_price = 0.01;
    var height[0..=n] >= 1;
    var speed[i in 0..=n] >= 0 start i / n * (1 - i / n);
    var mass[i in 0..=n] in 0.6..=1 start 1 - 0.4 * i / n;
    var thrust[0..=n] in 0..=3.5 start 1.75;
    var tilt[0..=n] in -0.3..=0.3;
    var range[0..=n];
    var dt >= 0 start 1 / n;
    let drag[i in 0..=n] = 310 * speed[i]^2 * exp(-500 * (height[i] - 1));
    let climb[i in 0..=n] = (thrust[i] * cos(tilt[i]) - drag[i]) / mass[i] - 1 / height[i]^2;
    let fuel = dt * sum(thrust[i] + thrust[i + 1] for i in 0..n);
    let wobble = sum((tilt[i + 1] - tilt[i])^2 for i in 0..n);
    max height[n]
        - fuel_price * fuel
        - 0.1 * wobble
        - 0.01 * sqrt(1 + range[n]^2);
    s.t.
        rise[i in 0..n]: height[i + 1] == height[i] + dt * (speed[i] + speed[i + 1]) / 2;
        push[i in 0..n]: speed[i + 1] == speed[i] + dt * (climb[i] + climb[i + 1]) / 2;
        burn[i in 0..n]: mass[i + 1] == mass[i] - dt * (thrust[i] + thrust[i + 1]);
        drift[i in 0..n]: range[i + 1] == range[i] + dt * speed[i] * sin(tilt[i]);
        pressure: drag[i] <= 1.5 for i in 0..=n;
        -0.1 <= tilt[i + 1] - tilt[i] <= 0.1 for i in 0..n;
        height[0] == 1;
        speed[0] == start_speed;
        mass[0] == 1;
        range[0] == 0;
        tilt[0] == 0;
        mass[n] == 0.6;
"""


def by_hand(terms):
    patterns = ["{c} * (x[{i}] - x[{j}])^2", "{c} * sin(x[{i}] * x[{j}])", "exp({c} * x[{i}])", "{c} * x[{j}]"]
    written = (patterns[k % 4].format(c=(k + 1) / terms, i=k % 97, j=7 * k % 100) for k in range(terms))
    return f"var x[0..100]; min {' + '.join(written)};"


def chain(length):
    steps = "".join(f"let a{k + 1} = sin(a{k}) + 0.5 * a{k};\n" for k in range(length))
    return f"var a0 start 1; {steps} min a{length}^2;"


def program(model, body="model.solve().is_ok()"):
    return f'fn main() {{ let n = 400; let _ = n; let model = vincolo::model! {{ {model} }}.unwrap(); println!("{{}}", {body}); }}\n'


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def after_edit(source, repeats):
    """The least seconds of `cargo check` and of a release build, with the dependencies built and nothing cached of the program."""
    def cargo(*command):
        root = scratch.crate("edited", DEPENDENCY, f"{source}// {time.time()}\n")
        options = ["--quiet", "--target-dir", scratch.TARGET, "--config", "profile.dev.package.edited.incremental=false"]
        return seconds(lambda: subprocess.run(["cargo", *command, *options], cwd=root, check=True))
    return [min(cargo(*command) for _ in range(repeats)) for command in (["check"], ["build", "--release"])]


def least_of(rounds, work):
    return (f"(0..{rounds}).map(|_| {{ let began = std::time::Instant::now(); {work}; began.elapsed().as_secs_f64() }})"
            ".fold(f64::INFINITY, f64::min)")


def compile_times():
    evaluate = "{ let (mut oracle, mut x) = (model.oracle(), [1.0]); " + least_of(
        2000, "x[0] += 1e-9; oracle.hessian(&x, 1.0, &[], &mut [0.0])") + " }"
    print("| Program | `cargo check`, s | Release build, s | One Hessian, µs |\n|---|---|---|---|")
    for name, source, repeats in [("Empty", "fn main() {}\n", 3), ("A model of 30 lines", program(THIRTY_LINES), 3),
                                  ("A sum of 2,000 terms by hand", program(by_hand(2000)), 1),
                                  ("60 chained `let`s", program(chain(60), evaluate), 2),
                                  ("240 chained `let`s", program(chain(240), evaluate), 2)]:
        check, release = after_edit(source, repeats)
        hessian = f"{float(subprocess.check_output(scratch.TARGET / 'release/edited')) * 1e6:.1f}" if "let" in name else ""
        print(f"| {name} | {check:.2f} | {release:.2f} | {hessian} |", flush=True)


def profiles():
    source = program(THIRTY_LINES, least_of(3, "model.solve().unwrap()"))
    print("\n| Profile | Cold build, s | Solve, ms | Against release |\n|---|---|---|---|")
    release = None
    for name, setting, options in [("Release", "", ["--release"]), ("Debug", "", []),
                                   ("Debug, dependencies optimised", OPTIMISED_DEPENDENCIES, [])]:
        root = scratch.crate("profiled", DEPENDENCY + setting, source)
        with tempfile.TemporaryDirectory() as target:
            cold = seconds(lambda: scratch.build(root, *options, target=target))
            solve = float(subprocess.check_output(scratch.build(root, *options, target=target)))
        release = release or solve
        print(f"| {name} | {cold:.0f} | {solve * 1e3:.0f} | {solve / release:.1f} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["--cold"]):
        sys.exit(__doc__)
    compile_times()
    if sys.argv[1:]:
        profiles()
