#!/usr/bin/env python3
"""Solve two models at their benchmark size and at ten times that, and print how time and memory grow.

    bench/scaling.py
"""
import json
import subprocess

import scratch

SIZES = dict(chained=100_000, rocket=3200)


def main():
    program = scratch.build(scratch.HERE, "--release", "--bin", "large")
    print("| Model | Iterations | Time an iteration | Memory |\n|---|---|---|---|")
    for name, size in SIZES.items():
        small, large = (json.loads(subprocess.check_output([program, name, str(n)])) for n in (size, 10 * size))
        time = large["solve"] / large["iterations"] / (small["solve"] / small["iterations"])
        print(f"| {name} | {small['iterations']:.0f}, then {large['iterations']:.0f} | {time:.1f}× | {large['memory'] / small['memory']:.1f}× |")


if __name__ == "__main__":
    main()
