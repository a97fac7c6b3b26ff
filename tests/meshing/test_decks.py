"""Abaqus and CalculiX decks. The expected edges are read off this sketch, with r from 2 to 6 and z from 0 to 2.

7 - 8 - 9
| 3 | 4 |
4 - 5 - 6
| 1 | 2 |
1 - 2 - 3
"""

from math import pi

import numpy as np
import pytest

import femheat as fh

NODES = "*Node\n" + "".join(f"{n + 1}, {2 + 2 * (n % 3)}., {n // 3}.\n" for n in range(9))
CELLS = "*Element, type=DCAX4\n1, 1, 2, 5, 4\n2, 2, 3, 6, 5\n3, 4, 5, 8, 7\n4, 5, 6, 9, 8\n"
MESH, SHELLS = NODES + CELLS, NODES + CELLS.replace("DCAX4", "S4R")
RIM_CARD, BORE_CARD = "*Surface, name=rim\n2, S2\n4, S2\n", "*Surface, name=bore\n1, S4\n3, S4\n"
HALVES = "*Elset, elset=hub\n1, 3\n*Elset, elset=tyre\n2, 4\n"
SECTIONS = HALVES + "*Solid Section, elset=hub\n*Solid Section, elset=tyre\n"
# The middles of the edges
BORE, RIM, BASE, TOP = {(2, 0.5), (2, 1.5)}, {(6, 0.5), (6, 1.5)}, {(3, 0), (5, 0)}, {(3, 2), (5, 2)}


def assembled(part="", assembly="", instance="", mesh=MESH):
    return (
        f"*Part, name=Disc\n{mesh}{part}*End Part\n*Assembly, name=Rig\n"
        f"*Instance, name=Disc-1, part=Disc\n{instance}*End Instance\n{assembly}*End Assembly\n"
    )


@pytest.fixture
def read(tmp_path):
    def body(text):
        (tmp_path / "deck.inp").write_text(text)
        return fh.Body.from_file(tmp_path / "deck.inp")

    return body


def edges(body):
    section = body._shape.section
    middles = section.middles.round(9)
    return {name: set(map(tuple, middles[tuple(rows.T)].tolist())) for name, rows in section.surfaces.items()}


def radii(body):
    """The least and greatest r of each region."""
    section = body._shape.section
    r = section.points[section.cells, 0]
    return {name: (r[section.region == n].min(), r[section.region == n].max()) for n, name in enumerate(body.regions)}


