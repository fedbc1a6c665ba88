#!/usr/bin/env python3
"""Print how time and memory grow with a mesh in time: a fixed one, and one that is refined over a longer span.

    bench/dynamics_scaling.py
"""
import json
import subprocess

import scratch

FIXED, INTERVALS = ["wall", "tumour", "shuttle", "rocket"], [100, 1000, 10_000]
REFINED, SPANS = ["shaken", "tracked"], [100, 1000, 10_000]
# The seconds that one run may take.
PATIENCE = 30


def row(program: str, name: str, flag: str, size: int) -> str:
    """Each run is a process of its own, for its peak memory. A quick one is the least of three."""
    runs = []
    while len(runs) < 3 and sum(run["total"] for run in runs) < 2:
        try:
            process = subprocess.run([program, name, flag, str(size)], text=True, capture_output=True, timeout=PATIENCE)
        except subprocess.TimeoutExpired:
            return f"| {name} | {size:,} | No answer in {PATIENCE} s |" + " |" * 5
        if process.returncode:
            return f"| {name} | {size:,} | Failed: {' '.join(process.stderr.split())} |" + " |" * 5
        runs.append(json.loads(process.stdout))
    total, memory, points, iterations = (min(run[key] for run in runs) for key in ("total", "memory", "points", "iterations"))
    # Most iterations of a refined solve are on coarser meshes than the last, so they are no unit of its work.
    time, count = (total / max(iterations, 1), size) if flag == "--intervals" else (total, points)
    return (f"| {name} | {size:,} | {points:,} | {iterations} | {total:.3f} | {time / count * 1e6:.1f} "
            f"| {memory:.1f} | {memory / count * 1e3:.1f} |")


def main() -> None:
    program = scratch.build(scratch.HERE, "--release", "--bin", "dynamics")
    print("| Fixed mesh | Intervals | Points | Iterations | Seconds | µs an iteration and interval | MB | kB an interval |\n" + "|---" * 8 + "|")
    for name in FIXED:
        for intervals in INTERVALS:
            print(row(program, name, "--intervals", intervals), flush=True)
    print("\n| Refined mesh | Span | Points | Iterations | Seconds | µs a point | MB | kB a point |\n" + "|---" * 8 + "|")
    for name in REFINED:
        for span in SPANS:
            print(row(program, name, "--span", span), flush=True)


if __name__ == "__main__":
    main()
