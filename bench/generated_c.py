#!/usr/bin/env python3
"""Time the derivatives of CasADi's generated C, at -O2, beside vincolo's, at sizes that compile in minutes.

    bench/generated_c.py PGLIB_FOLDER
"""
import ctypes
import re
import subprocess
import sys
import timeit
from pathlib import Path

import casadi as ca
import numpy as np

import large
import scratch

CHAINED_SIZE = 500
CASES = ["case118_ieee", "case1354_pegase"]
ROUNDS = 7


def compiled(name, function):
    """The function's generated C, ready to call on fixed random inputs. A library is kept for the next run."""
    library = scratch.TARGET / "scratch" / f"{name}.so"
    if not library.exists():
        library.parent.mkdir(parents=True, exist_ok=True)
        generator = ca.CodeGenerator(name)
        generator.add(function)
        subprocess.run(["cc", "-O2", "-shared", "-fPIC", "-xc", "-", "-lm", "-o", library], input=generator.dump(), text=True, check=True)
    entry = getattr(ctypes.CDLL(str(library)), function.name())
    inputs = [1 + 0.1 * np.random.default_rng(k).random(function.nnz_in(k)) for k in range(function.n_in())]
    outputs = [np.zeros(function.nnz_out(0))]
    work = [np.zeros(function.sz_iw() + 1, dtype=np.int64), np.zeros(function.sz_w() + 1)]
    tables = [(ctypes.c_void_p * len(arrays))(*(array.ctypes.data for array in arrays)) for arrays in (inputs, outputs)]
    arguments = [*tables, *(ctypes.c_void_p(array.ctypes.data) for array in work), 0]
    return lambda alive=(inputs, outputs, work): entry(*arguments)


def derivatives(model, problem):
    x, f, g = problem["x"], problem["f"], problem["g"]
    sigma, weights = ca.SX.sym("sigma"), ca.SX.sym("weights", g.numel())
    hessian = ca.tril(ca.hessian(sigma * f + ca.dot(weights, g), x)[0])
    kinds = dict(gradient=([x], ca.gradient(f, x)), Jacobian=([x], ca.jacobian(g, x)), Hessian=([x, sigma, weights], hessian))
    return {f"{model} {kind}": compiled(f"{model}_{kind}_{x.numel()}", ca.Function("derivative", inputs, [output], dict(cse=True)))
            for kind, (inputs, output) in kinds.items()}


def least_microseconds(call):
    return min(timeit.repeat(call, number=10, repeat=200)) * 1e5


def compare(calls, case):
    """Prints the least times of a few rounds, in which the two sides take turns."""
    program = scratch.build(scratch.HERE, "--release", "--bin", "derivatives")
    overhead = least_microseconds(ctypes.CDLL(None).getpagesize)
    times = {name: [] for name in calls}
    for _ in range(ROUNDS):
        ours = subprocess.check_output([program, str(CHAINED_SIZE), case], text=True)
        for name, call in calls.items():
            times[name].append((float(re.search(rf"\| {name} \| (\S+)", ours)[1]), least_microseconds(call) - overhead))
    for name, pairs in times.items():
        mine, theirs = map(min, zip(*pairs))
        print(f"| {name.replace('grid', case.stem)} | {mine:.2f} | {theirs:.2f} | {mine / theirs:.2f} |", flush=True)


def main(folder):
    print("| Derivative | vincolo, µs | Generated C, µs | Ratio |\n|---|---|---|---|")
    calls = derivatives("chained", large.chained(CHAINED_SIZE)[0])
    for case in (Path(folder) / f"pglib_opf_{name}.m" for name in CASES):
        compare(calls | derivatives("grid", large.grid(case)[0]), case)
        calls = {}


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
