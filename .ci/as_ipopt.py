"""Drives the executable, which is on the PATH as `ipopt`, from the clients that were written for Ipopt."""
import logging
import unittest

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.contrib import appsi
from pyomo.contrib.solver.common.factory import SolverFactory
from pyomo.opt import TerminationCondition as Ending

INTERFACES = ["ipopt", "ipopt_v2", "appsi_ipopt"]


def garden(sense=pyo.maximize):
    """With y at its upper bound u and x + y = b, the area is u·(b − u)."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(1, None)), pyo.Var(bounds=(1, 3))
    m.area = pyo.Objective(expr=-int(sense) * m.x * m.y, sense=sense)
    m.fence = pyo.Constraint(expr=m.x + m.y <= 10)
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    return m


def solve(interface, model, **keywords):
    return pyo.SolverFactory(interface).solve(model, **keywords).solver.termination_condition


class EachInterface(unittest.TestCase):
    def each(self, check):
        for interface in INTERFACES:
            with self.subTest(interface), LoggingIntercept(module="pyomo", level=logging.WARNING) as log:
                check(interface)
                self.assertNotRegex(log.getvalue(), "pars(ed|ing)")

    def test_it_is_found(self):
        for interface in INTERFACES:
            self.assertTrue(pyo.SolverFactory(interface).available(), interface)
            self.assertEqual(pyo.SolverFactory(interface).version()[:2], (3, 14))

    def test_duals_are_shadow_prices(self):
        def check(interface):
            for sense, sign in [(pyo.maximize, 1), (pyo.minimize, -1)]:
                m, name = garden(sense), "ipopt_zU_out" if interface == "ipopt" else "rc"
                m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
                self.assertEqual(solve(interface, m), Ending.optimal)
                self.assertAlmostEqual(m.x.value, 7, 6)
                self.assertAlmostEqual(m.dual[m.fence], sign * 3, 5)
                self.assertAlmostEqual(m.component(name)[m.y], sign * 4, 5)
        self.each(check)

    def test_a_warm_start_needs_fewer_iterations(self):
        def check(interface):
            m = garden()
            solve(interface, m)
            for warm, ending in [("no", Ending.maxIterations), ("yes", Ending.optimal)]:
                options = {"warm_start_init_point": warm, "max_iter": 2}
                self.assertEqual(solve(interface, m, options=options, load_solutions=False), ending)
        self.each(check)

    def test_a_time_limit(self):
        # The newer interfaces send `max_wall_time` in a file. The older two name every limit alike.
        def check(interface):
            ending = Ending.maxTimeLimit if interface == "appsi_ipopt" else Ending.maxIterations
            for options in [{"max_cpu_time": 1e-9, "max_wall_time": 60}, {"max_wall_time": 1e-9}]:
                self.assertEqual(solve(interface, garden(), options=options, load_solutions=False), ending)
            self.assertEqual(solve(interface, garden(), timelimit=60), Ending.optimal)
        self.each(check)

    def test_no_optimum(self):
        def check(interface):
            m = garden()
            m.far = pyo.Constraint(expr=m.x + 2 * m.y >= 20)
            self.assertEqual(solve(interface, m, load_solutions=False), Ending.infeasible)
            m.fence.deactivate()
            self.assertEqual(solve(interface, m, load_solutions=False), Ending.unbounded)
        self.each(check)

    def test_a_negative_scaling_factor_reverses_the_objective(self):
        def check(interface):
            m = garden()
            solve(interface, m, options={"obj_scaling_factor": -1, "linear_solver": "ma57"})
            self.assertAlmostEqual(pyo.value(m.area), 1, 6)
        self.each(check)


class OtherClients(unittest.TestCase):
    def test_the_log_is_parsed_and_says_whose_it_is(self):
        result = SolverFactory("ipopt").solve(garden(), time_limit=60)
        table = result.extra_info.iteration_log
        self.assertEqual([row["iter"] for row in table], list(range(result.extra_info.iteration_count + 1)))
        self.assertAlmostEqual(table[-1]["objective"], 21, 4)
        self.assertLess(result.extra_info.constraint_violation, 1e-6)
        self.assertRegex(result.solver_log, "This is vincolo .*, not Ipopt")

    def test_a_name_cannot_pass_for_a_verdict(self):
        m, solver = garden(), appsi.solvers.Ipopt()
        m.add_component("Optimal Solution Found", pyo.Constraint(expr=m.x + m.y >= 20))
        solver.config.load_solution, solver.config.symbolic_solver_labels = False, True
        self.assertEqual(solver.solve(m).termination_condition, appsi.base.TerminationCondition.infeasible)

    def test_the_log_file_that_idaes_s_homotopy_reads(self):
        from pyomo.contrib.parmest.utils.ipopt_solver_wrapper import ipopt_solve_with_stats

        _, solved, iterations, _, regularisation = ipopt_solve_with_stats(garden(), pyo.SolverFactory("ipopt"))
        self.assertTrue(solved and iterations > 0 and regularisation == "-")

    def test_mindtpy_on_duran_and_grossmann_s_eight_processes(self):
        from pyomo.contrib.mindtpy.tests.eight_process_problem import EightProcessFlowsheet

        m = EightProcessFlowsheet(convex=True)
        ending = solve("mindtpy", m, strategy="OA", mip_solver="appsi_highs", nlp_solver="ipopt")
        self.assertEqual(ending, Ending.optimal)
        self.assertAlmostEqual(pyo.value(m.objective), 68.0097, 3)

    def test_idaes_s_demo_flowsheet(self):
        from idaes.core.solvers import get_solver
        from idaes.core.util.model_statistics import large_residuals_set
        from idaes.models.flowsheets import demo_flowsheet as demo

        m = demo.build_flowsheet()
        for step in [demo.set_scaling, demo.set_dof, demo.initialize_flowsheet]:
            step(m)
        pyo.assert_optimal_termination(get_solver("ipopt_v2").solve(m))
        self.assertEqual(len(large_residuals_set(m, 1e-4)), 0)
        flash = m.fs.F03
        self.assertAlmostEqual(pyo.value(flash.vap_outlet.flow_mol[0] + flash.liq_outlet.flow_mol[0]), 2, 6)


unittest.main(buffer=True)
