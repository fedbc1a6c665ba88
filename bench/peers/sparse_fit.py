"""Races FrankWolfe against copt, Clarabel and Ipopt on dense least squares with a sparse answer.

    pip install copt clarabel casadi
    python bench/peers/sparse_fit.py bench/target/release/sparse_fit

Everyone gets the same data and one thread, and must reach gap <= 1e-6 * f as this script
computes it. Each peer runs in a process of its own, which is ended at --limit seconds.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import io
import multiprocessing
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

TOLERANCE = 1e-6


class Fit:
    """min |Ax - b|^2 / 2 with Gaussian A, and b from a planted sparse x and 10% noise."""

    def __init__(self, kind, rows, columns, planted):
        random = np.random.default_rng(1)
        self.kind, self.a = kind, random.standard_normal((rows, columns))
        x = np.zeros(columns)
        values = random.standard_normal(planted)
        x[random.choice(columns, planted, replace=False)] = values if kind == "l1" else abs(values)
        clean = self.a @ x
        self.b = clean + 0.1 * clean.std() * random.standard_normal(rows)
        self.size = abs(x).sum()

    def evaluate(self, x):
        residual = self.a @ x - self.b
        return 0.5 * residual @ residual, residual @ self.a

    def relative_gap(self, x, value, gradient):
        lowest = -abs(gradient).max() if self.kind == "l1" else gradient.min()
        return (gradient @ x - self.size * lowest) / value

    def is_feasible(self, x):
        inside = abs(x).sum() <= self.size * (1 + 1e-7)
        return inside and (self.kind == "l1" or abs(x.sum() - self.size) <= 1e-7)


class Reached(Exception):
    """Carries the first point that meets the tolerance out of a peer's loop."""


def copt_peer(fit, method):
    import copt

    def evaluate(x):
        value, gradient = fit.evaluate(x)
        if fit.relative_gap(x, value, gradient) <= TOLERANCE and fit.is_feasible(x):
            raise Reached(x)
        return value, gradient

    kinds = {"l1": copt.constraint.L1Ball, "simplex": copt.constraint.SimplexConstraint}
    region = kinds[fit.kind](fit.size)
    start = np.zeros(fit.a.shape[1])
    start[0] = fit.size if fit.kind == "simplex" else 0
    options = dict(jac=True, tol=0, max_iter=10**9)

    def towards_vertex(descent, x, _):
        best = abs(descent).argmax() if fit.kind == "l1" else descent.argmax()
        direction = -x
        direction[best] += fit.size * (np.sign(descent[best]) if fit.kind == "l1" else 1)
        return direction, None, None, 1.0

    def solve():
        try:
            if method == "frank-wolfe":
                return copt.minimize_frank_wolfe(evaluate, start, towards_vertex, **options).x
            accelerated = method == "accelerated"
            return copt.minimize_proximal_gradient(
                evaluate, start, region.prox, accelerated=accelerated, **options
            ).x
        except Reached as reached:
            return reached.args[0]

    return solve


def standard_form(fit):
    """Equations over (z, r) with z >= 0 and the objective |r|^2 / 2, and the map back to x."""
    rows, columns = fit.a.shape
    a, count = (np.hstack([fit.a, -fit.a]), 2 * columns) if fit.kind == "l1" else (fit.a, columns)
    # With both signs of every variable present, an equation describes the whole l1 ball.
    matrix = sparse.bmat([[sparse.csc_matrix(a), -sparse.eye(rows)], [np.ones((1, count)), None]])

    def recover(z):
        z = np.asarray(z).ravel()
        return z[:columns] - z[columns:count] if fit.kind == "l1" else z[:columns]

    return matrix.tocsc(), np.append(fit.b, fit.size), count, recover


def clarabel_peer(fit):
    import clarabel

    matrix, limits, count, recover = standard_form(fit)
    total = matrix.shape[1]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    problem = (
        sparse.diags((np.arange(total) >= count).astype(float), format="csc"),
        np.zeros(total),
        sparse.vstack([matrix, -sparse.eye(count, total)], format="csc"),
        np.append(limits, np.zeros(count)),
        [clarabel.ZeroConeT(len(limits)), clarabel.NonnegativeConeT(count)],
    )
    return lambda: recover(clarabel.DefaultSolver(*problem, settings).solve().x)