SURFACES = {
    "part and assembly": (
        assembled("*Surface, name=wet\n1, S4\n3, S4\n", "*Surface, name=WET\nDisc-1.2, S2\nRig.Disc-1.4, S2\n"),
        {"WET": RIM, "Disc-1.wet": BORE},
    ),
    "node sets in both": (
        assembled("*Nset, nset=wet\n1, 4, 7\n", "*Nset, nset=wet, instance=Disc-1\n3, 6, 9\n"),
        {"wet": RIM, "Disc-1.wet": BORE},
    ),
    "a surface against the part's node set": (
        assembled("*Nset, nset=wet\n1, 4, 7\n", "*Surface, name=wet\nDisc-1.2, S2\nDisc-1.4, S2\n"),
        {"wet": RIM, "Disc-1.wet": BORE},
    ),
    "element sets in both": (
        assembled(
            "*Elset, elset=_s, internal\n1, 2\n",
            "*Elset, elset=_s, internal, instance=Disc-1\n2, 4\n*Surface, name=a\n_s, S2\n"
            "*Surface, name=b\nDisc-1._s, S1\n*Elset, elset=_t, internal, instance=Disc-1\n_s\n"
            "*Surface, name=c\n_t, S1\n",
        ),
        {"a": RIM, "b": BASE, "c": BASE},
    ),
    "reference points have their own numbers": (
        assembled(RIM_CARD, "*Node, nset=pins\n1, 0., 0.\n2, 0., 1.\n*Nset, nset=more\n1, 2\n"),
        {"rim": RIM},
    ),
    "the mesh is in the instance": (assembled(instance=MESH + RIM_CARD, mesh=""), {"rim": RIM}),
    "a quoted instance": (
        assembled(HALVES, '*Surface, name=rim\n"Disc 1".tyre, S2\n').replace("Disc-1", '"Disc 1"'),
        {"rim": RIM},
    ),
    "no label": (MESH + HALVES + "*Surface, name=skin\ntyre,\n", {"skin": RIM | {(5, 0), (5, 2)}}),
    "no elements": (MESH + "*Surface, name=skin\n,\n", {"skin": RIM | BORE | TOP | BASE}),
    "some labels": (MESH + "*Surface, name=a\n1\n4, S3\n", {"a": {(2, 0.5), (3, 0), (5, 2)}}),
    "combined": (
        MESH + "*Surface, name=u, combine=union\nrim,\nbore\n" + RIM_CARD + BORE_CARD + "*Surface, name=one\n2\n"
        "*Surface, name=i, combine=intersection\nu, one\n*Surface, name=d, combine=Difference\none, u\n",
        {"rim": RIM, "bore": BORE, "one": {(5, 0), (6, 0.5)}, "u": RIM | BORE, "i": {(6, 0.5)}, "d": {(5, 0)}},
    ),
    "combined across scopes": (
        assembled(BORE_CARD, "*Surface, name=bore\nDisc-1.2, S2\n*Surface, name=u, combine=union\nbore, Disc-1.bore\n"),
        {"bore": {(6, 0.5)}, "Disc-1.bore": BORE, "u": BORE | {(6, 0.5)}},
    ),
    "combined nodes": (
        MESH + "*Surface, name=a, type=node\n1, 1.\n2\n*Surface, name=b, type=node\n2\n3\n"
        "*Surface, name=u, combine=union\na, b\n",
        {"a": {(3, 0)}, "b": {(5, 0)}, "u": BASE},
    ),
    "CalculiX shell": (
        SHELLS + "*Surface, name=a\n1, S3\n2, S4\n4, S5\n3, S6\n",
        {"a": {(3, 0), (6, 0.5), (5, 2), (2, 1.5)}},
    ),
    "Abaqus shell": (
        SHELLS + "*Surface, name=a\n1, E1\n2, E2\n*Surface, name=b\n3, EDGE\n",
        {"a": {(3, 0), (6, 0.5)}, "b": {(2, 1.5), (3, 2)}},
    ),
    "lines": (MESH + "*Element, type=SAX1\n5, 3, 6\n6, 6, 9\n*Surface, name=a\n5, SPOS\n6\n", {"a": RIM}),
    "beams with a third node": (MESH + "*Element, type=B31, elset=a\n5, 3, 6, 1\n6, 6, 9, 1\n", {"a": RIM}),
    "a set of lines named as gmsh would": (
        MESH + HALVES + "*Element, type=T2D2, elset=Line1\n5, 1, 2\n6, 2, 3\n",
        {"Line1": BASE},
    ),
    "quotes": (
        MESH + '*Elset, elset="a, b=c"\n2, 4\n*Surface, name="x, hot"\n"a, b=c", S2\n'
        '*Surface, name="x, Hot"\n1, S4\n3, S4\n',
        {"x, hot": RIM, "x, Hot": BORE},
    ),
    "named again": (MESH + RIM_CARD + BORE_CARD.replace("bore", "RIM"), {"rim": RIM | BORE}),
    "a comma and then data": (MESH + HALVES + "*Surface, name=rim,\ntyre, S2\n", {"rim": RIM}),
    "a comma and then options": (
        MESH + "*Nset,\n** why\n nset=top,\n generate\n7, 9\n*Surface,\nname=rim\n2, S2\n4, S2\n",
        {"rim": RIM, "top": TOP},
    ),
    "blanks and short forms": (
        MESH + "* N SET, NS = top, GEN\n7, 9\n*SURF, NA=rim, TYPE=ELEM\n2, s2\n4, s2\n",
        {"rim": RIM, "top": TOP},
    ),
    "out of order": (
        "*Surface, name=rim\ne, S2\n*Elset, elset=e, generate\n2, 400, 2\n" + CELLS + NODES,
        {"rim": RIM},
    ),
    "an edge set of CAE": (MESH + "*Nset, nset=top\n7, 8, 9\n*Elset, elset=top\n3, 4\n", {"top": TOP}),
    "numbers": (
        MESH.replace("9, 6., 2.", "9, .6D1, 20.-1").replace("4, 5, 6, 9", "4, 5, 6,\n9") + RIM_CARD,
        {"rim": RIM},
    ),
}


