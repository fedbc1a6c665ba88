#!/usr/bin/env python3
"""Solve three pose graphs and a seeded bundle adjustment beside Ceres, and print the table.

    bench/fits.py FOLDER

FOLDER holds M3500.g2o, intel.g2o and parking-garage.g2o. Ceres comes from Debian's libceres-dev.
"""
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import scratch

ROUNDS = 3
CAMERAS, VIEWS = 50, 6
SCENES = [(10_000, "near", 1), (10_000, "far", 5), (40_000, "near", 1)]
GRAPHS = [("M3500", "planar"), ("intel", "planar"), ("parking-garage", "spatial")]


def write_scene(path, points, error):
    """Cameras on a ring look at a cloud, and each point is seen by a few of them with half a pixel of noise.
    The start is off by `error` times a degree or so, and a sixtieth of the cloud's width."""
    rng = np.random.default_rng(1)
    cameras = rng.normal(0, [0.1, 0, 0.1, 0.3, 0.3, 0.5, 30, 0.02, 0.005], (CAMERAS, 9)) + [0, 0, 0, 0, 0, -10, 800, 0, 0]
    cameras[:, 1] = np.linspace(-3, 3, CAMERAS)
    cloud = rng.uniform(-3, 3, (points, 3))
    by, of = np.sort(rng.random((points, CAMERAS)).argsort()[:, :VIEWS]).ravel(), np.arange(points).repeat(VIEWS)
    camera, point = cameras[by], cloud[of]
    angle = np.linalg.norm(camera[:, :3], axis=1, keepdims=True)
    axis = camera[:, :3] / angle
    along = axis * (axis * point).sum(1, keepdims=True)
    moved = along + (point - along) * np.cos(angle) + np.cross(axis, point) * np.sin(angle) + camera[:, 3:6]
    flat = -moved[:, :2] / moved[:, 2:]
    square = (flat**2).sum(1, keepdims=True)
    seen = flat * camera[:, 6:7] * (1 + square * (camera[:, 7:8] + camera[:, 8:] * square)) + rng.normal(0, 0.5, flat.shape)
    with open(path, "w") as file:
        print(CAMERAS, points, len(seen), file=file)
        np.savetxt(file, np.column_stack([by, of, seen]), "%.10g")
        np.savetxt(file, cameras + error * rng.normal(0, [0.02] * 3 + [0.1] * 3 + [20, 0.02, 0.005], cameras.shape), "%.10g")
        np.savetxt(file, cloud + error * rng.normal(0, 0.1, cloud.shape), "%.10g")


def race(commands):
    """The figures of each command's fastest run. The commands take turns."""
    one_thread = dict(os.environ, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    rounds = [[list(map(float, subprocess.check_output(command, env=one_thread).split())) for command in commands] for _ in range(ROUNDS)]
    return [min(runs, key=lambda figures: figures[2]) for runs in zip(*rounds)]


def compare(name, kind, file, programs, solvers):
    ours, peer = programs
    own, *others = race([[ours, kind, file]] + [[peer, kind, file, solver, "1e-6"] for solver in solvers])
    other, solver = min(zip(others, solvers), key=lambda pair: pair[0][2])
    if own[0] > other[0] * (1 + 1e-7):
        sys.exit(f"{name}: {own[0]} is above Ceres's {other[0]}")
    pairs = " | ".join(f"{a:{form}} / {b:{form}}" for a, b, form in zip(own, other, (".7g", ".0f", ".2g", ".0f")))
    print(f"| {name} | {pairs} | {own[2] / other[2]:.2f} | `{solver}` |", flush=True)


def main():
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    programs = scratch.build(scratch.HERE, "--release", "--bin", "fits"), scratch.TARGET / "fits_ceres"
    flags = "-std=c++17 -O3 -DNDEBUG -I/usr/include/eigen3 -lceres -lglog".split()
    subprocess.run(["g++", scratch.HERE / "peers/fits.cc", "-o", programs[1], *flags], check=True)
    print("| Fit | Minimum | Iterations | Solve, s | Memory, MB | Time over Ceres's | Its solver |\n|---|---|---|---|---|---|---|")
    for name, kind in GRAPHS:
        compare(name, kind, Path(sys.argv[1], f"{name}.g2o"), programs, ["SPARSE_NORMAL_CHOLESKY"])
    for points, start, error in SCENES:
        write_scene(scratch.TARGET / "scene.txt", points, error)
        solvers = ["SPARSE_NORMAL_CHOLESKY", "SPARSE_SCHUR"]
        compare(f"bundle, {points:,} points, {start} start", "bundle", scratch.TARGET / "scene.txt", programs, solvers)


if __name__ == "__main__":
    main()
