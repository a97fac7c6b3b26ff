import builtins

import pytest

from femheat.meshing import gmsh_fill


@pytest.fixture
def break_gmsh(monkeypatch):
    """A function after which importing gmsh raises the given exception."""
    real = builtins.__import__

    def install(fault):
        def failing(name, *arguments, **keywords):
            if name in ("gmsh", "pygmsh"):
                raise fault
            return real(name, *arguments, **keywords)

        monkeypatch.setattr(builtins, "__import__", failing)
        gmsh_fill.obstacle.cache_clear()

    yield install
    gmsh_fill.obstacle.cache_clear()


@pytest.fixture
def gmsh():
    if gmsh_fill.obstacle():
        pytest.skip(gmsh_fill.obstacle())
    import gmsh

    return gmsh


@pytest.fixture(params=["gmsh", "grid"])
def route(request, break_gmsh):
    if request.param == "gmsh":
        request.getfixturevalue("gmsh")
    else:
        break_gmsh(ImportError("No module named 'gmsh'"))
