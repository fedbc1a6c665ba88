"""The problems of src/bin/dynamics, stated once for both peers. `m` is CasADi or SymPy."""
from dataclasses import dataclass, field
from functools import cache
from math import asinh, cos, inf, pi, sin, sqrt
from types import ModuleType
from typing import Any, Callable

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

DEGREE = pi / 180


@dataclass
class Variable:
    """`size` is its magnitude, for scaling. Without a `start`, the guess is a line through the known ends."""
    size: float = 1
    lower: float = -inf
    upper: float = inf
    first: float | None = None
    last: float | None = None
    start: float | Callable[[np.ndarray], np.ndarray] | None = None
    most_at_end: float = inf

    def guess(self, fractions: np.ndarray) -> np.ndarray:
        if callable(self.start):
            return self.start(fractions)
        ends = [self.start] if self.start is not None else [end for end in (self.first, self.last) if end is not None] or [0]
        return ends[0] + (ends[-1] - ends[0]) * fractions


@dataclass
class Problem:
    """Minimises `cost(states at the samples, end)` plus the integral of `running(x, u)`, with `limits(u)` at most 1."""
    end: float | Variable
    states: list[Variable]
    controls: list[Variable]
    rates: Callable[[ModuleType, list, list, list], list]
    cost: Callable[[list, Any], Any] = lambda x, end: 0
    running: Callable[[list, list], Any] | None = None
    limits: Callable[[list], list] = lambda u: []
    cost_size: float = 1
    sign: int = 1
    samples: list[float] = field(default_factory=lambda: [1.0])
    parameters: list[Variable] = field(default_factory=list)
    # If it is given, the mesh is even in log(onset + fraction of the span).
    onset: float | None = None
    # What is known of the answer: "objective", "end", "parameters", and "states" as a function of the fractions.
    exact: dict[str, Any] = field(default_factory=dict)


def brachistochrone() -> Problem:
    angle = brentq(lambda x: x - sin(x) - 1 + cos(x), 2, 3, xtol=1e-15)
    radius = 2 / (1 - cos(angle))
    end = angle * sqrt(radius / 9.81)

    def cycloid(s: np.ndarray) -> np.ndarray:
        depth = radius * (1 - np.cos(angle * s))
        return np.array([radius * (angle * s - np.sin(angle * s)), depth, np.sqrt(2 * 9.81 * depth)])
    return Problem(
        Variable(1, 0.1, 10, start=1), [Variable(2, first=0, last=2), Variable(2, first=0, last=2), Variable(6, first=0, start=lambda s: 5 * s)],
        [Variable(1, 0, 3, start=1)], lambda m, x, u, p: [x[2] * m.sin(u[0]), x[2] * m.cos(u[0]), 9.81 * m.cos(u[0])],
        cost=lambda x, end: end, exact=dict(objective=end, end=end, states=cycloid))


def wall() -> Problem:
    def path(s: np.ndarray) -> np.ndarray:
        left = np.maximum(1 - np.minimum(s, 1 - s) / 0.3, 0)
        return np.array([0.1 * (1 - left**3), np.sign(0.5 - s) * left**2])
    return Problem(
        1, [Variable(0.1, upper=0.1, first=0, last=0), Variable(first=1, last=-1)], [Variable(7)], lambda m, x, u, p: [x[1], u[0]],
        running=lambda x, u: u[0]**2 / 2, cost_size=4, exact=dict(objective=40 / 9, states=path))


def hypersensitive() -> Problem:
    def value(y: float) -> float:
        return (y * y * sqrt(1 + y**4) + asinh(y * y)) / 4
    return Problem(
        10_000, [Variable(first=1, last=1.5)], [Variable(5)], lambda m, x, u, p: [u[0] - x[0]**3],
        running=lambda x, u: (x[0]**2 + u[0]**2) / 2, cost_size=3, exact=dict(objective=value(1) - 0.25 + value(1.5) + 1.5**4 / 4))


def rocket() -> Problem:
    def rates(m: ModuleType, x: list, u: list, p: list) -> list:
        height, speed, mass = x
        return [speed, (u[0] - 310 * speed**2 * m.exp(-500 * (height - 1))) / mass - 1 / height**2, -2 * u[0]]
    return Problem(
        Variable(0.2, 0.01, 1, start=0.2), [Variable(1, 1, first=1), Variable(0.1, 0, first=0), Variable(1, 0.6, 1, first=1, last=0.6)],
        [Variable(3.5, 0, 3.5, start=1.75)], rates, cost=lambda x, end: -x[0][0], cost_size=0.01, sign=-1)


