#!/usr/bin/env python3
"""Run the controllers of src/models beside FATROP and Ipopt, whose derivatives are compiled C.

    bench/control.py [PATH/TO/control]
"""
import hashlib
import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from typing import Callable

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import casadi as ca
import numpy as np

import scratch

ROUNDS, TICKS = 3, 50
# The settings that served each peer best on these loops, for a warm start.
WARM = dict(fatrop=dict(mu_init=1e-9),
            ipopt=dict(mu_init=1e-9, warm_start_init_point="yes", warm_start_bound_push=1e-6,
                       warm_start_bound_frac=1e-6, warm_start_mult_bound_push=1e-6))


@dataclass
class Controller:
    rates: Callable
    seconds: float
    horizon: int
    first: list
    goal: list
    weights: list
    rest: list
    effort: float
    limits: tuple


def cartpole(state, inputs):
    sin, cos, spin = ca.sin(state[1]), ca.cos(state[1]), state[3]
    push = (inputs[0] + 0.1 * sin * (0.5 * spin**2 - 9.81 * cos)) / (1 + 0.1 * sin**2)
    return [state[2], spin, push, 2 * (9.81 * sin - cos * push)]


def quadrotor(state, inputs):
    (s, a, b, c, roll, pitch, yaw), (front, left, back, right) = state[6:], inputs
    lift = front + left + back + right
    twice = 2 * lift
    return [*state[3:6], (a * c + s * b) * twice, (b * c - s * a) * twice, lift - (a * a + b * b) * twice - 9.81,
            -0.5 * (a * roll + b * pitch + c * yaw), 0.5 * (s * roll + b * yaw - c * pitch),
            0.5 * (s * pitch + c * roll - a * yaw), 0.5 * (s * yaw + a * pitch - b * roll),
            20 * (left - right) - pitch * yaw, 20 * (back - front) + roll * yaw, front - left + back - right]


LEVEL = [0, 0, 0, 1, 0, 0, 0, 0, 0, 0]
CONTROLLERS = dict(
    cartpole=Controller(cartpole, 0.04, 50, [0, 0.6, 0, 0], [0] * 4, [2, 10, 0.1, 0.1], [0], 0.01, (-12, 12)),
    quadrotor=Controller(quadrotor, 0.05, 30, [0, 0, 0, *LEVEL], [1.6, 0.96, 0.72, *LEVEL],
                         np.repeat([10, 1, 5, 0.1], [3, 3, 4, 3]).tolist(), [9.81 / 4] * 4, 0.1, (0, 4)))


def small(name, inputs, outputs):
    return ca.Function(name, inputs, outputs, dict(cse=True))


