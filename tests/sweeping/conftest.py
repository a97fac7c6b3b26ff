import warnings
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import femheat as fh
from tests.support.sweeps import SITE, TUBE


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tube.toml").write_text(TUBE)
    warnings.filterwarnings("ignore", r"\d+ of \d+ cases")


@pytest.fixture
def no_plot(monkeypatch):
    """Drawing takes longer than solving these cases."""
    monkeypatch.setattr(fh.Sweep, "plot", lambda self: Figure(figsize=(0.1, 0.1)))


@pytest.fixture
def mishaps(tmp_path, monkeypatch):
    """Processes that start from now on load site/sitecustomize.py."""
    monkeypatch.syspath_prepend(SITE)
    monkeypatch.setenv("PYTHONPATH", str(SITE))
    monkeypatch.setenv("SWEEP_TEST_FOLDER", str(tmp_path))