@pytest.mark.parametrize(("text", "expected"), SURFACES.values(), ids=SURFACES)
def test_surfaces(read, text, expected):
    body = read(text)
    assert (edges(body), body._shape.remarks) == (expected, ())


def test_a_flux_heats_only_the_surface_of_the_assembly(read):
    """Steady conduction in a tube: T = q b ln(r / a) / k."""
    body = read(SURFACES["part and assembly"][0])
    solution = fh.Problem(body, fh.Material(3), [fh.HeatFlux("WET", 5), fh.Temperature("Disc-1.wet", 0)]).solve()
    assert solution.temperature(6, 0, 1) == pytest.approx(10 * np.log(3), rel=1e-3)


BOTH = {"hub": (2, 4), "tyre": (4, 6)}
REGIONS = {
    "the assembly's set is another": (
        assembled(SECTIONS, "*Nset, nset=hub, instance=Disc-1\n7, 8, 9\n*Elset, elset=hub, instance=Disc-1\n3, 4\n"),
        BOTH,
    ),
    "no sections": (
        assembled("*Elset, elset=a\n1, 3\n", "*Elset, elset=a, instance=Disc-1\n2, 4\n"),
        {"Disc-1.a": (2, 4), "a": (4, 6)},
    ),
    "sections in the instance": (assembled(HALVES, instance=SECTIONS.removeprefix(HALVES)), BOTH),
    **{
        kind: (MESH + "*Elset, elset=_x\n1, 2\n*Surface, name=x\n_x, S1\n" + SECTIONS.replace("Solid", kind), BOTH)
        for kind in ("Shell", "Membrane", "Shell General")
    },
    "a section of lines alone": (
        MESH + HALVES + "*Element, type=T2D2, elset=wire\n5, 1, 2\n*Solid Section, elset=wire\n",
        BOTH,
    ),
    "the whole body and the nodes of regions": (
        MESH.replace("*Node", "*Node, nset=Nall").replace("DCAX4", "CAX4, elset=Eall")
        + SECTIONS
        + "*Nset, nset=hub, elset=hub\n*Nset, nset=probe\n5\n",
        BOTH,
    ),
}


@pytest.mark.parametrize(("text", "expected"), REGIONS.values(), ids=REGIONS)
def test_regions(read, text, expected):
    body = read(text + RIM_CARD)
    assert (radii(body), body._shape.remarks) == (expected, ())


