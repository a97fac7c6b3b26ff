"""The comparisons of the fin methods with finite elements."""

import numpy as np
import pytest

from femheat import fins
from femheat.errors import InputError
from femheat.fins import _exact
from femheat.verification import _fins, _radiating, _wkb, compare


@pytest.fixture(autouse=True)
def short_sweeps(monkeypatch):
    for module in (_fins, _radiating, _wkb):
        monkeypatch.setattr(module, "SWEEP", np.array([2.0]))


def errors(comparison):
    return {row.method: row.error for row in comparison.rows}


def test_cone_errors_are_those_of_the_formulas():
    # The largest errors of the same formulas on 241 Chebyshev nodes, against the closed form.
    comparison = compare("fins", eps=1, cut=0.1)
    expected = {"exact": 0, "wkb0": 0.11, "wkb1": 0.067, "hybrid": 0.019, "extended": 0.0027, "refined": 8.9e-7}
    assert errors(comparison) == pytest.approx(expected, rel=0.03, abs=1e-9)
    profiles, sweep = comparison.charts
    assert [line.label for line in profiles.lines] == ["fem", *expected]
    assert {line.label: line.y[0] for line in sweep.lines}["hybrid"] == pytest.approx(0.0065, rel=0.03)


@pytest.mark.parametrize(
    "problem",
    [
        {"eps": 0.1},
        {"eps": 0.37},
        {"eps": 0.02, "cut": 0.5},
        {"shape": "annular", "eps": 0.1},
        {"shape": "rectangular"},
    ],
)
def test_stated_accuracies_hold(problem):
    comparison = compare("fins", **problem)
    assert all(row.allowed is not None for row in comparison.rows)
    assert comparison.passed


def test_a_wrong_formula_fails(monkeypatch):
    right = _exact.triangular
    monkeypatch.setattr(_exact, "triangular", lambda eps: right(1.001 * eps))
    assert [row.method for row in compare("fins", shape="triangular", eps=0.3).rows if not row.passed] == ["exact"]


def test_a_turning_point_becomes_a_note_and_a_gap():
    comparison = compare("fins", shape="annular", eps=2, rho=3)
    assert list(errors(comparison)) == ["exact", "refined"]
    assert "turning point at x = 0.5" in comparison.notes[0]
    assert comparison.passed


def test_a_users_own_fin_has_no_stated_accuracy():
    fin = fins.Profile(area=lambda x: 2 - x, perimeter=1, length=1, conductivity=1, h=9, base=20, ambient=20)
    comparison = compare("fins", fin=fin)
    assert {row.allowed for row in comparison.rows} == {None}
    assert 0 < errors(comparison)["refined"] < errors(comparison)["wkb0"]


def test_a_users_own_equation():
    # Reference errors by collocation: 0.0213, 0.00286, 0.00331, 0.00168 and 7.12e-6.
    comparison = compare("wkb", eps=0.5, b=lambda x: -1 - x, allowed=0.003)
    assert list(errors(comparison).values()) == pytest.approx([0.0213, 0.00286, 0.00331, 0.00168, 7.12e-6], rel=0.01)
    assert [row.method for row in comparison.rows if not row.passed] == ["wkb0", "hybrid"]


def test_a_refusal_fails_where_an_accuracy_is_required():
    comparison = compare("wkb", eps=1, b="x", interval=(-1, 1), allowed=1)
    assert not comparison.passed


def test_radiating_shows_the_printed_table_beside_the_solution():
    comparison = compare(
        "radiating",
    )
    assert errors(comparison)["hybrid"] == pytest.approx(7.21e-8, rel=0.02)
    assert [row.allowed is None for row in comparison.rows] == [True, False]
    assert "5 to 8 % off" in comparison.notes[0]
    assert "computed -0.3311, printed -0.3487" in comparison.notes[1]


def test_radiating_series_keeps_its_accuracy_at_the_edge_of_its_range():
    comparison = compare("radiating", rho=3, beta=0.05)
    assert all(row.allowed is not None and row.passed for row in comparison.rows)


@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("fins", {"shape": "cone"}),
        ("fins", {"eps": 0}),
        ("fins", {"cut": 1}),
        ("fins", {"rho": 1}),
        ("radiating", {"rho": 0.5}),
        ("radiating", {"beta": 0}),
        ("radiating", {"terms": 2.5}),
    ],
)
def test_bad_parameters_are_named(name, problem):
    with pytest.raises(InputError, match=next(iter(problem))):
        compare(name, **problem)
