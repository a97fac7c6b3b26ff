"""The exported series, as ParaView itself reads them."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import femheat as fh

PVPYTHON = shutil.which("pvpython")
SCRIPT = Path(__file__).parents[1] / "support" / "read_in_paraview.py"

pytestmark = [
    pytest.mark.skipif(PVPYTHON is None, reason="ParaView's pvpython is not installed"),
    pytest.mark.filterwarnings("ignore:The section was meshed with a plain mapped grid"),
]


def test_times_values_volumes_and_regions_after_a_move(tmp_path, monkeypatch):
    """T = x + 2 y + 3 z + 4 t solves the equation in both regions, which differ in capacity and source.

    Nothing expands. Held at its base and pressed on its top and side, the body has a uniform stress and strain.
    """
    elastic = {"young_modulus": 100, "poisson_ratio": 0, "expansion": 0}
    pressures = [fh.Pressure("top", 5), fh.Pressure("outer", 2)]
    body = fh.Body.from_generators(1, z=(0, 0.5), interfaces=[0.6], regions=["core", "shell"])
    start = "r*cos(phi) + 2*r*sin(phi) + 3*z"
    solution = fh.Problem(
        body,
        {"core": fh.Material(2, 1, 1, **elastic), "shell": fh.Material(2, 3, 1, **elastic)},
        [fh.Temperature(body.surfaces, f"{start} + 4*t")],
        sources=[fh.Source(4, region="core"), fh.Source(12, region="shell")],
        initial=start,
        stress=fh.Stress(0, supports=[fh.Support("bottom", "z")], pressures=pressures),
    ).solve([0, 0.25, 1.5])
    monkeypatch.setattr("femheat.results.export.revolve.SERIES_POINTS", 1)  # the smallest frames
    names = ["a & ü.pvd", "a & ü.xdmf"]
    for name in names:
        solution.write(tmp_path / "first" / name)
    moved = (tmp_path / "first").rename(tmp_path / "some where else")
    # ParaView looks for its own Python along PATH, and must not find the one that runs these tests.
    environment = {key: value for key, value in os.environ.items() if not key.startswith("PYTHON")}
    environment["PATH"] = os.pathsep.join([str(Path(PVPYTHON).parent), os.defpath])
    command = [PVPYTHON, SCRIPT, *(moved / name for name in names), tmp_path / "found.npz"]
    subprocess.run(command, cwd=tmp_path, env=environment, check=True)
    with np.load(tmp_path / "found.npz") as found:
        for reader in ("pvd", "xdmf2", "xdmf3"):
            keys = ("times", "points", "temperature", "heat_flux", "region", "Volume")
            times, points, temperature, flux, region, volume = (found[f"{reader} {key}"] for key in keys)
            assert times.tolist() == [0, 0.25, 1.5]
            assert np.abs(temperature - points @ [1, 2, 3] - 4 * times[:, None]).max() < 0.012
            assert np.abs(flux + np.array([2, 4, 6])).max() < 0.1
            assert np.abs(found[f"{reader} stress"] - [-2, -2, -5, 0, 0, 0]).max() < 1e-3
            assert np.abs(found[f"{reader} von_mises"] - 3).max() < 1e-3
            assert np.abs(found[f"{reader} warped"] - points * [0.98, 0.98, 0.95]).max() < 1e-4
            assert volume.min() > 0
            for number, area in enumerate([0.36 * np.pi, 0.64 * np.pi]):
                assert (volume * (region == number)).sum(axis=1) == pytest.approx(0.5 * area, rel=1e-3)
