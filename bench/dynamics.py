#!/usr/bin/env python3
"""Run the problems with differential equations beside Ipopt on an even mesh, and beside pycollo.

    bench/dynamics.py [even|refined|search] [PROBLEM...]

`search` finds the coarsest even meshes again, and prints them as the rows of MESHES.
"""
import importlib.util
import json
import os
import subprocess
import sys
from functools import cache
from statistics import geometric_mean
from typing import Any

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MPLBACKEND="Agg")

import numpy as np

import scratch
from peers.dynamic_problems import STATEMENTS
from peers.even_mesh import Setting, Transcription

Answer = dict[str, Any]

CRITERIA = dict(objective="The objective within 1e-6, or the fitted rates within 1e-5", states="Every state within 1e-6 of its range")
# The search stops doubling once a solve takes CAP seconds. LIMIT ends one solve of Ipopt, and PATIENCE one run of pycollo.
CAP, LIMIT, PATIENCE = 2.5, 10, 30
# Every mesh up to this size is tried, since one that has a knot on a switch can be far better than its neighbours.
SMALL = 20
# The degrees that are tried, and whether the controls are constant over an interval.
FORMS = [(5, False), (3, True), (3, False)]
# For each criterion, the `Setting` that served Ipopt best. The error does not fall steadily with the mesh, and
# the first entries of the arm and the flyer are luckier meshes than `search` finds.
MESHES = dict(
    brachistochrone=[(3, 3, False, 1e-08, "monotone"), (3, 5, False, 1e-12, "monotone")],
    wall=[(10, 3, False, 1e-08, "monotone"), (10, 3, False, 1e-12, "monotone")],
    hypersensitive=[(40960, 3, True, 1e-08, "monotone"), (40960, 3, True, 1e-08, "monotone")],
    rocket=[(25, 3, True, 1e-08, "adaptive"), (2560, 3, True, 1e-12, "monotone")],
    shuttle=[(9, 5, False, 1e-08, "adaptive"), (75, 5, False, 1e-08, "monotone")],
    arm=[(144, 3, False, 1e-08, "monotone"), (1280, 3, True, 1e-12, "monotone")],
    catalyst=[(15, 5, False, 1e-08, "adaptive"), (10240, 3, False, 1e-12, "monotone")],
    flyer=[(256, 5, False, 1e-08, "monotone"), (320, 5, False, 1e-12, "monotone")],
    tumour=[(13, 5, False, 1e-08, "monotone"), (2560, 5, False, 1e-12, "monotone")],
    robertson=[(20, 5, False, 1e-08, "adaptive"), (40, 5, False, 1e-10, "adaptive")],
)


@cache
def program() -> str:
    return scratch.build(scratch.HERE, "--release", "--bin", "dynamics")


def ours(name: str, *options: str, text: str = "") -> Answer:
    return json.loads(subprocess.run([program(), name, *options], input=text, text=True, stdout=subprocess.PIPE, check=True).stdout)


@cache
def reference(name: str) -> Answer:
    """What is known exactly, and for the rest vincolo's answer at the tightest tolerance that it meets."""
    for tolerance in ("1e-8", "1e-7", "1e-6"):
        try:
            answer = ours(name, "--tolerance", tolerance, "--samples", "2000")
        except subprocess.CalledProcessError:
            continue
        exact, fractions = STATEMENTS[name]().exact, np.array(answer["fractions"])
        states, source = (exact["states"](fractions), "independent") if "states" in exact else (np.array(answer["states"]), f"ours at {tolerance}")
        return answer | exact | dict(fractions=fractions, states=states, source=source)
    sys.exit(f"vincolo does not solve {name}")


def errors(name: str, answer: Answer) -> dict[str, float]:
    """The error by each criterion. States are compared at equal fractions of the span."""
    best = reference(name)
    values = np.divide(answer["parameters"], best["parameters"]) if best["parameters"] else answer["objective"] / best["objective"]
    gaps = np.abs(answer["states"][:len(best["states"])] - best["states"]).max(axis=1) / np.ptp(best["states"], axis=1)
    return dict(objective=np.abs(values - 1).max(), states=gaps.max())


