#!/usr/bin/env python3
"""Solve linear and convex quadratic programmes with vincolo, HiGHS's interior-point method and PIQP.

    pip install casadi highspy piqp
    bench/convex.py PATH/TO/vincolo FOLDER

The folder holds NAME.nl.xz, and an index.csv with each one's `name`, `group` (lp or qp) and `published` minimum.
Only the solve is timed, on one thread. A claim is right if it is feasible to 1e-5 and that near the published value.
"""
import csv
import lzma
import multiprocessing
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
import casadi as ca
import highspy
import numpy as np
import piqp
from scipy import sparse

SECONDS, TOLERANCE = 20, 1e-5


def read(path):
    """The programme min ½xᵀPx + cᵀx + constant, with floor ≤ Ax ≤ ceiling and lower ≤ x ≤ upper."""
    file = ca.NlpBuilder()
    file.import_nl(str(path))
    x = ca.SX.sym("x", len(file.x))
    f, rows = ca.Function("model", [ca.vertcat(*file.x)], [file.f, ca.vertcat(*file.g)]).expand()(x)
    constant, P, c, offset, A = ca.Function("parts", [x], [f, *ca.hessian(f, x), rows, ca.jacobian(rows, x)])(0)
    offset = offset.full().ravel()
    return SimpleNamespace(path=path, constant=float(constant), P=P.sparse(), c=c.full().ravel(), A=A.sparse(),
                           lower=np.array(file.x_lb), upper=np.array(file.x_ub), floor=file.g_lb - offset, ceiling=file.g_ub - offset)


def by_vincolo(p):
    said = subprocess.run([sys.argv[1], p.path, "-AMPL", f"max_cpu_time={SECONDS}"],
                          stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True).stdout
    values, ending = (part.split() for part in p.path.with_suffix(".sol").read_text().split("objno"))
    if int(ending[1]) >= 100:
        return False, None, 0, 0
    iterations, seconds = re.findall(r"iterations (\d+)", said)[-1], re.findall(r" in (\S+) s$", said, re.M)[-1]
    return True, np.array(values[-len(p.c):], dtype=float), int(iterations), float(seconds)


def by_highs(p):
    lp, highs = highspy.HighsLp(), highspy.Highs()
    lp.num_row_, lp.num_col_ = p.A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_ = p.c, p.lower, p.upper, p.floor, p.ceiling
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = p.A.indptr, p.A.indices, p.A.data
    for option, value in dict(output_flag=False, solver="ipm", run_crossover="off", threads=1).items():
        highs.setOptionValue(option, value)
    highs.passModel(lp)
    began = time.perf_counter()
    highs.run()
    seconds = time.perf_counter() - began
    claims = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return claims, np.array(highs.getSolution().col_value), highs.getInfo().ipm_iteration_count, seconds


def by_piqp(p):
    equal, rows, solver = p.floor == p.ceiling, p.A.tocsr(), piqp.SparseSolver()
    data = (sparse.csc_matrix(p.P), p.c, rows[equal].tocsc(), p.floor[equal],
            rows[~equal].tocsc(), p.floor[~equal], p.ceiling[~equal], p.lower, p.upper)
    began = time.perf_counter()
    solver.setup(*data)
    claims = solver.solve() == piqp.PIQP_SOLVED
    return claims, np.array(solver.result.x), solver.result.info.iter, time.perf_counter() - began


def is_right(p, x, published):
    values = np.concatenate([x, p.A @ x])
    sizes = np.maximum(np.abs(values), np.concatenate([np.ones(len(x)), abs(p.A).max(axis=1).toarray().ravel()]).clip(1))
    outside = np.maximum(np.concatenate([p.lower, p.floor]) - values, values - np.concatenate([p.upper, p.ceiling]))
    minimum = p.constant + x @ (p.c + p.P @ x / 2)
    return (outside / sizes).max() <= TOLERANCE and abs(minimum - published) <= TOLERANCE * max(1, abs(published))


def attempt(solve, p, published):
    """The verdict, the iterations and the seconds, from a process that is ended if it runs late."""
    with multiprocessing.get_context("fork").Pool(1) as pool:
        try:
            claims, x, iterations, seconds = pool.apply_async(solve, [p]).get(SECONDS + 2)
        except multiprocessing.TimeoutError:
            return "failed", 0, 0
    return ("solved" if is_right(p, x, published) else "false") if claims else "failed", iterations, seconds


def main(folder):
    index = list(csv.DictReader((folder / "index.csv").open(encoding="utf-8-sig")))
    print("| Set | Solver | Solved | False claims | Median iterations | vincolo's time over its |\n|---|---|---|---|---|---|")
    for group, peers in dict(lp=dict(HiGHS=by_highs, PIQP=by_piqp), qp=dict(PIQP=by_piqp)).items():
        solvers = dict(vincolo=by_vincolo, **peers)
        results = {name: [] for name in solvers}
        for row in (row for row in index if row["group"] == group):
            with tempfile.TemporaryDirectory() as room:
                path = Path(room) / "problem.nl"
                path.write_bytes(lzma.decompress((folder / f"{row['name']}.nl.xz").read_bytes()))
                p = read(path)
                for name, solve in solvers.items():
                    results[name].append(attempt(solve, p, float(row["published"])))
        for name, runs in results.items():
            solved = [iterations for verdict, iterations, _ in runs if verdict == "solved"]
            ratios = [ours[2] / theirs[2] for ours, theirs in zip(results["vincolo"], runs) if ours[0] == theirs[0] == "solved"]
            print(f"| {group} | {name} | {len(solved)} of {len(runs)} | {sum(run[0] == 'false' for run in runs)} "
                  f"| {statistics.median(solved):g} | {statistics.geometric_mean(ratios):.2f} |", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[2])) if len(sys.argv) == 3 else sys.exit(__doc__)