PLACES = {
    "shifted": (assembled(instance="1., -3., 0.\n"), (3, 7), (-3, -1), {(7, -2.5), (7, -1.5)}),
    "not turned": (assembled(instance="0, 0, 0\n0, 0, 0, 0, 0, 1, 0\n"), (2, 6), (0, 2), RIM),
    # (x + 1, y) goes to (5 - y, x + 1 - 5).
    "shifted, then turned": (
        assembled(instance="1, 0, 0\n5, 0, 0, 5, 0, 2, 90\n"),
        (3, 5),
        (-2, 2),
        {(4.5, 2), (3.5, 2)},
    ),
    "turned into the x-z plane": (assembled(instance="\n0, 0, 0, 1, 0, 0, 90\n"), (2, 6), (0, 2), RIM),
    "a shifted system": ("*System\n1., 1.\n" + MESH, (3, 7), (1, 3), {(7, 1.5), (7, 2.5)}),
    "a turned system": ("*System\n5, 0, 0, 5, 3, 0\n" + MESH, (3, 5), (2, 6), {(4.5, 6), (3.5, 6)}),
    "a flipped system": ("*System\n0, 0, 0, 1, 0, 0\n3, -1, 0\n" + MESH, (2, 6), (-2, 0), {(6, -0.5), (6, -1.5)}),
    "a system that is ended": ("*System\n1., 1.\n*System\n" + MESH, (2, 6), (0, 2), RIM),
    "rectangular": (MESH.replace("*Node", "*Node, system=R"), (2, 6), (0, 2), RIM),
    "cylindrical": (
        MESH.replace("9, 6., 2.", "*Node, system=C\n9, 6.324555320337, 18.434948822922"),
        (2, 6),
        (0, 2),
        RIM,
    ),
}


@pytest.mark.parametrize(("text", "r", "z", "rim"), PLACES.values(), ids=PLACES)
def test_places(read, text, r, z, rim):
    body = read(text + RIM_CARD)
    np.testing.assert_allclose(body.bounds, (r, z), atol=1e-9)
    assert body.volume == pytest.approx(pi * (r[1] ** 2 - r[0] ** 2) * (z[1] - z[0]))
    assert edges(body) == {"rim": rim}


LEFT_OUT = {
    "inside": (MESH + "*Surface, name=x\n1, S2\n", "inside the body"),
    "partly inside": (MESH + "*Surface, name=x\n1, S2\n1, S1\n", "inside the body"),
    "empty": (MESH + "*Surface, name=x\n", "no element or edge"),
    "an empty set": (MESH + "*Elset, elset=x\n77\n", "no element or edge"),
    "analytical": (MESH + "*Surface, type=SEGMENTS, name=x\nSTART, 0., 0.\nLINE, 1., 0.\n", "analytical"),
    "rigid": (MESH + "*Rigid Surface, type=SEGMENTS, name=x\nSTART, 0., 0.\n", "analytical"),
    "cropped": (MESH + "*Surface, name=x, crop\nrim\n0, 0, 0, 9, 1, 1\n", "cropped"),
    "the flat of a shell": (SHELLS + "*Surface, name=x\n1, SPOS\n1, E1\n", "not those of edges"),
    "the flat of a CalculiX shell": (SHELLS + "*Surface, name=x\n1, S1\n", "not those of edges"),
    "nodes inside": (MESH + "*Nset, nset=x\n2, 5, 8\n", "along the boundary"),
    "a surface of one node": (MESH + "*Surface, name=x, type=NODE\n1\n", "along the boundary"),
    "lines adrift": (MESH + "*Element, type=T2D2, elset=x\n5, 1, 3\n", "not edges"),
    "no section": (MESH + SECTIONS + "*Elset, elset=x\n1\n", "SOLID SECTION"),
    "a second name": (MESH + HALVES + "*Elset, elset=x\n1, 3\n", "same elements"),
    "an idle part": ("*Part, name=x\n" + MESH.replace("DCAX4", "C3D4") + "*End Part\n" + assembled(), "INSTANCE"),
}


@pytest.mark.parametrize(("text", "cause"), LEFT_OUT.values(), ids=LEFT_OUT)
def test_what_is_left_out_is_named(read, text, cause):
    body = read(text + "*Surface, name=rim\n2, E2\n4, E2\n" if "S4R" in text else text + RIM_CARD)
    (note,) = body._shape.remarks
    assert ("'x';" in note, cause in note, edges(body)) == (True, True, {"rim": RIM})


