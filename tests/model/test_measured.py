"""Scattered points must give the body that they were measured on."""

from math import pi

import numpy as np
import pytest

import femheat as fh
from femheat.meshing.generate import root_mesh

pytestmark = pytest.mark.filterwarnings("ignore:The section was meshed with a plain mapped grid")

Z = np.linspace(0, 0.6, 10_000)
BARREL = np.column_stack([0.3 + 0.002 * np.sin(pi * Z / 0.6), Z])
BARREL_VOLUME = pi * 0.6 * (0.09 + 0.0024 / pi + 2e-6)
SHAFT = np.array([[0.05, 0], [0.05, 0.1], [0.08, 0.1], [0.08, 0.2], [0.07, 0.21], [0.07, 0.3], [0.064, 0.4]])


def along(corners, count=10_000):
    stations = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(corners, axis=0).T))])
    return np.column_stack([np.interp(np.linspace(0, stations[-1], count), stations, each) for each in corners.T])


def scattered(points, deviation, seed, filtered=1):
    noise = np.random.default_rng(seed).normal(size=(len(points) + filtered - 1, 2))
    return points + np.column_stack([np.convolve(each, np.ones(filtered), "valid") for each in noise.T]) * np.divide(
        deviation, filtered**0.5
    )


@pytest.mark.parametrize(
    "points",
    [
        scattered(BARREL, [2e-6, 0], 1),
        scattered(BARREL, [1e-4, 0], 2)[::-1],
        scattered(BARREL, [5e-6, 0], 3, filtered=8),
        np.column_stack([BARREL[:, 0].round(5), Z]),
    ],
    ids=["fine", "rougher than its spacing", "filtered", "rounded"],
)
def test_a_measured_barrel(points):
    body = fh.Body.from_generators(points)
    root = root_mesh(body._shape)
    assert body.volume == pytest.approx(BARREL_VOLUME, rel=3e-5)
    assert len(root.triangles.cells) < 200
    assert "10,000 points of outer scatter by" in root.notes[0]


def test_the_smoothing_is_reported_with_its_size():
    body = fh.Body.from_generators(scattered(np.column_stack([np.full(len(Z), 0.3), Z]), [2e-5, 0], 4), 0.1)
    with pytest.warns(fh.FemheatWarning, match="scatter by 2e-05 m"):
        solution = fh.Problem(body, fh.Material(1), [fh.Temperature("inner", 0), fh.HeatFlux("outer", 1)]).solve()
    assert solution.temperature(0.3, 0, 0.2) == pytest.approx(0.3 * np.log(3), rel=1e-3)


@pytest.mark.parametrize("seed", range(8))
def test_corners_stay_sharp(seed):
    body = fh.Body.from_generators(scattered(along(SHAFT), 1e-5, seed))
    nodes = root_mesh(body._shape).triangles.points
    assert np.hypot(*(nodes[:, None] - SHAFT).T).min(axis=1).max() < 3e-5
    assert len(nodes) < 100


def test_a_measured_outline_keeps_its_names():
    corners = np.array([[0.03, 0], [0.15, 0], [0.15, 0.012], [0.06, 0.012], [0.06, 0.04], [0.03, 0.04], [0.03, 0]])
    exact = along(corners, 8001)[:-1]
    body = fh.Body.from_outline(scattered(exact, 5e-6, 5), ["back"] * 3000 + ["rest"] * 5000)
    assert body.volume == pytest.approx(pi * (0.012 * 0.0216 + 0.028 * 0.0027), rel=1e-4)
    assert [curve.name for curve in body._shape.section] == ["back", *["rest"] * 5]


def test_exact_points_and_threads_are_left_alone():
    thread = np.column_stack([0.01 + 1e-4 * (np.arange(301) % 2), np.linspace(0, 0.1, 301)])
    for points in (BARREL, along(SHAFT), thread):
        body = fh.Body.from_generators(points)
        assert body._shape.notes == ()
        assert body.bounds[0][1] == points[:, 0].max()
