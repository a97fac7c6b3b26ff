"""The cells of each region must fill exactly that region."""

from math import pi

import numpy as np
import pytest
import skfem
from scipy.special import i0e, i1e

import femheat as fh
from femheat.meshing.generate import root_mesh
from femheat.model.meshed import MeshedSection

pytestmark = pytest.mark.filterwarnings("ignore:The section was meshed with a plain mapped grid")

BALL = 4 * pi / 3
# outer, inner, z, interfaces, the regions' volumes, the most root cells
BODIES = {
    "coated roll": (0.1, 0.04, (0, 0.05), [0.098], [pi * 0.05 * 0.008004, pi * 0.05 * 0.000396], 120),
    "long roll": (0.1, None, (0, 1), [0.098], [pi * 0.009604, pi * 0.000396], 200),
    "plating": (0.1, None, (0, 1), [0.09999], [pi * 0.09999**2, pi * (0.01 - 0.09999**2)], 500),
    "barrel": (
        "1.002 + 0.2*sin(pi*z)",
        None,
        (0, 1),
        [lambda z: 1 + 0.2 * np.sin(pi * z)],
        [1.02 * pi + 0.8, 0.004004 * pi + 0.0016],
        900,
    ),
    "nested balls": (
        "sqrt(4 - z^2)",
        "sqrt(max(1 - z^2, 0))",
        (-2, 2),
        ["sqrt(max(2.25 - z^2, 0))", "sqrt(max(3.61 - z^2, 0))"],
        [BALL * (1.5**3 - 1), BALL * (1.9**3 - 1.5**3), BALL * (8 - 1.9**3)],
        600,
    ),
    "plug": (2, None, (0, 1), ["where(z > 0.6, 1, 0)"], [0.4 * pi, 3.6 * pi], 150),
    "two cones": (2, None, (-1, 1), ["abs(z)"], [2 * pi / 3, 22 * pi / 3], 150),
    "corner to corner": (2, 1, None, [[[1, 0], [2, 1]]], [4 * pi / 3, 5 * pi / 3], 150),
    "listed step": (3, 0.5, None, [[[1, 0], [1, 1], [2, 1], [2, 2]]], [4.5 * pi, 13 * pi], 150),
}


def region_volumes(body):
    root = root_mesh(body._shape)
    mesh = root.triangles.quartered().quartered()
    middles = root.within(mesh, np.array([[1, 1, 0], [0, 1, 1], [1, 0, 1]]) / 2)
    # Both cells on an edge must bend it alike.
    shared = np.empty((mesh.edges.max() + 1, 2))
    shared[mesh.edges] = middles
    np.testing.assert_allclose(shared[mesh.edges], middles, atol=1e-12 * root.size, rtol=0)
    region, points = root.region[mesh.root], root.nodes(mesh)
    parts = [region == i for i in range(len(body.regions))]
    return [MeshedSection(points, mesh.cells[part], middles[part], {}, (), region).volume for part in parts]


@pytest.mark.parametrize("name", BODIES)
def test_volumes(name, route):
    *arguments, volumes, most = BODIES[name]
    body = fh.Body.from_generators(*arguments, regions=list("abc"[: len(volumes)]))
    assert body.volume == pytest.approx(sum(volumes), rel=1e-6)
    assert region_volumes(body) == pytest.approx(volumes, rel=1e-5)
    assert len(root_mesh(body._shape).triangles.cells) <= most


@pytest.mark.parametrize("name", ["long roll", "plating", "nested balls"])
def test_heat_crosses_the_interfaces(name, route):
    *arguments, volumes, _ = BODIES[name]
    body = fh.Body.from_generators(*arguments, regions=["a"] * len(volumes))

    def exact(r, phi, z):
        return r * np.cos(phi) + z**2 - r**2 / 2

    solution = fh.Problem(body, fh.Material(1), [fh.Temperature(body.surfaces, exact)]).solve()
    r, z = np.asarray(solution.basis.global_coordinates())[:, :, 0]
    assert np.abs(solution.temperature(r, 1.0, z) - exact(r, 1.0, z)).max() < 1e-3 * (solution.max() - solution.min())


def test_shells_may_share_a_name():
    body = fh.Body.from_generators(4, 1, (0, 1), [2, 3], ["steel", "glue", "steel"])
    assert body.regions == ("steel", "glue")
    assert region_volumes(body) == pytest.approx([10 * pi, 5 * pi])


@pytest.mark.parametrize(
    ("interfaces", "regions", "cause"),
    [
        (["1.5 + z"], ["a", "b"], "outer must be greater than interface 1"),
        ([1.8, 1.2], ["a", "b", "c"], "interface 2 must be greater than interface 1.*inside out"),
        (["where(z > 0.5, 1.5, 0)"], ["a", "b"], "interface 1 must be greater than inner"),
        ([2], ["a", "b"], "cross or touch"),
        ([0], ["a", "b"], "wholly on the axis"),
        ([1.5], None, "list of 2 name"),
        ([[1.5, 0], [1.5, 1]], ["a", "b"], "its own brackets"),
        (1.5, ["a", "b"], "must be a list"),
    ],
)
def test_refusals(interfaces, regions, cause):
    with pytest.raises(fh.InputError, match=cause):
        fh.Body.from_generators(2, 1, (0, 1), interfaces, regions)


@pytest.mark.parametrize(
    ("limits", "volumes"),
    [
        ({"core": (0, 1), "coat": (1, 3)}, {"core": 1, "coat": 8}),
        ({"all": (0, 3), "core": (0, 1), "coat": (1, 3)}, {"core": 1, "coat": 8}),
        ({"core": (0, 1)}, {"core": 1, "unnamed": 8}),
        ({"a": (0, 2), "b": (1, 3)}, {"a only": 1, "a and b": 3, "b only": 5}),
    ],
)
def test_subdomains(limits, volumes):
    mesh = skfem.MeshTri.init_tensor(np.arange(4.0), np.arange(2.0)).with_subdomains(
        {name: lambda x, low=low, high=high: (low < x[0]) & (x[0] < high) for name, (low, high) in limits.items()}
    )
    body = fh.Body.from_mesh(mesh)
    assert dict(zip(body.regions, np.divide(region_volumes(body), pi), strict=True)) == pytest.approx(volumes)


@pytest.mark.parametrize("limits", [None, (0.33, 0.57)])
def test_the_estimate_holds_in_the_long_cells_of_a_plating(limits):
    """A rod with insulated ends, heated by a bell or a band and cooled all along: a cosine series in z."""
    body = fh.Body.from_generators(0.1, None, (0, 1), [0.09999], ["a", "a"])
    flux = fh.HeatFlux("outer", 3e5 if limits else "3e5*exp(-((z - 0.5)/0.1)^2)", z=limits)
    solution = fh.Problem(body, fh.Material(30), [flux, fh.Convection("outer", 4000, 0)]).solve()
    k, z = pi * np.arange(1, 8000), np.linspace(0, 1, 151)
    if limits:
        mean, series = 0.24, 2 * (np.sin(0.57 * k) - np.sin(0.33 * k)) / k
    else:
        mean, series = 0.1 * pi**0.5, 0.2 * pi**0.5 * np.exp(-((0.05 * k) ** 2)) * np.cos(k / 2)
    exact = 3e5 * (mean / 4000 + np.cos(np.outer(z, k)) @ (series / (4000 + 30 * k * i1e(k / 10) / i0e(k / 10))))
    assert solution.converged
    assert np.abs(solution.temperature(0.1, 0, z) - exact).max() <= solution.estimated_error