def test_a_surface_keeps_its_name_against_a_set(read):
    for text in (
        MESH + RIM_CARD + "*Nset, nset=rim\n1, 4, 7\n",
        MESH + "*Nset, nset=rim\n1, 4, 7\n*Surface, name=rim, type=node\n3\n6\n9\n",
        MESH + "*Surface, name=rim, type=node\n1\n4\n" + RIM_CARD,
        assembled(RIM_CARD, "*Nset, nset=rim, instance=Disc-1\n1, 4, 7\n"),
    ):
        body = read(text)
        assert edges(body) == {"rim": RIM}
        assert "Rename the set" in body._shape.remarks[0]
    assert not read(MESH + RIM_CARD + "*Nset, nset=rim\n3, 6, 9\n")._shape.remarks


def test_a_name_that_the_assembly_cannot_use_does_not_pass_to_the_part(read):
    body = read(assembled(RIM_CARD, "*Surface, name=rim, type=segments\n*Surface, name=u, combine\nrim, Disc-1.rim\n"))
    assert edges(body) == {"Disc-1.rim": RIM}
    assert [note.split("'")[1] for note in body._shape.remarks] == ["rim", "u"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MESH + "*Surface, name=x\nnone, S2\n", "line 16: The element set 'none' is not defined"),
        (MESH + "*Surface, name=x\n8, S2\n", "no element 8"),
        (MESH + "*Surface, name=x\n2, F2\n", "no face F2"),
        (MESH + "*Element, type=CAX3\n5, 1, 2, 5\n*Surface, name=x\n5, S4\n", "triangle element has no face S4"),
        (MESH + "*Surface, name=x\n2, S2, 4, S2\n", "too long"),
        (MESH + "*Surface\nname=x\n2, S2\n", "NAME= is missing"),
        (MESH + '*Surface, name="x\n2, S2\n', "not closed"),
        (MESH + RIM_CARD + "*Surface, name=x, combine=xor\nrim\n", "UNION, INTERSECTION"),
        (MESH + RIM_CARD + "*Surface, name=n, type=node\n1\n*Surface, name=x, combine=union\nrim, n\n", "either all"),
        (MESH + "*Solid Section, elset=none\n", "'none' is not defined"),
        (MESH + "*Nset, nset=x, input=more.inp\n", "may hold part of the mesh"),
        (MESH + "*Nset, nset=x, generate\n9, 1\n", "the first, the last"),
        (MESH + "*Node\n1, 0., 0.\n", "Node 1 is defined twice"),
        (MESH + CELLS, "Element 1 is defined twice"),
        (MESH.replace("6., 2.", "<r>, 2."), "'<r>' is not a number"),
        (MESH.replace("1, 1, 2, 5, 4", "1, 1, 2, 5"), "Element 1 does not have 4 nodes"),
        (MESH.replace("*Node", "*Node, system=S"), "rectangular"),
        (assembled(assembly="*Instance, name=Disc-2, part=Disc\n*End Instance\n"), "overlap near r = "),
        (assembled(assembly="*Nset, nset=x, instance=Disc-2\n1\n"), "no instance Disc-2"),
        (assembled().replace("part=Disc", "part=Pad"), "no part 'Pad'"),
        (assembled(instance="0, 0, 0\n1, 1, 1, 1, 1, 1, 30\n"), "do not define an axis"),
        (assembled(instance="-3, 0, 0\n"), "crosses the axis"),
        ("*Part, name=a\n*End Part\n*Part, name=b\n*End Part\n", "several parts"),
    ],
    ids=lambda value: value if "\n" not in value else "",
)
def test_refusals(read, text, cause):
    with pytest.raises(fh.InputError, match=cause):
        read(text)


def test_included_files_are_followed_and_absent_ones_passed_over(read, tmp_path):
    (tmp_path / "mesh").mkdir()
    (tmp_path / "mesh/nodes.inp").write_text(NODES.partition("\n")[2])
    (tmp_path / "mesh/all.inp").write_text("*Node, input=nodes.inp\n" + CELLS)
    body = read(f"*Include, input=mesh\\all.inp\n{RIM_CARD}*Material, name=steel\n*Include, input=steel.inp\n")
    assert edges(body) == {"rim": RIM}
    assert "'steel.inp' is not there" in body._shape.remarks[0]
    with pytest.raises(fh.InputError, match="includes itself"):
        read("*Include, input=deck.inp\n")


