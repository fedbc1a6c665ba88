#!/usr/bin/env python3
"""Solves each .nl file in a folder with the executable, judges the answers, and prints a table.

The files may be compressed as .nl.xz or .nl.gz. Known optima come from the folder's index.csv, whose columns are `name`,
`group` and `published` (a minimum, so negated under `max`), and from any .solu file in MINLPLib's form. The groups `lp`
and `qp` are convex, and the group `empty` is infeasible. It needs nothing but Python 3.9 and cargo.
"""
import argparse
import csv
import gzip
import lzma
import math
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple, Optional

import judge
import nl_model
import scratch

OPENERS = {".nl": open, ".nl.xz": lzma.open, ".nl.gz": gzip.open}
COLUMNS = {"solved": "Solved", "false": "False claims", "denied": "Solvable, but called infeasible or unbounded",
           "failed": "Other failures", "unread": "Not read"}
# A solver that overruns its time limit by this many seconds is ended.
GRACE = 10


class Known(NamedTuple):
    group: str = "all"
    value: Optional[float] = None
    # Whether a value under `max` has been negated already.
    is_minimum: bool = True


def number(text, place):
    try:
        return float(text)
    except ValueError:
        sys.exit(f"{place}: `{text}` is not a number")


def read_index(path):
    lines = path.read_text(encoding="utf-8-sig").splitlines()
    rows = csv.DictReader(lines, delimiter=max(",;\t", key="".join(lines[:1]).count))
    if not {"name", "published"} <= {column.strip().lower() for column in rows.fieldnames or []}:
        sys.exit(f"{path}, line 1: the columns `name` and `published` are needed")
    for row in rows:
        row = {column.strip().lower(): (cell or "").strip() for column, cell in row.items() if column}
        group, cell = row.get("group") or "all", row["published"]
        value = math.inf if group == "empty" else number(cell, f"{path}, line {rows.line_num}") if cell else None
        yield row["name"], Known(group, value)


def read_known(folder):
    index = folder / "index.csv"
    known = defaultdict(Known, read_index(index) if index.exists() else ())
    for path in sorted(folder.glob("*.solu")):
        for place, line in enumerate(path.read_text(encoding="utf-8-sig").splitlines(), 1):
            kind, name, value, *_ = line.split() + [""] * 3
            if kind == "=inf=":
                known[name] = known[name]._replace(value=math.inf, is_minimum=True)
            elif kind in ("=opt=", "=best="):
                known[name] = known[name]._replace(value=number(value, f"{path}, line {place}"), is_minimum=False)
    return known


def attempt(path, ending, known, solver, limit):
    """The verdict, its reason and the seconds that the solver's process took."""
    try:
        with OPENERS[ending](path, "rb") as file:
            data = file.read()
        model = nl_model.Model(data)
    except (nl_model.Unreadable, OSError, EOFError, lzma.LZMAError) as error:
        return "unread", str(error), 0.0
    with tempfile.TemporaryDirectory() as room:
        stub = Path(room) / "problem.nl"
        stub.write_bytes(data)
        began = time.perf_counter()
        try:
            command = [solver, stub, "-AMPL", f"max_cpu_time={limit}", "print_level=0"]
            run = subprocess.run(command, cwd=room, capture_output=True, text=True, timeout=limit + GRACE)
        except subprocess.TimeoutExpired:
            return "failed", "it overran its time", limit + GRACE
        seconds = time.perf_counter() - began
        if not stub.with_suffix(".sol").exists():
            return "failed", run.stderr.strip().rpartition("\n")[2] or "it gave no answer", seconds
        answer = judge.read_answer(stub.with_suffix(".sol").read_bytes())
    minimum = known.value if known.is_minimum else model.sense * known.value
    return *judge.verdict(model, answer, minimum, known.group in ("lp", "qp")), seconds


def print_table(counts, seconds):
    print("\n| Group | Problems |", " | ".join(COLUMNS.values()), "| Seconds |")
    print("|---" * (len(COLUMNS) + 3) + "|")
    rows = [(group, counts[group], seconds[group]) for group in sorted(counts)]
    for group, count, spent in rows + [("**Total**", sum(counts.values(), Counter()), sum(seconds.values()))]:
        print(f"| {group} | {sum(count.values())} |", " | ".join(str(count[key]) for key in COLUMNS), f"| {spent:.1f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--solver", type=Path, help="the path of an executable with Ipopt's options; by default vincolo is built")
    parser.add_argument("--seconds", type=float, default=20, help="the time limit for each problem (default 20)")
    parser.add_argument("--only", default="", metavar="REGEX", help="take the problems whose name or group matches")
    parser.add_argument("--jobs", type=int, default=1, help="how many problems run at once (default 1)")
    options = parser.parse_args()

    known = read_known(options.folder)
    files = sorted((path.name.removesuffix(ending), path, ending) for ending in OPENERS for path in options.folder.glob(f"*{ending}"))
    files = [file for file in files if re.search(options.only, file[0]) or re.search(options.only, known[file[0]].group)]
    if not files:
        sys.exit(f"{options.folder} has no .nl file{' that matches' * bool(options.only)}")
    if options.solver and not options.solver.is_file():
        sys.exit(f"there is no executable {options.solver}")
    build = "--release", "--package", "vincolo", "--features", "cli"
    solver = options.solver.absolute() if options.solver else scratch.build(scratch.HERE.parent, *build)

    counts, seconds = defaultdict(Counter), Counter()
    with ProcessPoolExecutor(options.jobs) as pool:
        runs = [pool.submit(attempt, path, ending, known[name], solver, options.seconds) for name, path, ending in files]
        for (name, *_), run in zip(files, runs):
            (verdict, reason, spent), group = run.result(), known[name].group
            counts[group][verdict] += 1
            seconds[group] += spent
            if verdict != "solved":
                print(f"{name}: {verdict}: {reason}", flush=True)
    print_table(counts, seconds)


if __name__ == "__main__":
    main()
