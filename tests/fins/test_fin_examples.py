"""The example scripts print the reference heat rates."""

import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(("script", "watts"), [("conical_fin.py", "3.0328 W"), ("radiating_fin.py", "434.70 W")])
def test_example(script, watts, capsys):
    runpy.run_path(str(EXAMPLES / script), run_name="__main__")
    assert watts in capsys.readouterr().out.splitlines()[1]