def test_springs_are_passed_over(read):
    body = read(MESH + RIM_CARD + "*Node\n20, 9., 9.\n*Element, type=SPRINGA, elset=mount\n9, 9, 20\n")
    assert body.volume == pytest.approx(64 * pi)
    assert "SPRINGA" in body._shape.remarks[0]


def test_instances_that_touch_are_joined_though_their_nodes_differ(read):
    """The second stands on the first, half a cell further out."""
    second = "*Instance, name=Disc-2, part=Disc\n1., 2., 0.\n*End Instance\n"
    body = read(assembled(assembly=second + "*Surface, name=foot\nDisc-1.1, S1\nDisc-1.2, S1\n"))
    assert radii(body) == {"Disc-1": (2, 6), "Disc-2": (3, 7)}
    source, contact = fh.Source(1, region="Disc-2"), fh.Contact(body.regions, 0.01)
    problem = fh.Problem(body, fh.Material(1e4), [fh.Temperature("foot", 0)], sources=[source], contacts=[contact])
    assert problem.solve().max() == pytest.approx(80 * pi / (27 * pi * 0.01), rel=1e-3)


FLANKS = RIM_CARD + BORE_CARD + "*Surface, name=pins, type=NODE\n3\n6\n9\n"
ABOVE = "*Instance, name=Disc-2, part=Disc\n0., 2., 0.\n*End Instance\n"
UPPER_RIM = {(r, z + 2) for r, z in RIM}


@pytest.mark.parametrize(
    ("combined", "expected"),
    [
        ("UNION\nDisc-1.bore, Disc-2.rim\n", BORE | UPPER_RIM),
        ('UNION\n"Disc-1.bore"\nRig.Disc-2.rim,\n', BORE | UPPER_RIM),
        ("UNION\nDisc-2.rim\n", UPPER_RIM),
        ("UNION\nDisc-1.pins, Disc-2.pins\n", RIM | UPPER_RIM),
        ("INTERSECTION\nrims, Disc-2.rim\n", UPPER_RIM),
        ("DIFFERENCE\nrims, Disc-2.rim\n", RIM),
        ("DIFFERENCE\nDisc-2.rim, Disc-1.bore\n", UPPER_RIM),
    ],
)
def test_surfaces_are_combined_across_instances(read, combined, expected):
    rims = "*Surface, name=rims, combine=UNION\nDisc-1.rim, Disc-2.rim\n"
    assert edges(read(assembled(FLANKS, f"{ABOVE}{rims}*Surface, name=hot, combine={combined}")))["hot"] == expected


def test_a_set_of_nodes_from_the_elements_of_another_instance(read):
    body = read(assembled(FLANKS + HALVES, ABOVE + "*Nset, nset=inside, elset=Disc-2.hub\n"))
    assert body.volume == pytest.approx(128 * pi)


def test_a_surface_that_fails_in_one_instance_is_not_used_in_part(read):
    body = read(assembled(RIM_CARD, ABOVE + "*Surface, name=hot\nDisc-1.2, S2\nDisc-2.2, S6\n"))
    assert "hot" not in body.surfaces
    assert "'hot'; the face labels" in body._shape.remarks[0]


@pytest.mark.parametrize(
    ("shift", "cause"),
    [
        ("3.99, 0.", "'Disc-1' and 'Disc-2' overlap evenly by 0.01 m .* press fit"),
        ("3.998, 0.7", "overlap evenly by 0.002 m"),
        ("3., 0.5", "pieces of the mesh overlap"),
        ("0.5, 1.99", "pieces of the mesh overlap"),
    ],
)
def test_an_even_overlap_on_the_radius_is_a_press_fit(read, shift, cause):
    with pytest.raises(fh.InputError, match=cause):
        read(assembled(assembly=f"*Instance, name=Disc-2, part=Disc\n{shift}, 0.\n*End Instance\n"))
