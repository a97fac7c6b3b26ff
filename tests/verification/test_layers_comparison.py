import pytest

from femheat.errors import InputError
from femheat.layers import _laplace
from femheat.verification import compare


def test_default_comparison_passes_and_shows_the_series_limit():
    comparison = compare(
        "layers",
    )
    assert comparison.passed
    assert [row.method for row in comparison.rows] == ["laplace", "series"] * 3 + ["laplace"]
    reach = {line.label: line.x.max() for line in comparison.charts[1].lines}
    assert 20 <= reach["series"] < reach["laplace"] == 1000


def test_own_problem_reports_a_refusal_as_a_note():
    comparison = compare(
        "layers", thickness=[1, 0.5, 1], diffusivity=[1], conductivity=[2], velocity=[90], left=3, times=[0.005]
    )
    assert comparison.passed
    assert "series" not in [row.method for row in comparison.rows]
    assert "cannot be summed" in comparison.notes[0]


def test_still_layers_are_given_a_flow_for_the_sweep():
    assert compare("layers", velocity=[0], times=[0.1]).passed


def test_a_wrong_method_fails(monkeypatch):
    solve = _laplace.solve
    monkeypatch.setattr(_laplace, "solve", lambda medium, points, t, tol: solve(medium, points, t * 1.00001, tol))
    assert {row.method for row in compare("layers", times=[0.05]).rows if not row.passed} == {"laplace"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"thickness": [1, 1, 1]}, "diffusivity has 2 values but thickness has 3"),
        ({"times": []}, "times is empty"),
        ({"times": [0]}, "times must be greater than zero"),
        ({"initial": [0]}, "nothing to compare"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        compare("layers", **settings)
