#!/usr/bin/env python3
"""Solve the large models with vincolo and with Ipopt, check that they agree, and print the table.

    pip install casadi
    bench/large.py PGLIB_FOLDER [MODEL:SIZE ...]

It needs Linux with glibc. Each solver runs on one thread in a process of its own.
A time is the least of all runs in five seconds, and of two at least. The memory is how far
the resident peak rose above where it stood before the solver was set up. Ipopt's leaves out CasADi's expression graph
and derivatives; vincolo's includes its whole model.
"""
import ctypes
import json
import os
import re
import statistics
import subprocess
import sys
import time
from pathlib import Path

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
import casadi as ca
import numpy as np

import scratch

LARGE = ["chained:100000", "rocket:3200", "electrons:100", "surface:200", "elliptic:150", "column:500", "arm:1600",
         "grid:case1354_pegase", "grid:case2869_pegase"]
SMALL = ["grid:case14_ieee", "grid:case118_ieee", "controller:50"]
AGREEMENT = 1e-6
RUNS, SECONDS = 2, 5.0
CONTROL_STEPS = 100


def chained(n):
    x = ca.SX.sym("x", n)
    a, b, c = x[:-2], x[1:-1], x[2:]
    f = ca.sum1(100 * (x[:-1] ** 2 - x[1:]) ** 2 + (x[:-1] - 1) ** 2)
    g = 3 * b**3 + 2 * c + ca.sin(b - c) * ca.sin(b + c) + 4 * b - a * ca.exp(a - b)
    return dict(x=x, f=f, g=g), dict(x0=np.resize([-1.2, 1], n), lbg=8, ubg=8)


def rocket(n):
    h, v, m, u = (ca.SX.sym(name, n + 1) for name in "hvmu")
    dt, t = ca.SX.sym("dt"), np.linspace(0, 1, n + 1)
    rates = v, (u - 310 * v**2 * ca.exp(-500 * (h - 1))) / m - 1 / h**2, -2 * u
    motion = [s[1:] - s[:-1] - dt / 2 * (r[1:] + r[:-1]) for s, r in zip((h, v, m), rates)]
    g = ca.vertcat(*motion, h[0] - 1, v[0], m[0] - 1, m[n] - 0.6)

    def stack(*parts):
        return np.append(np.concatenate([np.broadcast_to(p, n + 1) for p in parts[:4]]), parts[4])

    return dict(x=ca.vertcat(h, v, m, u, dt), f=-h[n], g=g), dict(
        x0=stack(1, t * (1 - t), 1 - 0.4 * t, 1.75, 1 / n), lbg=0, ubg=0,
        lbx=stack(1, 0, 0.6, 0, 0), ubx=stack(np.inf, np.inf, 1, 3.5, np.inf))


def electrons(n):
    p, k = ca.SX.sym("p", n, 3), np.arange(n)
    i, j = (index.tolist() for index in np.tril_indices(n, -1))
    height = 1 - (2 * k + 1) / n
    radius = np.sqrt(1 - height**2)
    start = np.concatenate([radius * np.cos(2.4 * k), radius * np.sin(2.4 * k), height])
    f = ca.sum1(1 / ca.sqrt(ca.sum2((p[i, :] - p[j, :]) ** 2)))
    return dict(x=ca.vec(p), f=f, g=ca.sum2(p**2)), dict(x0=start, lbg=1, ubg=1)


def surface(n):
    u = ca.SX.sym("u", n + 1, n + 1)
    slopes = (u[1:, :-1] - u[:-1, :-1]) ** 2 + (u[:-1, 1:] - u[:-1, :-1]) ** 2
    squares = (np.arange(1, n) / n - 0.5) ** 2
    lower = np.pad(0.2 - 2 * np.add.outer(squares, squares), 1).ravel()
    upper = np.pad(np.full((n - 1, n - 1), np.inf), 1).ravel()
    f = ca.sum1(ca.vec(ca.sqrt(1 + n**2 * slopes))) / n**2
    return dict(x=ca.vec(u), f=f), dict(x0=np.maximum(lower, 0), lbx=lower, ubx=upper)


