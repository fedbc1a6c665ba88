#!/usr/bin/env python3
"""Compare models from parts with the same models written flat: the solve, and the compiler's work.

    bench/parts.py [solve|compile]
"""
import re
import subprocess
import sys

import compile_time
import scratch

MODELS, COUNTS = ["seasons", "tanks", "carts", "valleys"], {20_000: 7, 200_000: 2}
FUNCTIONS = ["sin", "cos", "tanh", "exp", "atan", "sinh", "softplus", "sigmoid", "asinh", "cosh"]
# `{i}` marks where the flat form needs an index, and `{d}` where it declares one.
UNIT = """
    param price{d} = 1.0;
    var inlet{d} >= 0 start 1, outlet{d} >= 0 start 1, heat{d} in 0..=5, size{d} >= 0.1 start 1;
    let speed{d} = RATE * FUNCTION(heat{i}) * outlet{i} / (1 + outlet{i}^POWER);
    let cost{d} = price{i} * size{i}^0.6 + FUNCTION(heat{i} - inlet{i})^2;
    s.t.
        mass{d}: inlet{i} - outlet{i} == size{i} * speed{i};
        energy{d}: heat{i} * inlet{i} == POWER * speed{i} + FUNCTION(size{i} * outlet{i});
"""
NAMES = r"\b(price|inlet|outlet|heat|size|speed|cost|mass|energy)\b"


def solves():
    program = scratch.build(scratch.HERE, "--release", "--bin", "parts")
    print("| Model | Parts | Seconds, parts | Flat | Ratio | MB, parts | Flat | Ratio |\n|---|---|---|---|---|---|---|---|")
    for model in MODELS:
        for count, rounds in COUNTS.items():
            def run(form):
                return [float(x) for x in subprocess.check_output([program, model, form, str(count)]).split()]
            runs = [(run("parts"), run("flat")) for _ in range(rounds)]
            (time, memory, answer), (flat_time, flat_memory, flat_answer) = (map(min, zip(*each)) for each in zip(*runs))
            assert abs(answer - flat_answer) <= 1e-6 * max(1, abs(answer)), (model, answer, flat_answer)
            print(f"| {model} | {count:,} | {time:.2f} | {flat_time:.2f} | {time / flat_time:.2f} "
                  f"| {memory:.0f} | {flat_memory:.0f} | {memory / flat_memory:.2f} |", flush=True)


def unit(kind, rate, **marks):
    return UNIT.format(**marks).replace("FUNCTION", FUNCTIONS[kind]).replace("POWER", str(kind + 2)).replace("RATE", rate)


def plant(uses, is_flat):
    """Ten kinds of unit in series, each declared `uses` times as an indexed family."""
    kinds, before, after = range(len(FUNCTIONS)), [], []
    items = "" if is_flat else "".join(
        f"vincolo::model! {{ struct Unit{kind}(rate: f64); {unit(kind, 'rate', d='', i='')} }}\n" for kind in kinds)
    units = [(kind, f"u{kind}_{use}") for use in range(uses) for kind in kinds]
    for kind, name in units:
        if is_flat:
            declarations, rows = re.sub(NAMES, rf"{name}_\1", unit(kind, "rates[k]", d="[k in 0..n]", i="[k]")).split("s.t.")
            before.append(declarations)
            after.append(rows)
        else:
            before.append(f"part {name}[k in 0..n] = Unit{kind}(rates[k]);")

    def field(name, member):
        return f"{name}_{member}[k]" if is_flat else f"{name}[k].{member}"
    after += [f"{field(b, 'inlet')} == {field(a, 'outlet')} for k in 0..n;" for (_, a), (_, b) in zip(units, units[1:])]
    cost = " + ".join(field(name, "cost") for _, name in units)
    model = f"{' '.join(before)} min sum({cost} for k in 0..n); s.t. {' '.join(after)}"
    return items + compile_time.program(model).replace("let _ = n;", "let rates = vec![0.5; n];")


def builds():
    print("| Uses of each kind | `cargo check`, s, parts | Flat | Ratio | Release build, s, parts | Flat | Ratio |\n|---|---|---|---|---|---|---|")
    for uses in [1, 2, 4]:
        runs = [[compile_time.after_edit(plant(uses, is_flat), 1) for is_flat in (False, True)] for _ in range(4)]
        parts, flat = (map(min, zip(*each)) for each in zip(*runs))
        print(f"| {uses} |" + "".join(f" {a:.2f} | {b:.2f} | {a / b:.2f} |" for a, b in zip(parts, flat)), flush=True)


if __name__ == "__main__":
    if sys.argv[1:] not in ([], ["solve"], ["compile"]):
        sys.exit(__doc__)
    if sys.argv[1:] != ["compile"]:
        solves()
        print()
    if sys.argv[1:] != ["solve"]:
        builds()
