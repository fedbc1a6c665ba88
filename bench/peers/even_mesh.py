"""Radau collocation on an even mesh, in CasADi with Ipopt."""
import time
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from scipy.interpolate import BarycentricInterpolator

from .dynamic_problems import Problem, Variable


class Setting(NamedTuple):
    intervals: int
    degree: int
    # Whether the controls are constant over each interval, and not free at each point.
    is_held: bool
    # Ipopt's `tol` and `mu_strategy`.
    tolerance: float
    barrier: str


class Transcription:
    """The variables are the constants, the states at each point and the controls, all over their sizes."""

    def __init__(self, problem: Problem, setting: Setting, expand: bool, limit: float) -> None:
        began = time.perf_counter()
        self.problem, self.n, self.degree = problem, setting.intervals, setting.degree
        self.choices = 1 if setting.is_held else self.degree
        self.nodes = np.array([0, *ca.collocation_points(self.degree, "radau")])
        self.basis = BarycentricInterpolator(self.nodes, np.eye(self.degree + 1))
        self.constants = problem.parameters + [problem.end] * isinstance(problem.end, Variable)
        self.sizes = np.array([state.size for state in problem.states])
        self.first = np.array([state.first for state in problem.states]) / self.sizes
        fractions, paces = self.warp(((np.arange(self.n)[:, None] + self.nodes[1:]) / self.n).ravel())
        programme, lower_rows, upper_rows = self.programme(paces)
        # The objective grows with the mesh, so that the barrier's bias does not.
        ipopt = dict(print_level=0, sb="yes", tol=setting.tolerance, mu_strategy=setting.barrier, max_wall_time=limit,
                     obj_scaling_factor=self.n / problem.cost_size, bound_relax_factor=0)
        options = dict(expand=expand, print_time=False, calc_lam_p=False, no_nlp_grad=True, show_eval_warnings=False, ipopt=ipopt)
        self.solver = ca.nlpsol("peer", "ipopt", programme, options)
        self.build = time.perf_counter() - began
        inputs = self.start_and_bounds(fractions) | dict(lbg=lower_rows, ubg=upper_rows)
        self.inputs = {name: ca.DM(values) for name, values in inputs.items()}

    def warp(self, even: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The fractions of the span at these fractions of the mesh, and their derivatives."""
        if (onset := self.problem.onset) is None:
            return even, np.ones_like(even)
        rate = np.log1p(1 / onset)
        return onset * np.expm1(rate * even), onset * rate * np.exp(rate * even)

    def locate(self, fractions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each fraction of the span, the points of its interval and their weights."""
        onset = self.problem.onset
        places = self.n * (fractions if onset is None else np.log1p(fractions / onset) / np.log1p(1 / onset))
        intervals = np.minimum(places.astype(int), self.n - 1)
        return self.degree * intervals[:, None] + np.arange(self.degree + 1), self.basis(places - intervals)

    def unscaled(self, constants: Any) -> tuple[list, Any]:
        """The parameters and the end."""
        values = [constants[k] * constant.size for k, constant in enumerate(self.constants)]
        return values[:len(self.problem.parameters)], values[-1] if isinstance(self.problem.end, Variable) else self.problem.end

    def interval(self) -> ca.Function:
        """The rows of one interval, and its part of the integral."""
        problem, width = self.problem, len(self.sizes)
        before, points = ca.SX.sym("before", width), ca.SX.sym("points", width, self.degree)
        controls = ca.SX.sym("controls", len(problem.controls), self.choices)
        constants, paces = ca.SX.sym("constants", len(self.constants)), ca.SX.sym("paces", self.degree)
        slopes = self.basis.derivative(self.nodes[1:])
        changes, weights = ca.horzcat(before, points) @ slopes.T, np.linalg.inv(slopes[:, 1:])[-1]
        (parameters, end), defects, limits, integral = self.unscaled(constants), [], [], ca.SX(0)
        for j in range(self.degree):
            x, step = ca.vertsplit(points[:, j] * self.sizes), end * paces[j] / self.n
            u = [controls[k, j % self.choices] * control.size for k, control in enumerate(problem.controls)]
            defects.append(changes[:, j] - step * ca.vertcat(*problem.rates(ca, x, u, parameters)) / self.sizes)
            limits += problem.limits(u) if j < self.choices else []
            if problem.running:
                integral += step * weights[j] * problem.running(x, u)
        return ca.Function("interval", [before, points, controls, constants, paces], [ca.vertcat(*defects, *limits), integral], dict(cse=True))

    def programme(self, paces: np.ndarray) -> tuple[dict[str, ca.MX], np.ndarray, np.ndarray]:
        problem, width, interval = self.problem, len(self.sizes), self.interval()
        constants, points = ca.MX.sym("constants", len(self.constants)), ca.MX.sym("points", width, self.n * self.degree)
        controls = ca.MX.sym("controls", len(problem.controls), self.n * self.choices)
        states = ca.horzcat(self.first, points)
        rows, integrals = interval.map(self.n)(states[:, :-1:self.degree], points, controls, constants, paces.reshape(self.n, -1).T)
        sampled = [ca.vertsplit(states[:, own.tolist()] @ ca.sparsify(ca.DM(weights)) * self.sizes)
                   for own, weights in zip(*self.locate(np.array(problem.samples)))]
        cost = problem.cost(sampled, self.unscaled(constants)[1]) + ca.sum2(integrals)
        is_limit = np.tile(np.arange(rows.size1()) >= width * self.degree, self.n)
        return dict(x=ca.veccat(constants, points, controls), f=cost, g=ca.vec(rows)), np.where(is_limit, -np.inf, 0), 1.0 * is_limit

    def start_and_bounds(self, fractions: np.ndarray) -> dict[str, np.ndarray]:
        def table(variable: Variable, at: np.ndarray) -> np.ndarray:
            own = np.array([variable.guess(at), np.full_like(at, variable.lower), np.full_like(at, variable.upper)])
            own[2, -1] = min(variable.upper, variable.most_at_end)
            if variable.last is not None:
                own[:, -1] = variable.last
            return own / variable.size
        groups = (self.constants, np.zeros(1)), (self.problem.states, fractions), (self.problem.controls, fractions[::self.degree // self.choices])
        columns = [np.stack([table(variable, at) for variable in group], axis=2).reshape(3, -1) for group, at in groups if group]
        return dict(zip(("x0", "lbx", "ubx"), np.hstack(columns)))

    def solve(self, fractions: np.ndarray) -> dict[str, Any]:
        """The answer, with the states at these fractions of the span."""
        began = time.perf_counter()
        result = self.solver(**self.inputs)
        seconds, stats = time.perf_counter() - began, self.solver.stats()
        constants, points = np.split(result["x"].full().ravel(), [len(self.constants)])
        states = np.vstack([self.first, points[:self.n * self.degree * len(self.sizes)].reshape(-1, len(self.sizes))]) * self.sizes
        (own, weights), (parameters, end) = self.locate(fractions), self.unscaled(constants)
        return dict(solve=seconds, total=self.build + seconds, success=stats["success"], iterations=stats["iter_count"], end=end,
                    objective=self.problem.sign * float(result["f"]), parameters=parameters, states=np.einsum("fp,fps->sf", weights, states[own]))