def elliptic(n):
    y, u = ca.SX.sym("y", n + 1, n + 1), ca.SX.sym("u", n - 1, n - 1)
    inner, dips = y[1:-1, 1:-1], np.arange(1, n) / n * (np.arange(1, n) / n - 1)
    f = (ca.sumsqr(inner - 1 - 2 * np.add.outer(dips, dips)) + 0.001 * ca.sumsqr(u)) / (2 * n**2)
    g = 4 * inner - y[:-2, 1:-1] - y[2:, 1:-1] - y[1:-1, :-2] - y[1:-1, 2:] - (u + inner - inner**3) / n**2

    def stack(state, control):
        return np.append(np.pad(np.full(u.shape, state), 1), np.full(u.shape, control))

    return dict(x=ca.vertcat(ca.vec(y), ca.vec(u)), f=f, g=ca.vec(g)), dict(
        x0=stack(0.0, 3.0), lbx=stack(-np.inf, 1.5), ubx=stack(0.185, 4.5), lbg=0, ubg=0)


def column(n):
    states, reflux, initial = ca.SX.sym("x", 32, n + 1), ca.SX.sym("reflux", 1, n), np.linspace(0.935, 0.065, 32)
    x, step = states[:, 1:], 50 / n
    y, liquid, vapour = 1.6 * x / (1 + 0.6 * x), 0.2 * reflux, 0.2 * reflux + 0.2
    down = [(liquid + 0.4 * (s >= 16)) * x[s, :] for s in range(31)]
    gains = [vapour * (y[1, :] - x[0, :])]
    gains += [down[s - 1] - down[s] - vapour * (y[s, :] - y[s + 1, :]) + 0.2 * (s == 16) for s in range(1, 31)]
    gains += [down[30] - 0.2 * x[31, :] - vapour * y[31, :]]
    held = [0.5] + [0.25] * 30 + [1]
    g = ca.vertcat(states[:, 0] - initial, *((held[s] / step * (x[s, :] - states[s, :-1]) - gains[s]).T for s in range(32)))
    f = step * (1000 * ca.sumsqr(y[0, :] - 0.895814) + ca.sumsqr(reflux - 2))
    counts = [states.numel(), n]
    return dict(x=ca.vertcat(ca.vec(states), reflux.T), f=f, g=g), dict(
        x0=np.append(np.tile(initial, n + 1), np.full(n, 3)), lbx=np.repeat([0, 1], counts), ubx=np.repeat([1, 5], counts), lbg=0, ubg=0)


def arm(n):
    q, v, u = (ca.SX.sym(name, n + 1, 3) for name in "qvu")
    duration, t = ca.SX.sym("time"), np.linspace(0, 1, n + 1)
    first, turn = np.array([4.5, 0, np.pi / 4]), np.array([0, 2 * np.pi / 3, 0])
    inertia = ((5 - q[:, 0]) ** 3 + q[:, 0] ** 3) / 3
    push = ca.horzcat(u[:, 0] / 5, u[:, 1] / (inertia * ca.sin(q[:, 2]) ** 2), u[:, 2] / inertia)
    motion = [ca.vec(s[1:, :] - s[:-1, :] - duration / (2 * n) * (r[1:, :] + r[:-1, :])) for s, r in ((q, v), (v, push))]
    g = ca.vertcat(*motion, q[0, :].T - first, q[n, :].T - first - turn, v[0, :].T, v[n, :].T)

    def stack(*parts):
        return np.append(np.concatenate([np.broadcast_to(p, q.shape).T.ravel() for p in parts[:3]]), parts[3])

    return dict(x=ca.vertcat(ca.vec(q), ca.vec(v), ca.vec(u), duration), f=duration, g=g), dict(
        x0=stack(first + np.outer(t**2, turn), np.outer(2 * t, turn), 0, 1), lbg=0, ubg=0,
        lbx=stack([0, -np.pi, 0], -np.inf, -1, 0), ubx=stack([5, np.pi, np.pi], np.inf, 1, np.inf))