def is_accurate(name: str, answer: Answer, criterion: str) -> bool:
    allowed = 1e-5 if criterion == "objective" and reference(name)["parameters"] else 1e-6
    return answer.get("success", True) and errors(name, answer)[criterion] <= allowed


@cache
def own(name: str) -> Answer:
    answer = ours(name, "--rounds", "10", "--samples", "0", text=" ".join(map(str, reference(name)["fractions"])))
    assert all(is_accurate(name, answer, criterion) for criterion in CRITERIA), (name, errors(name, answer))
    return answer


@cache
def trial(name: str, setting: Setting) -> Answer:
    """One solve on a graph that loops over the intervals, which is quick to build."""
    answer = Transcription(STATEMENTS[name](), setting, False, LIMIT).solve(reference(name)["fractions"])
    print(name, *setting, f"{answer['solve']:.3f} s", answer["iterations"], answer["success"],
          *(f"{error:.1e}" for error in errors(name, answer).values()), file=sys.stderr)
    return answer


def coarsest(name: str, criterion: str, form: Setting, cap: float) -> Setting:
    """Tries each small mesh, then doubles, and bisects to a tenth. At the cap, gives the finest mesh that was solved."""
    def attempt(intervals: int) -> Answer:
        return trial(name, form._replace(intervals=intervals))
    low, high, finest = 0, 1, 1
    while not is_accurate(name, attempt(high), criterion):
        finest = high if attempt(high)["success"] else finest
        if high >= SMALL and attempt(high)["solve"] > cap:
            return form._replace(intervals=finest)
        low, high = high, high + 1 if high < SMALL else 2 * high
    while high - low > max(1, high // 10):
        middle = (low + high) // 2
        low, high = (low, middle) if is_accurate(name, attempt(middle), criterion) else (middle, high)
    return form._replace(intervals=high)


def quickest(name: str, criterion: str) -> Setting:
    def rank(setting: Setting) -> tuple[bool, bool, float]:
        answer = trial(name, setting)
        return not is_accurate(name, answer, criterion), not answer["success"], answer["solve"]
    # At Ipopt's default tolerance, its barrier keeps a path 1e-5 from a limit on any mesh.
    tolerances, found, cap = [1e-8] if criterion == "objective" else [1e-8, 1e-10, 1e-12], [], CAP
    for degree, is_held in FORMS:
        found.append(coarsest(name, criterion, Setting(0, degree, is_held, tolerances[-1], "monotone"), cap))
        if is_accurate(name, trial(name, found[-1]), criterion):
            cap = min(cap, trial(name, found[-1])["solve"])
    best = min(found, key=rank)
    if not is_accurate(name, trial(name, best), criterion):
        return best
    return min((best._replace(tolerance=tolerance, barrier=rule) for tolerance in tolerances for rule in ("monotone", "adaptive")), key=rank)


def search(names: list[str]) -> None:
    for name in names:
        first = quickest(name, "objective")
        # The states are the harder criterion, so a cap on the objective holds for both.
        second = quickest(name, "states") if is_accurate(name, trial(name, first), "objective") else first
        print(f"    {name}={[tuple(first), tuple(second)]},".replace("'", '"'), flush=True)


@cache
def timed_peer(name: str, setting: Setting) -> Answer:
    """The least times of the expanded graph, which is quicker to solve, and the looped one, which is quicker to build."""
    runs = []
    for expand in (False, True):
        spent = 0
        for _ in range(5):
            runs.append(Transcription(STATEMENTS[name](), setting, expand, 3 * LIMIT).solve(reference(name)["fractions"]))
            if (spent := spent + runs[-1]["total"]) > 1:
                break
    solved = [run for run in runs if run["success"]]
    assert solved, f"Ipopt failed on {name}"
    return solved[0] | {key: min(run[key] for run in solved) for key in ("solve", "total")}


def compared(name: str, peer: Answer, mark: str) -> tuple[str, list[float]]:
    """The cells of the times and their ratio, for the solve alone and with the build, and those ratios."""
    pairs = [(own(name)[key], peer[key]) for key in ("solve", "total")]
    return " | ".join(f"{a * 1e3:,.1f} / {mark}{b * 1e3:,.1f} | {mark}{b / a:,.1f}×" for a, b in pairs), [b / a for a, b in pairs]


def means(ratios: list[list[float]], mark: str) -> str:
    return " | | ".join(f"**{mark}{geometric_mean(column):.1f}×**" for column in zip(*ratios))


def even(names: list[str]) -> None:
    for column, (criterion, title) in enumerate(CRITERIA.items()):
        print(f"{title}. Each pair is vincolo / Ipopt, and > marks a mesh at the cap that is not yet as accurate.\n")
        print("| Problem | Reference | Ipopt's intervals × degree | Points | Error | Solve, ms | Speed | With the build, ms | Speed |\n" + "|---" * 9 + "|")
        ratios, any_mark = [], ""
        for name in names:
            setting = Setting(*MESHES[name][column])
            peer = timed_peer(name, setting)
            mark = "" if is_accurate(name, peer, criterion) else "> "
            cells, speeds = compared(name, peer, mark)
            ratios, any_mark = [*ratios, speeds], any_mark or mark
            source = "independent" if criterion in STATEMENTS[name]().exact else reference(name)["source"]
            print(f"| {name} | {source} | {mark}{setting.intervals:,} × {setting.degree} "
                  f"| {own(name)['points']:,} / {setting.intervals * setting.degree + 1:,} "
                  f"| {errors(name, own(name))[criterion]:.0e} / {errors(name, peer)[criterion]:.0e} | {cells} |", flush=True)
        print(f"| **Geometric mean** | | | | | | {means(ratios, any_mark)} |\n")


def pycollo(name: str) -> Answer:
    command, fractions = [sys.executable, "-m", "peers.refined_mesh", name], json.dumps(reference(name)["fractions"].tolist())
    try:
        run = subprocess.run(command, cwd=scratch.HERE, input=fractions, text=True, capture_output=True, timeout=PATIENCE)
    except subprocess.TimeoutExpired:
        return dict(failure=f"no answer in {PATIENCE} s")
    return dict(failure=run.stderr.strip().rpartition("\n")[2] or "crashed") if run.returncode else json.loads(run.stdout.splitlines()[-1])


def refined(names: list[str]) -> None:
    if not importlib.util.find_spec("pycollo"):
        print("pycollo is not installed, so its table is left out.")
        return
    print("Each pair is vincolo / pycollo, whose solve is its time in Ipopt alone. The errors are pycollo's.\n")
    print("| Problem | Meshes | Objective's error | States' error | Solve, ms | Speed | In all, ms | Speed |\n" + "|---" * 8 + "|")
    ratios = []
    for name in names:
        peer = pycollo(name)
        if peer["failure"]:
            print(f"| {name} | Failed: {peer['failure']} |" + " |" * 6, flush=True)
            continue
        cells, speeds = compared(name, peer, "")
        ratios.append(speeds)
        print(f"| {name} | {peer['meshes']} | {' | '.join(f'{error:.0e}' for error in errors(name, peer).values())} | {cells} |", flush=True)
    if ratios:
        print(f"| **Geometric mean of {len(ratios)}** | | | | | {means(ratios, '')} |")


if __name__ == "__main__":
    tasks = dict(even=even, refined=refined, search=search)
    if any(word not in tasks | STATEMENTS for word in sys.argv[1:]):
        sys.exit(__doc__)
    for task in [word for word in sys.argv[1:] if word in tasks] or ["even", "refined"]:
        tasks[task]([word for word in sys.argv[1:] if word in STATEMENTS] or list(STATEMENTS))
