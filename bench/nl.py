#!/usr/bin/env python3
"""Times the executable's reading of .nl files: as they grow, and against its solve.

    nl.py PATH/TO/vincolo [FILE.nl ...]
"""
import re
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

ROUNDS = 3
# A solve that is stopped after this long has taken longer than any reading.
SOLVE_SECONDS = 1


def times(solver, path, option):
    """The best seconds of reading with building, and of solving."""
    def once():
        said = subprocess.run([solver, path, option], capture_output=True, text=True).stdout
        return [float(seconds) for seconds in re.findall(r" in (\S+) s$", said, re.M)]
    return [min(column) for column in zip(*(once() for _ in range(ROUNDS)))]


def chain(n):
    """Chained Rosenbrock under rows x[i]·sin(x[i+1]) + x[i] ≤ 1."""
    rows = range(n - 1)
    parts = [f"g3 1 1 0\n {n} {n - 1} 1 0 0\n {n - 1} 1\n 0 0\n {n} {n} {n}\n 0 0 0 1\n 0 0 0 0 0\n {2 * n - 2} 0\n 0 0\n 0 0 0 0 0\n"]
    parts += [f"C{i}\no2\nv{i}\no41\nv{i + 1}\n" for i in rows] + [f"O0 0\no54\n{n - 1}\n"]
    parts += [f"o0\no2\nn100\no5\no1\nv{i + 1}\no5\nv{i}\nn2\nn2\no5\no1\nn1\nv{i}\nn2\n" for i in rows]
    parts += ["r\n", "1 1\n" * (n - 1), "b\n", "3\n" * n] + [f"J{i} 2\n{i} 1\n{i + 1} 0\n" for i in rows]
    return "".join(parts)


def main(solver, *files):
    if not files:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "chain.nl"
            for n in [4_000, 40_000, 400_000]:
                megabytes = path.write_text(chain(n)) / 1e6
                seconds = times(solver, path, "max_iter=0")[0]
                print(f"{megabytes:6.1f} MB in {seconds:.3f} s, {megabytes / seconds:.0f} MB/s")
        return
    shares = {}
    for path in files:
        reading, solving = times(solver, path, f"max_cpu_time={SOLVE_SECONDS}")
        shares[Path(path).stem] = reading / solving
    print(f"reading over solving: median {statistics.median(shares.values()):.2f} of {len(shares)} files")
    print("longer to read:", {name: round(share, 1) for name, share in shares.items() if share > 1})


if __name__ == "__main__":
    main(*sys.argv[1:])
