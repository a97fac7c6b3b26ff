import pytest

import femheat as fh

MAPPED = "ignore:The section was meshed with a plain mapped grid"


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "stress":
            item.add_marker(pytest.mark.filterwarnings(MAPPED))


@pytest.fixture
def steel():
    def made(**changes):
        given = {"young_modulus": 2e11, "poisson_ratio": 0.3, "expansion": 1e-5} | changes
        return fh.Material(30, 7800, 490, **given)

    return made
