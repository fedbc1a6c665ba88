#!/usr/bin/env python3
"""Time the derivatives of CasADi's generated C, at -O2, beside vincolo's, at sizes that compile in a minute.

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
CASE = "pglib_opf_case118_ieee.m"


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


def main(folder):
    case = Path(folder) / CASE
    calls = derivatives("chained", large.chained(CHAINED_SIZE)[0]) | derivatives("grid", large.grid(case)[0])
    ours = subprocess.check_output([scratch.build(scratch.HERE, "--release", "--bin", "derivatives"), str(CHAINED_SIZE), case], text=True)
    overhead = least_microseconds(ctypes.CDLL(None).getpagesize)
    print("| Derivative | vincolo, µs | Generated C, µs | Ratio |\n|---|---|---|---|")
    for name, call in calls.items():
        mine, theirs = float(re.search(rf"\| {name} \| (\S+)", ours)[1]), least_microseconds(call) - overhead
        print(f"| {name} | {mine:.2f} | {theirs:.2f} | {mine / theirs:.2f} |")


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