def shuttle() -> Problem:
    def rates(m: ModuleType, x: list, u: list, p: list) -> list:
        (h, latitude, v, climb, heading), (attack, bank) = x, u
        r, alpha = h + 20_902_900, attack / DEGREE
        g, turn = 0.14076539e17 / r**2, v / r * m.cos(climb)
        load = m.exp(-h / 23_800) * v * v * (0.5 * 0.002378 * 2690 / (203_000 / 32.174))
        lift, drag = load * (alpha * 0.029244 - 0.20704), load * ((alpha * 0.621408e-3 - 0.61592e-2) * alpha + 0.07854)
        return [v * m.sin(climb), turn * m.cos(heading), -drag - g * m.sin(climb), (lift * m.cos(bank) - g * m.cos(climb)) / v + turn,
                lift * m.sin(bank) / (v * m.cos(climb)) + turn * m.sin(heading) * m.tan(latitude)]
    steep = 89 * DEGREE
    states = [Variable(1e5, 0, 3e5, 260_000, 80_000), Variable(1, -steep, steep, 0), Variable(1e4, 1, 3e4, 25_600, 2500),
              Variable(0.1, -steep, steep, -DEGREE, -5 * DEGREE), Variable(1, -4, 4, 90 * DEGREE)]
    return Problem(Variable(2000, 100, 4000, start=2000), states, [Variable(1, -steep, steep), Variable(1, -steep, DEGREE)], rates,
                   cost=lambda x, end: -x[0][1], sign=-1)


def arm() -> Problem:
    def rates(m: ModuleType, x: list, u: list, p: list) -> list:
        inertia = ((5 - x[0])**3 + x[0]**3) / 3
        return [*x[3:], u[0] / 5, u[1] / (inertia * m.sin(x[2])**2), u[2] / inertia]
    states = [Variable(5, 0, 5, 4.5, 4.5), Variable(2, -pi, pi, 0, 2 * pi / 3, lambda s: 2 * pi / 3 * s**2), Variable(1, 0, pi, pi / 4, pi / 4)]
    return Problem(Variable(10, 1, 20, start=10), states + [Variable(first=0, last=0)] * 3, [Variable(1, -1, 1)] * 3, rates,
                   cost=lambda x, end: end, cost_size=10)


def catalyst() -> Problem:
    return Problem(
        1, [Variable(first=1), Variable(0.1, first=0)], [Variable(1, 0, 1)],
        lambda m, x, u, p: [u[0] * (10 * x[1] - x[0]), u[0] * (x[0] - 10 * x[1]) - (1 - u[0]) * x[1]],
        cost=lambda x, end: x[0][0] + x[0][1] - 1, cost_size=0.05)


def flyer() -> Problem:
    def rates(m: ModuleType, x: list, u: list, p: list) -> list:
        left, right = u[0] - u[1], u[2] - u[3]
        return [*x[3:], (left + right) * m.cos(x[2]), (left + right) * m.sin(x[2]), 0.2 * (left - right)]
    states = [Variable(size, first=first, last=0) for size, first in zip([10, 10, 2, 2, 2, 1], [-10, -10, pi / 2, 0, 0, 0])]
    return Problem(12, states, [Variable(1, 0)] * 4, rates, running=lambda x, u: sum(u), limits=lambda u: [u[0] + u[1], u[2] + u[3]], cost_size=8)


def tumour() -> Problem:
    def rates(m: ModuleType, x: list, u: list, p: list) -> list:
        return [-0.084 * x[0] * m.log(x[0] / x[1]), x[1] * (5.85 - 0.02 - 0.00873 * x[0]**(2 / 3) - 0.15 * u[0]), u[0]]
    most = ((5.85 - 0.02) / 0.00873)**1.5
    states = [Variable(1e4, 0.1, most, most / 2), Variable(1e4, 0.1, most, most / 4), Variable(15, 0, first=0, most_at_end=15)]
    return Problem(Variable(1, 0.1, 5, start=1), states, [Variable(75, 0, 75, start=15)], rates, cost=lambda x, end: x[0][0], cost_size=1e4)


def robertson() -> Problem:
    """The third species is eliminated, and the guess is a simulation at the guessed rates, which is not timed."""
    def rates(m: ModuleType | None, x: list, u: list, k: list) -> list:
        net = k[2] * x[1] * (1 - x[0] - x[1]) - k[0] * x[0]
        return [net, -net - k[1] * x[1]**2]

    def simulated(k: list[float], tolerance: float) -> Callable[[np.ndarray], np.ndarray]:
        run = solve_ivp(lambda t, x: rates(None, x, [], k), (0, 1e4), [1, 0], "Radau", dense_output=True, rtol=tolerance, atol=1e-6 * tolerance)
        return lambda s: run.sol(1e4 * s)
    true_rates, guessed_rates, samples = [0.04, 3e7, 1e4], [0.1, 1e7, 3e4], np.logspace(-7, 0, 8)
    truth, guess = simulated(true_rates, 1e-11), simulated(guessed_rates, 1e-3)
    data = truth(samples).T.tolist()
    states = [Variable(1, 0, first=1, start=lambda s: guess(s)[0]), Variable(3e-5, 0, first=0, start=lambda s: guess(s)[1])]
    return Problem(
        1e4, states, [], rates, cost=lambda x, end: sum((own[j] / seen[j] - 1)**2 for own, seen in zip(x, data) for j in (0, 1)),
        samples=samples.tolist(), parameters=[Variable(k, 0, start=k) for k in guessed_rates], onset=1e-8,
        exact=dict(parameters=true_rates, states=truth))


STATEMENTS = {make.__name__: cache(make) for make in (brachistochrone, wall, hypersensitive, rocket, shuttle, arm, catalyst, flyer, tumour, robertson)}
