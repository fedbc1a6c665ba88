"""Tests the benchmarks' judge on files that Pyomo writes: against Pyomo's derivatives, and on wrong answers."""
import math
import random
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

import pyomo.environ as pyo
from pyomo.core.expr.calculus.derivatives import differentiate

BENCH = Path(__file__).resolve().parent.parent / "bench"
sys.path.insert(0, str(BENCH))
from judge import Answer, verdict
from nl_model import Model

UNARY = [pyo.sin, pyo.cos, pyo.atan, lambda u: pyo.exp(-u**2), lambda u: pyo.log(1 + u**2), lambda u: pyo.sqrt(2 + u**2),
         lambda u: pyo.asin(pyo.sin(u) / 2), lambda u: pyo.acos(pyo.sin(u) / 2), lambda u: pyo.tan(pyo.sin(u)),
         lambda u: pyo.log10(1 + u**2), lambda u: 2**pyo.cos(u), lambda u: -3 * u]
BINARY = [lambda a, b: a + b, lambda a, b: a - b, lambda a, b: a * b, lambda a, b: a / (1 + b**2)]


def garden():
    """The most area is 21, at x = 7 and y = 3, and the fence's price is 3."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(1, None)), pyo.Var(bounds=(1, 3))
    m.area = pyo.Objective(expr=m.x * m.y, sense=pyo.maximize)
    m.fence = pyo.Constraint(expr=m.x + m.y <= 10)
    return m


class Judged(unittest.TestCase):
    def setUp(self):
        self.folder = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.folder)

    def read(self, m, name="m"):
        m.write(str(self.folder / f"{name}.nl"), io_options={"symbolic_solver_labels": True})
        return Model((self.folder / f"{name}.nl").read_bytes())

    def test_values_and_gradients_are_pyomo_s(self):
        for seed in range(300):
            draw, m = random.Random(seed), pyo.ConcreteModel()
            m.x = pyo.Var(range(3), initialize=lambda m, j: draw.uniform(-2, 2))
            m.shared = pyo.Expression(expr=m.x[0] * m.x[1] + 2 * m.x[2])

            def expression(depth):
                if depth == 0:
                    return draw.choice([*m.x.values(), m.shared])
                functions, count = draw.choice([(UNARY, 1), (BINARY, 2)])
                return draw.choice(functions)(*(expression(depth - 1) for _ in range(count)))

            m.cost = pyo.Objective(expr=expression(4) + m.shared)
            model = self.read(m)
            variables = [m.find_component(name) for name in (self.folder / "m.col").read_text().split()]
            (value, gradient), _ = model.at([x.value for x in variables])
            self.assertAlmostEqual(value, pyo.value(m.cost), 8)
            for j, slope in enumerate(differentiate(m.cost.expr, wrt_list=variables)):
                self.assertAlmostEqual(gradient.get(j, 0), slope, 7)

    def test_each_kind_of_answer_gets_its_verdict(self):
        model = self.read(garden())
        for answer, minimum, is_convex, expected in [
            (Answer(0, [3], [7, 3]), None, False, "solved"),
            (Answer(0, [0], [7, 3]), -21, True, "solved"),
            (Answer(0, [3], [7, 3]), -22, False, "solved"),
            (Answer(0, [3], [7, 3]), -22, True, "false"),
            (Answer(0, [-3], [7, 3]), None, False, "false"),
            (Answer(0, [3], [6.9, 3]), -21, False, "false"),
            (Answer(0, [2.9], [7.1, 2.9]), None, False, "false"),
            (Answer(0, [3], [7.001, 3]), None, False, "false"),
            (Answer(0, [3], [math.nan, 3]), None, False, "false"),
            (Answer(0, [3], [7, 3]), math.inf, False, "false"),
            (Answer(200, [], []), math.inf, False, "solved"),
            (Answer(200, [], []), -21, False, "denied"),
            (Answer(300, [], []), None, False, "failed"),
            (Answer(400, [3], [7, 3]), -21, False, "failed"),
        ]:
            self.assertEqual(verdict(model, answer, minimum, is_convex)[0], expected, (answer, minimum))

    def test_the_table_of_a_folder(self):
        empty = garden()
        empty.far = pyo.Constraint(expr=empty.x >= 20)
        for name, m in [("right", garden()), ("wrong", garden()), ("empty", empty)]:
            self.read(m, name)
        (self.folder / "cut.nl").write_bytes((self.folder / "right.nl").read_bytes()[:200])
        (self.folder / "index.csv").write_text("\ufeffname;group;published\r\nright;qp;\r\nwrong;qp;21\r\n", encoding="utf-8")
        (self.folder / "known.solu").write_text("=opt= right 21\n=inf= empty\n")
        command = [sys.executable, BENCH / "score_nl.py", self.folder, "--solver", shutil.which("vincolo")]
        said = subprocess.run(command, check=True, capture_output=True, text=True).stdout
        self.assertIn("| **Total** | 4 | 2 | 1 | 0 | 0 | 1 |", said)
        self.assertIn("wrong: false", said)


unittest.main()
