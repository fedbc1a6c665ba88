"""Sizes a plant for many scenarios of demand, with mpi-sppy driving the `vincolo` executable.

    mpiexec -n 2 python -m mpi4py examples/scenarios.py [SCENARIOS]

Each rank solves its share of the scenarios, and progressive hedging draws their capacities together.
The first rank then solves all scenarios as one model, and checks that the answers agree.
"""
import sys

import pyomo.environ as pyo
from mpi4py import MPI
from mpisppy.opt.ph import PH
from mpisppy.utils import sputils

SOLVER = "asl:vincolo"
COUNT = int(sys.argv[1]) if len(sys.argv) > 1 else 6
NAMES = [f"scenario{k}" for k in range(COUNT)]


def scenario(name):
    demand = 2 + 6 * (NAMES.index(name) + 0.5) / COUNT
    m = pyo.ConcreteModel(name)
    m.capacity = pyo.Var(bounds=(0, None), initialize=1)
    m.output = pyo.Var(bounds=(0, None), initialize=1)
    m.within = pyo.Constraint(expr=m.output <= m.capacity)
    m.building = pyo.Expression(expr=0.1 * m.capacity**2)
    m.cost = pyo.Objective(expr=m.building + m.output - demand * pyo.log(1 + m.output))
    # The capacity is chosen before the demand is known.
    sputils.attach_root_node(m, m.building, [m.capacity])
    m._mpisppy_probability = 1 / COUNT
    return m


def by_progressive_hedging():
    options = {
        "solver_name": SOLVER,
        "defaultPHrho": 0.5,
        "PHIterLimit": 200,
        "convthresh": 1e-6,
        "iter0_solver_options": {"max_cpu_time": 60},
        "iterk_solver_options": {"max_cpu_time": 60},
        "verbose": False,
        "display_progress": False,
        "display_timing": False,
    }
    hedging = PH(options, NAMES, scenario)
    hedging.ph_main()
    models = hedging.local_scenarios.values()
    shares = [(m.capacity.value / COUNT, pyo.value(m.cost) / COUNT) for m in models]
    return [MPI.COMM_WORLD.allreduce(sum(column)) for column in zip(*shares)]


def as_one_model():
    whole = sputils.create_EF(NAMES, scenario)
    pyo.assert_optimal_termination(pyo.SolverFactory(SOLVER).solve(whole))
    return whole.component(NAMES[0]).capacity.value, pyo.value(whole.EF_Obj)


if __name__ == "__main__":
    hedged = by_progressive_hedging()
    if MPI.COMM_WORLD.rank == 0:
        whole = as_one_model()
        print(f"on {MPI.COMM_WORLD.size} ranks: capacity {hedged[0]:.5f}, expected cost {hedged[1]:.5f}")
        print(f"extensive form: capacity {whole[0]:.5f}, expected cost {whole[1]:.5f}")
        assert all(abs(a - b) < 1e-4 for a, b in zip(hedged, whole))
