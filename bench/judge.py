"""Judges the answer in a .sol file from the model's own formulas. It shares nothing with the library's check."""
import math
import struct
from typing import NamedTuple

FEASIBLE = MATCHING = 1e-5
STATIONARY = 1e-4


class Answer(NamedTuple):
    code: int
    duals: list
    x: list


def read_answer(data):
    """A .sol file. AMPL's own library answers a binary model in binary records."""
    if data[4:10] == b"binary":
        records, at = [], 0
        while at < len(data):
            size, = struct.unpack_from("i", data, at)
            records.append(data[at + 4:at + 4 + size])
            at += size + 8
        first = next(k for k, record in enumerate(records) if record.startswith(b"Options"))
        duals, x = (list(memoryview(record).cast("d")) for record in records[first + 1:first + 3])
        return Answer(memoryview(records[first + 3]).cast("i")[1], duals, x)
    lines = [line.strip() for line in data.decode(errors="replace").splitlines()]
    first = lines.index("Options")
    last = next(k for k in range(first, len(lines)) if lines[k].startswith("objno"))
    # Where the second option is 3, the count is two too high and a tolerance follows the sizes.
    sizes = first + 2 + int(lines[first + 1]) - 2 * (lines[first + 3] == "3")
    m, n = int(lines[sizes + 1]), int(lines[sizes + 3])
    numbers = [float(line) for line in lines[last - m - n:last]]
    return Answer(int(lines[last].split()[2]), numbers[:m], numbers[m:])


def largest(values):
    """A NaN counts as infinite."""
    return max((math.inf if math.isnan(value) else value for value in values), default=0.0)


def row_size(value, gradient):
    return max([1.0, abs(value), *(abs(slope) for slope in gradient.values() if math.isfinite(slope))])


def violation(model, x, rows):
    """The largest excess over a bound or a limit, over the larger of 1, the value and the row's steepest slope."""
    values = [(value, {}) for value in x] + rows
    return largest(max(lower - value, value - upper) / row_size(value, gradient) if math.isfinite(value) else math.inf
                   for (value, gradient), (lower, upper) in zip(values, model.bounds + model.limits))


def kkt_error(model, answer, objective, rows):
    """How far the point and its duals are from the first-order conditions.

    A variable's slope in the Lagrangian is taken over the largest term in any slope, or 1, and counts only as far
    as its bounds let it move downhill. A dual counts by its product with the slack on its side, over max(1, |f|).
    """
    value, slopes = objective[0], {j: model.sense * slope for j, slope in objective[1].items()}
    scale, errors = max([1.0, *map(abs, slopes.values())]), []
    for (row, gradient), (lower, upper), dual in zip(rows, model.limits, answer.duals):
        price = model.sense * dual
        for j, slope in gradient.items() if price else ():
            slopes[j] = slopes.get(j, 0.0) - price * slope
            scale = max(scale, abs(price * slope))
        slack = row - lower if price > 0 else upper - row
        errors.append(abs(price) * min(max(slack, 0.0), row_size(row, gradient)) / max(1.0, abs(value)))
    for j, slope in slopes.items():
        (lower, upper), x = model.bounds[j], answer.x[j]
        room = (x - lower if slope > 0 else upper - x) / max(1.0, abs(x))
        errors.append(0.0 if lower == upper else min(abs(slope) / scale, room))
    return largest(errors)


def verdict(model, answer, minimum, is_convex):
    """`solved`, `false`, `denied` or `failed`, and the reason.

    `minimum` is the best known objective, negated under `max`: None if there is none, and infinite for a model that is
    known to be infeasible. A convex model must match it. Any other may end at another point that meets the conditions.
    """
    if answer.code >= 200:
        if minimum == math.inf and answer.code < 300:
            return "solved", "infeasible"
        is_denied = answer.code < 400 and minimum is not None and math.isfinite(minimum)
        return "denied" if is_denied else "failed", f"code {answer.code}"
    if len(answer.x) != len(model.bounds):
        return "false", "the answer has no point"
    objective, rows = model.at(answer.x)
    found, outside = model.sense * objective[0], violation(model, answer.x, rows)
    if outside > FEASIBLE:
        return "false", f"a constraint is off by {outside:.1e}"
    if minimum is not None and abs(found - minimum) <= MATCHING * max(1.0, abs(minimum)) < math.inf:
        return "solved", f"objective {objective[0]:.9g}"
    if minimum == math.inf or minimum is not None and is_convex:
        return "false", f"the minimum is {minimum:.9g}, and not {found:.9g}"
    error = kkt_error(model, answer, objective, rows) if math.isfinite(found) else math.inf
    return "solved" if error <= STATIONARY else "false", f"objective {objective[0]:.9g}, KKT error {error:.1e}"
