#!/usr/bin/env python3
"""Count the instructions of a dozen solves, in the working tree and at an earlier commit.

    apt-get install valgrind
    bench/instructions.py [COMMIT]

COMMIT is HEAD unless it is given. Counts repeat on a noisy machine, where times do not.
The command fails if a solve takes over 5% more than it did.
"""
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import scratch

ALLOWED = 1.05
# valgrind counts `rep stosb` once a byte, so a loop that the compiler turns into `memset` would seem many times dearer.
NO_REP = ":".join(f"glibc.cpu.x86_rep_{name}_threshold={1 << 40}" for name in ("stosb", "movsb"))


def count(program, name):
    """The instructions and the iterations of one solve."""
    with tempfile.TemporaryDirectory() as room:
        report = Path(room, "report")
        command = ["valgrind", "--quiet", "--tool=callgrind", "--toggle-collect=instructions::counted", f"--callgrind-out-file={report}"]
        iterations = subprocess.check_output([*command, program, name], env={**os.environ, "GLIBC_TUNABLES": NO_REP})
        return int(re.search(r"^totals: (\d+)", report.read_text(), re.M)[1]), int(iterations)


def build_at(commit):
    """Today's benchmarks, with the library of that commit."""
    git = ["git", "-C", scratch.HERE.parent]
    name = subprocess.check_output([*git, "rev-parse", "--short", f"{commit}^{{commit}}"], text=True).strip()
    root = scratch.TARGET / "scratch" / name
    if not root.exists():
        root.mkdir(parents=True)
        subprocess.run(["tar", "-x", "-C", root], input=subprocess.check_output([*git, "archive", name]), check=True)
    shutil.copytree(scratch.HERE / "src", root / "bench/src", dirs_exist_ok=True)
    return scratch.build(root / "bench", "--release", "--bin", "instructions", target=root / "target")


def main(commit="HEAD"):
    if not shutil.which("valgrind"):
        sys.exit("valgrind is not installed")
    programs = scratch.build(scratch.HERE, "--release", "--bin", "instructions"), build_at(commit)
    print(f"| Model | Instructions | At {commit} | Ratio | Iterations |\n" + "|---" * 5 + "|")
    ratios = {}
    for name in subprocess.check_output(programs[0], text=True).split():
        (now, steps), (before, earlier_steps) = (count(program, name) for program in programs)
        ratios[name] = now / before
        print(f"| {name} | {now:,} | {before:,} | {ratios[name]:.3f} | {steps} / {earlier_steps} |", flush=True)
    print(f"\nGeometric mean: {statistics.geometric_mean(ratios.values()):.3f}")
    if slower := [name for name, ratio in ratios.items() if ratio > ALLOWED]:
        sys.exit(f"Over {ALLOWED - 1:.0%} more: {', '.join(slower)}")


if __name__ == "__main__":
    sys.exit(__doc__) if len(sys.argv) > 2 or sys.argv[1:2] in (["-h"], ["--help"]) else main(*sys.argv[1:])
