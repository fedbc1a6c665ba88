"""Drives the `vincolo` on the PATH from Pyomo."""
import math
import unittest

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError
from pyomo.common.log import LoggingIntercept
from pyomo.opt import TerminationCondition as Ending


def solve(model, **keywords):
    return pyo.SolverFactory("asl:vincolo").solve(model, **keywords).solver


def hs071():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    m.ends = pyo.Expression(expr=m.x[0] * m.x[3])
    m.cost = pyo.Objective(expr=m.ends * (m.x[0] + m.x[1] + m.x[2]) + m.x[2])
    m.product = pyo.Constraint(expr=m.ends * m.x[1] * m.x[2] >= 25)
    m.sphere = pyo.Constraint(expr=sum(x**2 for x in m.x.values()) == 40)
    return m


class FromPyomo(unittest.TestCase):
    def test_an_optimum_with_a_named_expression(self):
        m = hs071()
        self.assertEqual(solve(m, options={"tol": 1e-9}).termination_condition, Ending.optimal)
        self.assertAlmostEqual(pyo.value(m.cost), 17.0140173, 6)

    def test_duals_are_shadow_prices(self):
        # With y at its upper bound u and x + y = b, the area is u·(b − u).
        for sense, sign in [(pyo.maximize, 1), (pyo.minimize, -1)]:
            m = pyo.ConcreteModel()
            m.x, m.y = pyo.Var(bounds=(1, None)), pyo.Var(bounds=(1, 3))
            m.area = pyo.Objective(expr=sign * m.x * m.y, sense=sense)
            m.fence = pyo.Constraint(expr=m.x + m.y <= 10)
            m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
            m.ipopt_zU_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
            for warm in ["no", "yes"]:
                solve(m, options={"warm_start_init_point": warm})
                self.assertAlmostEqual(m.dual[m.fence], sign * 3, 5)
                self.assertAlmostEqual(m.ipopt_zU_out[m.y], sign * 4, 5)

    def test_a_branch_and_a_kink(self):
        m = pyo.ConcreteModel()
        m.x, m.y = pyo.Var(initialize=-1), pyo.Var()
        rise = pyo.Expr_if(m.x >= 1, m.x * pyo.log(m.x), m.x - 1)
        m.cost = pyo.Objective(expr=rise - 2 * m.x + abs(m.y - 2) + m.y / 2)
        self.assertEqual(solve(m).termination_condition, Ending.optimal)
        self.assertAlmostEqual(m.x.value, math.e, 5)
        self.assertAlmostEqual(m.y.value, 2, 5)

    def test_infeasible_in_the_model_s_names(self):
        m = pyo.ConcreteModel()
        m.x, m.y = pyo.Var(), pyo.Var()
        m.disc = pyo.Constraint(expr=m.x**2 + m.y**2 <= 1)
        m.beyond = pyo.Constraint(expr=m.x + m.y >= 3)
        result = solve(m, load_solutions=False, symbolic_solver_labels=True)
        self.assertEqual(result.termination_condition, Ending.infeasible)
        self.assertIn("`beyond`", result.message)

    def test_unbounded(self):
        m = pyo.ConcreteModel()
        m.x, m.y = pyo.Var(), pyo.Var()
        m.cost = pyo.Objective(expr=m.y**2 - m.x)
        m.above = pyo.Constraint(expr=m.x >= m.y)
        self.assertEqual(solve(m, load_solutions=False).termination_condition, Ending.unbounded)

    def test_a_limit(self):
        result = solve(hs071(), load_solutions=False, options={"max_iter": 1, "linear_solver": "ma57"})
        self.assertEqual(result.termination_condition, Ending.maxIterations)
        self.assertIn("`linear_solver` is unknown", result.message)

    def test_an_integer_is_refused_by_name(self):
        m = hs071()
        m.x[2].domain = pyo.Integers
        with LoggingIntercept(module="pyomo") as log, self.assertRaises(ApplicationError):
            solve(m, symbolic_solver_labels=True)
        self.assertIn("`x[2]` is integer", log.getvalue())


unittest.main()
