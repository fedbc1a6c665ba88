"""Reads and evaluates .nl files, after Gay's "Writing .nl Files" (2005). It shares nothing with the library."""
import math
import re
import struct
from math import acos, acosh, asin, asinh, atan, atan2, atanh, copysign, cos, cosh, exp, log, sin, sinh, sqrt, tan, tanh


def logistic(x):
    return (1 + tanh(x / 2)) / 2


def power_slopes(v, a, b):
    return b * math.pow(a, b - 1) if b else 0, v * log(a) if a > 0 else 0


def flat(function, arity):
    return arity, function, lambda v, *operands: [0] * arity


def chosen(v, *operands):
    first = operands.index(v)
    return [k == first for k in range(len(operands))]


# An operator's number of operands (None if the file gives it), its value, and its slopes from the value and the operands.
OPERATORS = {
    0: (2, lambda a, b: a + b, lambda v, a, b: (1, 1)),
    1: (2, lambda a, b: a - b, lambda v, a, b: (1, -1)),
    2: (2, lambda a, b: a * b, lambda v, a, b: (b, a)),
    3: (2, lambda a, b: a / b, lambda v, a, b: (1 / b, -v / b)),
    4: (2, math.fmod, lambda v, a, b: (1, -math.trunc(a / b))),
    5: (2, math.pow, power_slopes),
    6: (2, lambda a, b: max(a - b, 0), lambda v, a, b: (1, -1) if a > b else (0, 0)),
    11: (None, lambda *operands: min(operands), chosen),
    12: (None, lambda *operands: max(operands), chosen),
    13: flat(math.floor, 1),
    14: flat(math.ceil, 1),
    15: (1, abs, lambda v, a: [copysign(1, a)]),
    16: (1, lambda a: -a, lambda v, a: [-1]),
    20: flat(lambda a, b: bool(a or b), 2),
    21: flat(lambda a, b: bool(a and b), 2),
    22: flat(lambda a, b: a < b, 2),
    23: flat(lambda a, b: a <= b, 2),
    24: flat(lambda a, b: a == b, 2),
    28: flat(lambda a, b: a >= b, 2),
    29: flat(lambda a, b: a > b, 2),
    30: flat(lambda a, b: a != b, 2),
    34: flat(lambda a: not a, 1),
    35: (3, lambda c, a, b: a if c else b, lambda v, c, a, b: (0, bool(c), not c)),
    37: (1, tanh, lambda v, a: [1 - v * v]),
    38: (1, tan, lambda v, a: [1 + v * v]),
    39: (1, sqrt, lambda v, a: [0.5 / v]),
    40: (1, sinh, lambda v, a: [cosh(a)]),
    41: (1, sin, lambda v, a: [cos(a)]),
    42: (1, math.log10, lambda v, a: [1 / (a * log(10))]),
    43: (1, log, lambda v, a: [1 / a]),
    44: (1, exp, lambda v, a: [v]),
    45: (1, cosh, lambda v, a: [sinh(a)]),
    46: (1, cos, lambda v, a: [-sin(a)]),
    47: (1, atanh, lambda v, a: [1 / (1 - a * a)]),
    48: (2, atan2, lambda v, a, b: (b / (a * a + b * b), -a / (a * a + b * b))),
    49: (1, atan, lambda v, a: [1 / (1 + a * a)]),
    50: (1, asinh, lambda v, a: [1 / sqrt(a * a + 1)]),
    51: (1, asin, lambda v, a: [1 / sqrt(1 - a * a)]),
    52: (1, acosh, lambda v, a: [1 / sqrt(a * a - 1)]),
    53: (1, acos, lambda v, a: [-1 / sqrt(1 - a * a)]),
    54: (None, lambda *operands: math.fsum(operands), lambda v, *operands: [1] * len(operands)),
    79: (1, logistic, lambda v, a: [v * (1 - v)]),
    80: (2, lambda a, b: copysign(math.pow(abs(a), b), a), lambda v, a, b: power_slopes(v, abs(a), b)),
}


class Unreadable(Exception):
    """The file is malformed, or has what the judge does not know."""


class Text:
    def __init__(self, body):
        self.words = re.sub(rb"#.*", b"", body).split()[::-1]

    def letter(self):
        if not self.words:
            return ""
        word = self.words.pop()
        self.words.extend([word[1:]] if word[1:] else [])
        return chr(word[0])

    def integer(self):
        return int(self.words.pop())

    def real(self):
        return float(self.words.pop())

    def name(self):
        return self.words.pop()

    short = opcode = integer


class Binary:
    def __init__(self, body, order, has_short_opcodes):
        self.body, self.order, self.at = body, order, 0
        self.opcode = self.short if has_short_opcodes else self.integer

    def take(self, form):
        value, = struct.unpack_from(self.order + form, self.body, self.at)
        self.at += struct.calcsize(form)
        return value

    def letter(self):
        return chr(self.take("B")) if self.at < len(self.body) else ""

    def integer(self):
        return self.take("i")

    def short(self):
        return self.take("h")

    def real(self):
        return self.take("d")

    def name(self):
        return self.take(f"{self.integer()}s")