def grid(path):
    text = re.sub(r"%.*", "", path.read_text())

    def table(name):
        rows = re.search(rf"mpc\.{name}\s*=\s*\[(.*?)\]", text, re.S)[1].split(";")
        return np.array([row.split() for row in rows if row.strip()], dtype=float)

    bus, unit, cost, line = map(table, ("bus", "gen", "gencost", "branch"))
    unit, cost, line = unit[unit[:, 7] > 0], cost[unit[:, 7] > 0], line[line[:, 10] > 0]
    position = {number: k for k, number in enumerate(bus[:, 0])}
    at, start, end = ([position[number] for number in column] for column in (unit[:, 0], line[:, 0], line[:, 1]))
    angle, v, p, q, pf, qf, pt, qt = parts = [ca.SX.sym("x", len(t)) for t in [bus] * 2 + [unit] * 2 + [line] * 4]

    def gather(buses, values):
        return ca.DM(ca.Sparsity.triplet(len(bus), len(buses), buses, list(range(len(buses)))), 1) @ values

    admittance = 1 / (line[:, 2] + 1j * line[:, 3])
    g, b, charged = admittance.real, admittance.imag, admittance.imag + line[:, 4] / 2
    tap, rating = np.where(line[:, 8] == 0, 1, line[:, 8]), line[:, 5] / 100
    d, w = angle[start] - angle[end] - np.radians(line[:, 9]), v[start] * v[end] / tap
    near, far, cos, sin = (v[start] / tap) ** 2, v[end] ** 2, w * ca.cos(d), w * ca.sin(d)
    equations = ca.vertcat(
        near * g - cos * g - sin * b - pf, -near * charged - sin * g + cos * b - qf,
        far * g - cos * g + sin * b - pt, -far * charged + sin * g + cos * b - qt,
        gather(at, p) - gather(start, pf) - gather(end, pt) - (v**2 * bus[:, 4] + bus[:, 2]) / 100,
        gather(at, q) - gather(start, qf) - gather(end, qt) + (v**2 * bus[:, 5] - bus[:, 3]) / 100)
    rows = ca.vertcat(equations, pf**2 + qf**2, pt**2 + qt**2, angle[start] - angle[end])
    zeros, free = np.zeros(equations.numel()), np.where(bus[:, 1] == 3, 0, np.inf)
    x = ca.vertcat(*parts)
    x0 = np.zeros(x.numel())
    x0[len(bus):2 * len(bus)] = 1
    f = ca.sum1((100 * p) ** 2 * cost[:, 4] + 100 * p * cost[:, 5] + cost[:, 6])
    return dict(x=x, f=f, g=rows), dict(
        x0=x0,
        lbx=np.concatenate([-free, bus[:, 12], unit[:, 9] / 100, unit[:, 4] / 100, *[-rating] * 4]),
        ubx=np.concatenate([free, bus[:, 11], unit[:, 8] / 100, unit[:, 3] / 100, *[rating] * 4]),
        lbg=np.concatenate([zeros, np.full(2 * len(line), -np.inf), np.radians(line[:, 11])]),
        ubg=np.concatenate([zeros, rating**2, rating**2, np.radians(line[:, 12])]))


def controller(n):
    x, u, position = ca.SX.sym("x", n + 1), ca.SX.sym("u", n), ca.SX.sym("position")
    g = ca.vertcat(x[0] - position, x[1:] - x[:-1] - 0.1 * (ca.sin(x[:-1]) + u), u[1:] - u[:-1])
    rate, limit = np.repeat([0, 0.2], [n + 1, n - 1]), np.repeat([np.inf, 1], [n + 1, n])
    f = ca.sumsqr(x[:-1]) + 0.1 * ca.sumsqr(u)
    return dict(x=ca.vertcat(x, u), p=position, f=f, g=g), dict(lbx=-limit, ubx=limit, lbg=-rate, ubg=rate, p=1)


