import pytest

import femheat as fh


@pytest.fixture(scope="session")
def ball():
    """The unit ball, from 0 to the steady field 10 + x + 2 y + 3 z."""
    body = fh.Body.from_generators("sqrt(1 - z^2)", z=(-1, 1))
    wall = fh.Temperature("outer", "10 + r*cos(phi) + 2*r*sin(phi) + 3*z")
    return fh.Problem(body, fh.Material(2, 2, 1), [wall], initial=0).solve([0, 0.1, "steady"], 1e-4)
