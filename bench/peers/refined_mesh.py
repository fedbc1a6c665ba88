"""Solve one problem in pycollo, which refines its mesh, and print the answer as JSON on the last line.

    cd bench && python3 -m peers.refined_mesh PROBLEM < FRACTIONS.json
"""
import json
import sys
import time
from typing import Any

import numpy as np
import pycollo
import sympy
from pycollo.phase import Phase

from .dynamic_problems import STATEMENTS, Problem, Variable

# pycollo scales by the bounds, so a missing one is put at this multiple of the variable's size.
ROOM = 5


def box(variable: Variable) -> list[float]:
    return [variable.lower if np.isfinite(variable.lower) else -ROOM * variable.size,
            variable.upper if np.isfinite(variable.upper) else ROOM * variable.size]


def add_phase(ocp: pycollo.OptimalControlProblem, problem: Problem, index: int, parameters: list[sympy.Symbol]) -> Phase:
    """The phase that ends at a sample, since pycollo's objective can only read the ends of phases."""
    x, u = (list(sympy.symbols(f"{letter}:{len(group)}")) for letter, group in (("x", problem.states), ("u", problem.controls)))
    phase, is_free = ocp.new_phase(f"phase{index}"), isinstance(problem.end, Variable)
    fractions = np.linspace(*[0, *problem.samples][index:index + 2], 21)
    times = fractions * (problem.end.start if is_free else problem.end)
    phase.state_variables, phase.control_variables = x, u
    phase.state_equations = problem.rates(sympy, x, u, parameters)
    bounds, guess = phase.bounds, phase.guess
    bounds.initial_time, bounds.final_time = times[0], box(problem.end) if is_free else times[-1]
    bounds.state_variables = [box(state) for state in problem.states]
    guess.time, guess.state_variables = times, np.array([state.guess(fractions) for state in problem.states])
    if u:
        bounds.control_variables = [box(control) for control in problem.controls]
        guess.control_variables = np.array([control.guess(fractions) for control in problem.controls])
    if index == 0:
        bounds.initial_state_constraints = {name: state.first for name, state in zip(x, problem.states)}
    bounds.final_state_constraints = {name: [box(state)[0], min(box(state)[1], state.most_at_end)] if state.last is None else state.last
                                      for name, state in zip(x, problem.states)}
    if limits := problem.limits(u):
        phase.path_constraints, bounds.path_constraints = limits, [[-1, 1]] * len(limits)
    if problem.running:
        phase.integrand_functions = [problem.running(x, u)]
        bounds.integral_variables, guess.integral_variables = [[0, 1000 * problem.cost_size]], np.array([problem.cost_size])
    return phase


def state(problem: Problem) -> pycollo.OptimalControlProblem:
    ocp, parameters = pycollo.OptimalControlProblem("peer"), list(sympy.symbols(f"k:{len(problem.parameters)}"))
    phases = [add_phase(ocp, problem, index, parameters) for index in range(len(problem.samples))]
    if parameters:
        ocp.parameter_variables, ocp.bounds.parameter_variables = parameters, [box(each) for each in problem.parameters]
        ocp.guess.parameter_variables = np.array([each.start for each in problem.parameters])
    if links := [a - b for old, new in zip(phases, phases[1:]) for a, b in zip(old.final_state_variables, new.initial_state_variables)]:
        ocp.endpoint_constraints, ocp.bounds.endpoint_constraints = links, [[0, 0]] * len(links)
    cost = problem.cost([phase.final_state_variables for phase in phases], phases[-1].final_time_variable)
    ocp.objective_function = cost + sum(sum(phase.integral_variables) for phase in phases)
    ocp.settings.mesh_tolerance, ocp.settings.max_mesh_iterations = 1e-6, 20
    return ocp


def states_at(solution: Any, times: np.ndarray) -> list[list[float]]:
    """Evaluates pycollo's own polynomials."""
    columns = []
    for moment in times:
        index = min(np.searchsorted(solution.final_time, moment), len(solution.final_time) - 1)
        data = solution.phase_data[index]
        tau, knots = (moment - data.shift) / data.stretch, data.tau[solution.it.mesh.mesh_index_boundaries[index]]
        columns.append([polynomial(tau) for polynomial in solution.phase_polys[index].y[:, np.searchsorted(knots[1:-1], tau)]])
    return np.transpose(columns).tolist()


def main(problem: Problem, fractions: np.ndarray) -> None:
    began = time.perf_counter()
    ocp = state(problem)
    ocp.solve()
    total, solution = time.perf_counter() - began, ocp.solution
    end, ipopt = float(solution.final_time[-1]), ocp._backend.nlp_solver.stats()
    failure = ipopt["return_status"] if not ipopt["success"] else None if ocp.mesh_tolerance_met else "mesh tolerance not met"
    print("\n" + json.dumps(dict(
        total=total, solve=sum(each.solution.nlp_result.solve_time for each in ocp._backend.mesh_iterations), failure=failure,
        meshes=ocp.num_mesh_iterations, objective=problem.sign * float(solution.objective), end=end,
        parameters=list(solution.parameter), states=states_at(solution, end * fractions))))


if __name__ == "__main__":
    main(STATEMENTS[sys.argv[1]](), np.array(json.load(sys.stdin)))