def ipopt(problem, **options):
    return ca.nlpsol("peer", "ipopt", problem, dict(print_time=False, calc_lam_p=False,
                                                    ipopt=dict(print_level=0, sb="yes", **options)))


def resident(field):
    return int(re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024 / 1e6


def timed(solver, given):
    began = time.perf_counter()
    answer = solver(**given)
    seconds = time.perf_counter() - began
    assert solver.stats()["success"], solver.stats()["return_status"]
    return answer, seconds


def steer(problem, given, n):
    """The mean warm re-solve along the closed loop of src/bin/large.rs."""
    answer, _ = timed(ipopt(problem), given)
    pushes = {f"warm_start_{name}_push": 1e-9 for name in ("bound", "slack_bound", "mult_bound")}
    solver = ipopt(problem, warm_start_init_point="yes", mu_init=1e-6, **pushes)
    position, seconds, iterations = 1.0, 0.0, 0
    for step in range(CONTROL_STEPS):
        position += 0.1 * (np.sin(position) + float(answer["x"][n + 1])) + 0.01 * np.sin(step)
        warm = dict(p=ca.DM(position), x0=answer["x"], lam_x0=answer["lam_x"], lam_g0=answer["lam_g"])
        answer, taken = timed(solver, given | warm)
        seconds, iterations = seconds + taken, iterations + solver.stats()["iter_count"]
    return answer, seconds / CONTROL_STEPS, iterations / CONTROL_STEPS


def peer(name, size):
    began = time.perf_counter()
    problem, given = grid(Path(size)) if name == "grid" else globals()[name](int(size))
    given = {key: ca.DM(value) for key, value in given.items()}
    solver = ipopt(problem)
    build = time.perf_counter() - began
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before, times, began = resident("VmRSS"), [], time.perf_counter()
    while len(times) < RUNS or time.perf_counter() - began < SECONDS:
        if name == "controller":
            answer, seconds, iterations = steer(problem, given, int(size))
        else:
            (answer, seconds), iterations = timed(solver, given), solver.stats()["iter_count"]
        times.append(seconds)
        if len(times) == 1:
            memory = resident("VmHWM") - before
    return dict(minimum=float(answer["f"]), iterations=iterations, build=build, solve=min(times), memory=memory)


def main(folder, *models):
    program = scratch.build(scratch.HERE, "--release", "--bin", "large")
    print("| Model | Minimum | Iterations | Build, s | Solve, s | Speed | Memory, MB |\n" + "|---" * 7 + "|")
    speeds, worse = [], []
    for model in models or LARGE + SMALL:
        name, size = model.split(":")
        if name == "grid":
            size = str(Path(folder) / f"pglib_opf_{size}.m")
        ours, theirs = (json.loads(subprocess.check_output([*command, name, size]))
                        for command in ([program], [sys.executable, __file__, "--peer"]))
        speed = theirs["solve"] / ours["solve"]
        cells = [f"{ours[key]:{form}} / {theirs[key]:{form}}" for key, form in
                 dict(minimum=".8g", iterations=".3g", build=".2g", solve=".2g", memory=".0f").items()]
        print("|", " | ".join([model, *cells[:4], f"{speed:.1f}×", cells[4]]), "|", flush=True)
        if model in LARGE:
            speeds.append(speed)
        if ours["minimum"] > theirs["minimum"] + AGREEMENT * max(1, abs(theirs["minimum"])):
            worse.append(model)
    print("\nEach pair is vincolo / Ipopt.")
    if speeds:
        print(f"Geometric mean over {len(speeds)} large models: {statistics.geometric_mean(speeds):.1f}×")
    if worse:
        sys.exit(f"Ipopt found a lower minimum of {', '.join(worse)}")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    if sys.argv[1] == "--peer":
        print(json.dumps(peer(*sys.argv[2:])))
    else:
        main(*sys.argv[1:])