class Horizon:
    """The variables are each step's state and inputs in turn. Code is generated for one step, and run in a loop."""

    def __init__(self, plant):
        self.plant, n, width = plant, plant.horizon, len(plant.first)
        stage, price = ca.SX.sym("stage", width + len(plant.rest)), ca.SX.sym("price", width)
        state, slopes = stage[:width], [0]
        for share in (0, 0.5, 0.5, 1):
            ahead = state + share * plant.seconds * slopes[-1]
            slopes.append(ca.vertcat(*plant.rates(ca.vertsplit(ahead), ca.vertsplit(stage[width:]))))
        after = state + plant.seconds / 6 * (slopes[1] + 2 * (slopes[2] + slopes[3]) + slopes[4])
        self.step = small("step", [stage], [after])
        self.linearised = small("linearised", [stage], [after, -ca.jacobian(after, stage)])
        weights = plant.weights + [plant.effort] * len(plant.rest)
        sigma = ca.SX.sym("sigma")
        bend, pull = ca.hessian(-ca.dot(price, after), stage)
        bend += sigma * ca.diag(2 * ca.DM(weights))
        self.curved = dict(fatrop=small("curved", [stage, sigma, price], [pull, bend]),
                           ipopt=small("curved", [stage, sigma, price], [ca.triu(bend)]))
        self.weights = ca.DM(weights * n + [10 * weight for weight in plant.weights])
        self.centre = ca.DM((plant.goal + plant.rest) * n + plant.goal)

    def library(self, solver):
        """Compiles the problem's functions under the names that the solver looks for."""
        n, width, stride = self.plant.horizon, len(self.plant.first), self.step.numel_in(0)
        w, now, sigma = ca.MX.sym("w", n * stride + width), ca.MX.sym("now", width), ca.MX.sym("sigma")
        prices = ca.MX.sym("prices", (n + 1) * width)
        stages = ca.reshape(w[:n * stride], stride, n)
        # FATROP wants the first step's equations before those of the present state.
        row_of = np.arange((n + 1) * width).reshape(n + 1, width)[[1, 0, *range(2, n + 1)]].ravel().tolist()
        states = (stride * np.arange(n + 1)[:, None] + np.arange(width)).ravel().tolist()
        gaps = lambda afters: (w[states] - ca.vertcat(now, ca.vec(afters)))[row_of]
        problem = dict(x=w, p=now, f=ca.dot(self.weights, (w - self.centre)**2), g=gaps(self.step.map(n)(stages)))

        afters, blocks = self.linearised.map(n)(stages)
        rows, columns = map(np.array, blocks.sparsity().get_triplet())
        rows = np.append(np.take(row_of, rows + width * (columns // stride + 1)), row_of)
        numbers = ca.DM.triplet(rows.tolist(), [*columns.tolist(), *states], ca.DM(range(len(rows))), len(row_of), w.numel())
        entries = ca.vertcat(ca.vec(blocks.nz[:]), ca.DM.ones(len(row_of)))
        jacobian = ca.MX(numbers.sparsity(), entries[[int(k) for k in numbers.nonzeros()]])

        by_state = prices[row_of]
        *pulls, bends = self.curved[solver].map(n).call([stages, sigma, ca.reshape(by_state[width:], width, n)])
        hessian = ca.diagcat(*ca.horzsplit_n(bends, n), sigma * ca.diag(2 * self.weights[-width:]))
        gradients = [2 * sigma * self.weights * (w - self.centre) for _ in pulls]
        for gradient, pull in zip(gradients, pulls):
            gradient[:n * stride] += ca.vec(pull)
            gradient[states] += by_state
        by_step = dict(nlp_jac_g=([w, now], [gaps(afters), jacobian]), nlp_hess_l=([w, now, sigma, prices], [*gradients, hessian]))

        usual, generator = ca.nlpsol("usual", solver, problem, self.options(solver)), ca.CodeGenerator("problem")
        generator.add(usual.oracle())
        for function in map(usual.get_function, usual.get_function()):
            name, labels = function.name(), (function.name_in(), function.name_out())
            generator.add(ca.Function(name, *by_step[name], *labels) if name in by_step else function)
        source = generator.dump()
        path = scratch.TARGET / "scratch" / f"control_{hashlib.sha256(source.encode()).hexdigest()[:16]}.so"
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            command = ["cc", "-O2", "-march=native", "-shared", "-fPIC", "-xc", "-", "-lm", "-o", path]
            subprocess.run(command, input=source, text=True, check=True)
        return str(path)

    def options(self, solver, **own):
        options = {"print_time": False, "calc_lam_p": False, solver: dict(print_level=0, tol=1e-8, **own)}
        if solver == "ipopt":
            return options | {"ipopt.sb": "yes", "no_nlp_grad": True}
        return options | dict(structure_detection="auto", equality=[True] * (len(self.plant.first) * (self.plant.horizon + 1)))


class Bound:
    """A function with arrays for its inputs and outputs, so that no conversion is timed."""

    def __init__(self, function):
        self.function, (self.buffer, self.call) = function, function.buffer()
        self.inputs = {name: np.zeros(function.nnz_in(name)) for name in function.name_in()}
        self.outputs = {name: np.zeros(function.nnz_out(name)) for name in function.name_out()}
        for bind, arrays in ((self.buffer.set_arg, self.inputs), (self.buffer.set_res, self.outputs)):
            for k, array in enumerate(arrays.values()):
                bind(k, memoryview(array))

    def seconds(self, **inputs):
        for name, values in inputs.items():
            self.inputs[name][:] = values
        began = time.perf_counter()
        self.call()
        return time.perf_counter() - began


def steer(horizon, solver, library):
    plant = horizon.plant
    width, n = len(plant.first), plant.horizon
    cold, warm = (Bound(ca.nlpsol("peer", solver, library, horizon.options(solver, **own))) for own in ({}, WARM[solver]))
    bounds = {name: ([free] * width + [limit] * len(plant.rest)) * n + [free] * width
              for name, free, limit in zip(("lbx", "ubx"), (-np.inf, np.inf), plant.limits)}
    start = (plant.first + plant.rest) * n + plant.first
    figures = dict(cold=min(cold.seconds(x0=start, p=plant.first, **bounds) for _ in range(10)), objective=cold.outputs["f"][0])
    means = []
    for _ in range(5):
        state, last, total = np.array(plant.first), cold.outputs, 0
        for tick in range(1, TICKS + 1):
            state = horizon.step([*state, *last["x"][width:width + len(plant.rest)]]).full().ravel()
            state[3] += 0.02 * np.sin(tick)
            total += warm.seconds(p=state, x0=last["x"], lam_x0=last["lam_x"], lam_g0=last["lam_g"], **bounds)
            assert warm.buffer.stats()["success"], f"{solver} failed at step {tick}"
            last = warm.outputs
        means.append(total / TICKS)
    hessian = Bound(ca.external("nlp_hess_l", library))
    for array in hessian.inputs.values():
        array[:] = 1 + 0.1 * np.sin(np.arange(len(array)))
    return figures | dict(warm=min(means), hessian=min(hessian.seconds() for _ in range(500)))


def least(runs):
    return {key: min(run[key] for run in runs) for key in runs[0]}


def main(program):
    ours = lambda name, n: json.loads(subprocess.check_output([program, name, str(n)]))
    lines = ["| Controller | Objective | vincolo, ms | FATROP | Ipopt | One bounded iteration, ms | Hessian, µs | Generated C |", "|---" * 8 + "|"]
    growth = ["| At ten times the horizon | Iterations | Time an iteration | Warm solve | Memory |", "|---" * 5 + "|"]
    for name, plant in CONTROLLERS.items():
        horizon = Horizon(plant)
        libraries = {solver: horizon.library(solver) for solver in WARM}
        rounds = [[ours(name, plant.horizon), *(steer(horizon, *peer) for peer in libraries.items())] for _ in range(ROUNDS)]
        own, fatrop, ipopt = sides = [least(runs) for runs in zip(*rounds)]
        assert all(abs(side["objective"] / own["objective"] - 1) < 1e-6 for side in sides), "the objectives differ"
        times = " | ".join(f"{side['cold'] * 1e3:.2f} / {side['warm'] * 1e3:.2f}" for side in sides)
        lines.append(f"| {name} | {own['objective']:.5f} | {times} | {own['bounded'] * 1e3:.2f} "
                     f"| {own['hessian'] * 1e6:.1f} | {ipopt['hessian'] * 1e6:.1f} |")
        long = ours(name, 10 * plant.horizon)
        times = {key: long[key] / own[key] for key in own}
        growth.append(f"| {name} | {own['iterations']}, then {long['iterations']} | {times['cold'] / times['iterations']:.1f}× "
                      f"| {times['warm']:.1f}× | {times['bytes']:.1f}× |")
    print(*lines, "", *growth, "", subprocess.check_output([program, "functions"], text=True), sep="\n")


if __name__ == "__main__":
    if len(sys.argv) > 2:
        sys.exit(__doc__)
    main(sys.argv[1] if sys.argv[1:] else scratch.build(scratch.HERE, "--release", "--bin", "control"))