class Function:
    """Linear terms, and an expression as a list in which each operator follows its operands."""

    def __init__(self):
        self.linear, self.steps = [], [("n", 0.0)]

    def read_terms(self, source, count):
        self.linear = [(source.integer(), source.real()) for _ in range(count)]

    def read_expression(self, source):
        self.steps, waiting = [], []
        while True:
            letter = source.letter()
            if letter == "o":
                code = source.opcode()
                if code not in OPERATORS:
                    raise Unreadable(f"the judge does not know the operator o{code}")
                waiting.append((OPERATORS[code], OPERATORS[code][0] or source.integer(), []))
            else:
                read = {"v": source.integer, "n": source.real, "l": source.integer, "s": source.short}[letter]
                self.steps.append(("v" if letter == "v" else "n", read()))
                if waiting:
                    waiting[-1][2].append(len(self.steps) - 1)
            while waiting and len(waiting[-1][2]) == waiting[-1][1]:
                operator, _, operands = waiting.pop()
                self.steps.append((operator, operands))
                if waiting:
                    waiting[-1][2].append(len(self.steps) - 1)
            if not waiting:
                return

    def at(self, inputs):
        """The value and the sparse gradient, from those of each variable. What is undefined is NaN."""
        values = []
        for kind, data in self.steps:
            try:
                values.append(data if kind == "n" else inputs[data][0] if kind == "v" else kind[1](*(values[k] for k in data)))
            except (ArithmeticError, ValueError):
                values.append(math.nan)
        adjoints, reached = [0.0] * (len(values) - 1) + [1.0], list(self.linear)
        for place in reversed(range(len(values))):
            (kind, data), adjoint = self.steps[place], adjoints[place]
            if kind == "v":
                reached.append((data, adjoint))
            elif kind != "n" and adjoint:
                try:
                    slopes = kind[2](values[place], *(values[k] for k in data))
                except (ArithmeticError, ValueError):
                    slopes = [math.nan] * len(data)
                for k, slope in zip(data, slopes):
                    adjoints[k] += adjoint * slope
        gradient = {}
        for number, weight in reached:
            for j, slope in inputs[number][1].items() if weight else ():
                gradient[j] = gradient.get(j, 0.0) + weight * slope
        return values[-1] + math.fsum(a * inputs[j][0] for j, a in self.linear), gradient


class Model:
    """The first objective, the rows with their `limits`, and the variables' `bounds`."""

    def __init__(self, data):
        try:
            self.read(data)
        except (IndexError, KeyError, ValueError, struct.error) as error:
            raise Unreadable(f"the file is cut short or malformed ({error!r})") from error

    def read(self, data):
        *header, body = data.removeprefix(b"\xef\xbb\xbf").split(b"\n", 10)
        form, counts = chr(header[0][0]).lower(), [[int(word) for word in line.split(b"#")[0].split()] for line in header[1:]]
        if any(counts[5]):
            raise Unreadable("the model has integer variables")
        source = Text(body) if form == "g" else Binary(body, ">" if counts[4][2:3] == [2] else "<", form == "z")
        n, m, goals = counts[0][:3]
        self.rows, objectives = [Function() for _ in range(m)], [Function() for _ in range(max(goals, 1))]
        self.objective, self.sense, self.defined, self.limits, self.bounds = objectives[0], 1, {}, [], []
        infinity = math.inf if b"written by vincolo" in header[0] else 1e19
        while letter := source.letter():
            if letter == "C":
                self.rows[source.integer()].read_expression(source)
            elif letter == "O":
                number, maximises = source.integer(), source.integer()
                self.sense = -1 if number == 0 and maximises else self.sense
                objectives[number].read_expression(source)
            elif letter == "V":
                function = self.defined[source.integer()] = Function()
                count, _ = source.integer(), source.integer()
                function.read_terms(source, count)
                function.read_expression(source)
            elif letter in "JG":
                (self.rows if letter == "J" else objectives)[source.integer()].read_terms(source, source.integer())
            elif letter in "rb":
                ranges, count = (self.limits, m) if letter == "r" else (self.bounds, n)
                ranges.extend(read_range(source, infinity) for _ in range(count))
            elif letter in "xd":
                Function().read_terms(source, source.integer())
            elif letter in "kK":
                for _ in range(source.integer()):
                    source.integer()
            elif letter == "S":
                kind, count, _ = source.integer(), source.integer(), source.name()
                for _ in range(count):
                    source.integer(), source.real() if kind & 4 else source.integer()
            else:
                raise Unreadable(f"the judge does not know the segment {letter!r}")
        if (len(self.bounds), len(self.limits)) != (n, m):
            raise Unreadable("the file ends without its bounds")

    def at(self, x):
        """The value and the gradient of the objective, and those of each row."""
        inputs = {j: (value, {j: 1.0}) for j, value in enumerate(x)}
        for number, function in self.defined.items():
            inputs[number] = function.at(inputs)
        return self.objective.at(inputs), [row.at(inputs) for row in self.rows]


def read_range(source, infinity):
    kind = source.letter()
    if kind not in "01234":
        raise Unreadable("the model has complementarity conditions")
    lower = source.real() if kind in "024" else -math.inf
    upper = lower if kind == "4" else source.real() if kind in "01" else math.inf
    return -math.inf if lower <= -infinity < upper else lower, math.inf if lower < infinity <= upper else upper
