#!/usr/bin/env python3
"""Time vincolo and ripopt on every eighth problem of a file, and print the ratio.

    bench/small.py PROBLEMS.jsonl

A line of the file is a JSON object with `name`, `sense`, `objective`, `lower`, `upper`, `start` and `constraints`
(each with `body`, `lower`, `upper`), written over x[0], x[1], …; null is no limit.
"""
import json
import math
import statistics
import subprocess
import sys
from pathlib import Path

import scratch

STRIDE = 8


def limit(value, sign):
    return f"{sign}f64::INFINITY" if value is None else repr(float(value))


def program(problem):
    columns = zip(problem["lower"], problem["upper"], problem["start"])
    table = ", ".join(f"({limit(low, '-')}, {limit(high, '')}, {float(start)!r})" for low, high, start in columns)
    is_free = all(bound is None for bound in problem["lower"] + problem["upper"])
    rows = "".join(f"{limit(row['lower'], '-')} <= {row['body']} <= {limit(row['upper'], '')};\n" for row in problem["constraints"])
    return f"""|| {{
        let table = [{table}];
        let model = vincolo::model! {{
            var x[i in 0..{len(problem["start"])}] {"" if is_free else "in table[i].0..=table[i].1"} start table[i].2;
            min {"-" if problem["sense"] == "max" else ""}({problem["objective"]});
            s.t. {rows}
        }};
        vincolo_bench::ripopt::compare("{problem["name"]}", &model.unwrap());
    }}"""


def main(path):
    problems = [json.loads(line) for line in Path(path).read_text(encoding="utf-8-sig").splitlines() if line.strip()][::STRIDE]
    source = f"const RUNS: &[fn()] = &[{', '.join(map(program, problems))}];\nfn main() {{ RUNS.iter().for_each(|run| run()); }}\n"
    dependencies = (f'vincolo = {{ path = "{scratch.HERE.parent}/core" }}\n'
                    f'vincolo-bench = {{ path = "{scratch.HERE}", features = ["ripopt"] }}')
    output = subprocess.check_output([scratch.build(scratch.crate("small", dependencies, source), "--release")], text=True)
    rows = [list(map(float, line.split()[1:])) for line in output.splitlines()]
    ratios = [slow / fast for ours, fast, theirs, slow in rows if math.isclose(ours, theirs, rel_tol=1e-5, abs_tol=1e-5)]
    solved = [sum(not math.isnan(row[column]) for row in rows) for column in (0, 2)]
    print(f"Of {len(rows)} problems vincolo solves {solved[0]} and ripopt {solved[1]}. On the {len(ratios)} where they agree, "
          f"vincolo is {statistics.geometric_mean(ratios):.1f} times as fast (geometric mean), "
          f"and slower on {sum(ratio < 1 for ratio in ratios)}.")


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