def ipopt_peer(fit):
    import casadi

    matrix, limits, count, recover = standard_form(fit)
    z = casadi.MX.sym("z", matrix.shape[1])
    matrix = casadi.DM(matrix)
    nothing = casadi.MX.sym("p", 0)
    jacobian = casadi.Function("jacobian", [z, nothing], [matrix @ z, matrix])
    problem = {"x": z, "f": 0.5 * casadi.sumsqr(z[count:]), "g": matrix @ z}
    settings = {"print_level": 0, "sb": "yes", "bound_relax_factor": 0}
    options = {"print_time": False, "jac_g": jacobian, "ipopt": settings}
    solver = casadi.nlpsol("fit", "ipopt", problem, options)
    lower = np.where(np.arange(z.numel()) < count, 0, -np.inf)
    return lambda: recover(solver(lbx=lower, lbg=limits, ubg=limits)["x"])


PEERS = {
    "copt-proximal": partial(copt_peer, method="proximal"),
    "copt-accelerated": partial(copt_peer, method="accelerated"),
    "copt-frank-wolfe": partial(copt_peer, method="frank-wolfe"),
    "clarabel": clarabel_peer,
    "ipopt": ipopt_peer,
}


def time_peer(name, fit, pipe):
    warnings.simplefilter("ignore")
    sys.stdout = io.StringIO()
    solve = PEERS[name](fit)
    pipe.send("ready")
    times = []
    while len(times) < 3 and sum(times) < 3:
        began = time.perf_counter()
        x = solve()
        times.append(time.perf_counter() - began)
        pipe.send((min(times), x))
    pipe.send(None)


def run_peer(name, fit, limit):
    """The seconds and the answer, without the set-up, or None if the limit passes."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.Process(target=time_peer, args=(name, fit, theirs))
    process.start()
    theirs.close()
    ours.recv()
    result = None
    while ours.poll(limit) and (latest := ours.recv()):
        result = latest
    process.kill()
    process.join()
    return result


def run_vincolo(binary, fit):
    with tempfile.TemporaryDirectory() as folder:
        data, answer = Path(folder, "data"), Path(folder, "answer")
        np.append(fit.a, fit.b).astype("<f8").tofile(data)
        command = [binary, fit.kind, str(fit.size), str(len(fit.b)), data, answer]
        building, solving, iterations = subprocess.check_output(command, text=True).split()
        return float(building), float(solving), iterations, np.fromfile(answer, "<f8")


def describe(fit, x):
    value, gradient = fit.evaluate(x)
    feasible = "" if fit.is_feasible(x) else ", INFEASIBLE"
    return f"f {value:.8g}, gap {fit.relative_gap(x, value, gradient):.1e}{feasible}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("binary", help="the built bench/src/bin/sparse_fit.rs")
    parser.add_argument("--rows", type=int, default=1000)
    parser.add_argument("--columns", type=int, default=10_000)
    parser.add_argument("--planted", type=int, default=50)
    parser.add_argument("--limit", type=float, default=10)
    parser.add_argument("--sets", nargs="+", choices=["l1", "simplex"], default=["l1", "simplex"])
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=list(PEERS))
    options = parser.parse_args()
    for kind in options.sets:
        fit = Fit(kind, options.rows, options.columns, options.planted)
        building, ours, iterations, x = run_vincolo(options.binary, fit)
        print(f"{kind}: {np.count_nonzero(x)} nonzeros, {iterations} iterations, built in {building:.3f} s")
        print(f"  {'vincolo':18}{ours:8.3f} s           {describe(fit, x)}")
        for name in options.peers:
            if result := run_peer(name, fit, options.limit):
                seconds, x = result
                print(f"  {name:18}{seconds:8.3f} s {seconds / ours:7.1f}x  {describe(fit, x)}")
            else:
                print(f"  {name:18}unfinished after {options.limit:g} s")


if __name__ == "__main__":
    main()
