import math
import random

import numpy as np
import pytest

from femheat import InputError
from femheat.model.formula import Formula

NAMES = ("r", "phi", "z")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 + 3*z^2", 14),
        ("-z^2", -4),
        ("z^3^2", 512),
        ("z^-1", 0.5),
        ("1/2", 0.5),
        ("−z – 1", -3),
        ("\n 1 +\n\t z ", 3),
        ("-1 % z", 1),
        ("1 < z < 3", 1),
        ("3 < z < 4", 0),
        ("(z > 1) + (z > 0)", 2),
        ("-(z > 1)", -1),
        ("z > 1 and not z > 3", 1),
        ("5 if z < 1 else 7", 7),
        ("where(z > 1, 4, sqrt(-z))", 4),
        ("min(z, 5, 1) + max(z, -1)", 3),
        ("atan2(z, -z)", 0.75 * math.pi),
        ("erf(z) + log(e)", math.erf(2) + 1),
        ("10^30", 1e30),
    ],
)
def test_value(text, expected):
    assert Formula(text, NAMES)(z=np.array(2.0)) == pytest.approx(expected)


@pytest.mark.parametrize("text", ["sqrt(-z) > 1", "max(0, sqrt(-z))", "where(log(-z), 1, 2)", "not sqrt(-z)"])
def test_nan_is_not_hidden(text):
    assert np.isnan(Formula(text, NAMES)(z=np.array(2.0)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "cannot be read"),
        ("2 z", "products with"),
        ("(1 + z", "brackets"),
        ("0,5*z", "decimals with a point"),
        ("cos(Phi)", "Did you mean 'phi'"),
        ("sqr(z)", "Did you mean 'sqrt'"),
        ("sin(z, 1)", "takes 1"),
        ("max(z)", "two or more"),
        ("np.sin(z)", "may hold only"),
        ("z.real", "may hold only"),
        ("[z][0]", "may hold only"),
        ("open('notes.txt')", "unknown function"),
        ("2j", "must be a number"),
        ("1e999", "finite"),
        ("z # metres", "comments"),
        pytest.param("-" * 3000 + "z", "nested", id="deep"),
        pytest.param("z+" * 6000 + "z", "characters", id="long"),
    ],
)
def test_refusal(text, cause):
    with pytest.raises(InputError, match=cause):
        Formula(text, NAMES)


def test_a_tower_of_powers_is_a_float():
    assert Formula("9**9**9**9", NAMES)() == math.inf


def test_random_nesting_and_attributes_are_evaluated_or_refused():
    rng = random.Random(3)
    for _ in range(150):
        depth, (before, after) = rng.randint(1, 2000), rng.choice([("(", ")"), ("abs(", ")"), ("--", ""), ("", "^1")])
        nested = before * depth + "z" + after * depth
        try:
            assert Formula(nested, NAMES)(z=np.array(0.5)) == 0.5
        except InputError:
            assert depth > 100
        with pytest.raises(InputError):
            Formula(f"({nested}).{rng.choice(['real', '__class__', 'sum()'])}", NAMES)


def grown(rng, point, depth):
    """A random formula, and its value worked out alongside with the math module."""
    if depth == 0:
        name, number = rng.choice(NAMES), round(rng.uniform(0.1, 3), 3)
        return rng.choice([(name, point[name]), (str(number), number), ("pi", math.pi)])
    (s, a), (t, b) = grown(rng, point, depth - 1), grown(rng, point, rng.randrange(depth))
    return rng.choice(
        [
            (f"({s} + {t})", a + b),
            (f"({s} - 2*{t}^2)", a - 2 * b * b),
            (f"({s}/(1 + {t}**2))", a / (1 + b * b)),
            (f"(-{s}^2)", -a * a),
            (f"tanh({s})", math.tanh(a)),
            (f"sqrt(1 + abs({s}))", math.sqrt(1 + abs(a))),
            (f"max({s}, {t})", max(a, b)),
            (f"where({s} < 0.7071, {t}, 1)", b if a < 0.7071 else 1),
        ]
    )


def test_random_formulas_agree_with_the_math_module():
    rng = random.Random(1)
    for _ in range(500):
        point = {name: rng.uniform(-2, 2) for name in NAMES}
        text, expected = grown(rng, point, 4)
        values = Formula(text, NAMES)(**{name: np.full(2, value) for name, value in point.items()})
        assert values == pytest.approx(expected, rel=1e-9, abs=1e-9), text


def test_mistyped_formulas_give_numbers_or_an_input_error():
    rng, outcomes = random.Random(2), set()
    point = dict.fromkeys(NAMES, 0.5)
    for _ in range(3000):
        letters = list(grown(rng, point, 2)[0])
        for _ in range(rng.randint(1, 3)):
            letters[rng.randrange(len(letters))] = rng.choice(["", *"()[]{}*^/<=!,.:;'\"\\ 09ejz_@&|~²π"])
        try:
            formula = Formula("".join(letters), NAMES)
        except InputError:
            outcomes.add("refused")
        else:
            outcomes.add(formula(**{name: np.full(2, 0.5) for name in NAMES}).dtype.name)
    assert outcomes == {"refused", "float64"}


@pytest.mark.parametrize(
    ("text", "separates"),
    [
        ("2*exp(cos(phi))*(1 - z)/r", True),
        ("z*r + 1", True),
        ("cos(phi)*z + 1", False),
        ("cos(phi - z)*r", False),
        ("(cos(phi)*z)^2", False),
    ],
)
def test_a_product_of_angle_and_place_is_recognised(text, separates):
    assert Formula(text, ("r", "phi", "z")).separates is separates
