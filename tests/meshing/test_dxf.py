"""DXF drawings, made here with ezdxf, against closed forms."""

import random
from math import pi

import ezdxf
import numpy as np
import pytest

import femheat as fh
from femheat.meshing.dxf import sheet

RING = [(10, 0), (30, 0), (30, 10), (10, 10)]  # of 8000 π mm³
SHAFT = [(0, 0), (10, 0), (10, 60), (5, 60), (5, 100), (0, 100)]  # of 7000 π mm³
CHAIN = {"linetype": "CENTER"}


@pytest.fixture
def drawing(tmp_path):
    def read(draw, units=4, **keys):
        document = ezdxf.new(setup=["linetypes"], units=units)
        draw(document.modelspace())
        document.saveas(tmp_path / "part.dxf")
        return fh.Body.from_file(tmp_path / "part.dxf", **keys)

    return read


def shuffled(space):
    rng = random.Random(1)
    for a, b in rng.sample(list(zip(RING, RING[1:] + RING[:1], strict=True)), 4):
        space.add_line(*rng.sample([a, np.add(b, 0.001 * np.subtract(a, b))], 2))
    space.add_text("Ring")
    space.add_hatch().paths.add_polyline_path(RING)
    space.add_linear_dim((0, 20), RING[0], RING[1]).render()


def whole(space):
    space.add_lwpolyline(RING, close=True)
    space.add_lwpolyline([(-r, z) for r, z in RING], close=True)


def in_a_block(space):
    space.doc.blocks.new("ring").add_lwpolyline([(r / 2 - 5, z / 2) for r, z in RING], close=True)
    space.add_blockref("ring", (10, 0), {"xscale": 2, "yscale": 2})


def off_the_origin(space):
    space.add_lwpolyline([(r + 100, z) for r, z in RING], close=True)
    space.add_line((100, -5), (100, 15), {"linetype": "CENTER"})


def cavity(space):
    space.add_lwpolyline(RING, close=True)
    space.add_circle((20, 5), 2)


def framed(space):
    space.add_lwpolyline(RING, close=True, dxfattribs={"layer": "part"})
    space.add_lwpolyline([(1, -9), (99, -9), (99, 99), (1, 99)], close=True, dxfattribs={"layer": "frame"})


@pytest.mark.parametrize(
    ("draw", "volume"),
    [
        (shuffled, 8000),
        (whole, 8000),
        (in_a_block, 8000),
        (off_the_origin, 8000),
        (cavity, 8000 - 160 * pi),
        (lambda space: space.add_lwpolyline([(5, 0), (5, 4), (9, 4), (9, 6)]), 100 + 162),
        (lambda space: space.add_ellipse((0, 0), (0, 6), 0.5), 4 / 3 * 9 * 6),
        (lambda space: space.add_open_spline([(0, 0), (4, 0), (8, 4)], degree=2), 128),  # z = r²/16
    ],
    ids=lambda each: getattr(each, "__name__", ""),
)
def test_drawings(drawing, draw, volume):
    body = drawing(draw)
    assert body.volume == pytest.approx(1e-9 * pi * volume, rel=1e-6)
    solution = fh.Problem(body, fh.Material(1), [fh.Temperature("all", "1000*z")])
    with pytest.warns(fh.FemheatWarning) if body._shape.remarks else np.errstate():
        assert solution.solve().max() == pytest.approx(1000 * body.bounds[1][1], abs=1e-2)


def test_the_unit_and_the_layer(drawing):
    assert drawing(framed, units=1, layer="PART").volume == pytest.approx(8000 * pi * 0.0254**3)
    assert drawing(whole, units=0, unit="cm").volume == pytest.approx(8e-3 * pi)


@pytest.mark.parametrize(
    ("draw", "keys", "cause"),
    [
        (whole, {"units": 0}, "which unit"),
        (framed, {}, "'part' and 'frame' could hold it"),
        (framed, {"layer": "prat"}, "no lines on a layer 'prat'"),
        (lambda space: space.add_circle((1, 0), 5), {}, "do not mirror"),
        (lambda space: (whole(space), space.add_line((10, 0), (30, 10))), {}, "mirror"),
        (lambda space: space.add_text("empty"), {}, "no unbroken lines"),
        (lambda space: [space.add_line((1, i), (2, i)) for i in range(sheet.MAX_LINES + 1)], {}, "more than 3,000"),
    ],
)
def test_refused_drawings(drawing, draw, keys, cause):
    with pytest.raises(fh.InputError, match=cause):
        drawing(draw, **keys)


def shaft(space, x=0, y=0, **style):
    """Its silhouette, standing on that point."""
    space.add_lwpolyline(
        [(x + r, y + z) for r, z in SHAFT[1:5] + [(-r, z) for r, z in SHAFT[4:0:-1]]], close=True, dxfattribs=style
    )


def in_rows(space):
    block = space.doc.blocks.new("channel", base_point=(3, 3))
    block.add_lwpolyline([(3, 3), (4, 3), (4, 4), (3, 4)], close=True)
    space.add_lwpolyline(RING, close=True)
    space.add_blockref("channel", (15, 2), {"yscale": 2}).grid((2, 3), (4, 5))


def spline_fitted(space):
    line = space.add_polyline2d([], close=True, dxfattribs={"flags": 4})
    line.append_vertices([(0, 0), (50, 50), (9, 70)], {"flags": 16})
    line.append_vertices(RING, {"flags": 8})


def seen_from_behind(space):
    """With the extrusion -z, x and the sense of an arc are reversed. A half disc of radius 5 is added at r = 30."""
    points = [(-10, 0, 0), (-30, 0, -1), (-30, 10, 0), (-10, 10, 0)]
    space.add_lwpolyline(points, "xyb", close=True, dxfattribs={"extrusion": (0, 0, -1)})


def side_view(space):
    shaft(space)
    space.add_line((-5, 60), (5, 60))
    space.add_line((-10, 20), (10, 20))


def sectional_view(space, hatched=True):
    for side in (1, -1):
        space.add_lwpolyline(half := [(side * r, z) for r, z in RING], close=True)
        if hatched:
            space.add_hatch().paths.add_polyline_path(half)
    for z in (0, 10):
        space.add_line((-10, z), (10, z))


def on_a_layer_named_for_axes(space):
    shaft(space, 150, 80, layer="Achse")
    space.add_line((150, 75), (150, 185), {"layer": "Achse"})


def in_a_frame(space):
    shaft(space, 150, 80)
    space.add_line((150, 75), (150, 185), CHAIN)
    space.add_lwpolyline([(0, 0), (420, 0), (420, 297), (0, 297)], close=True, dxfattribs={"layer": "frame"})


def dashes_of_its_block(space):
    shaft(space, 150, 80)
    space.doc.blocks.new("axis").add_line((0, 0), (0, 100), {"linetype": "BYBLOCK"})
    space.add_blockref("axis", (150, 80), CHAIN)


@pytest.mark.parametrize(
    ("draw", "volume"),
    [
        (in_rows, 8000 - 4 * (31 + 41 + 51)),
        (spline_fitted, 8000),
        (seen_from_behind, 8000 + 25 * pi * (30 + 20 / (3 * pi))),  # by Pappus's theorem
        (side_view, 7000),
        (sectional_view, 8000),
        (on_a_layer_named_for_axes, 7000),
        (in_a_frame, 7000),
        (dashes_of_its_block, 7000),
    ],
    ids=lambda each: getattr(each, "__name__", ""),
)
def test_ways_to_draw(drawing, draw, volume):
    assert drawing(draw).volume == pytest.approx(1e-9 * pi * volume, rel=1e-6)


@pytest.mark.parametrize("bulge", [1e-300, -1.2e-16, 1e-12, 1e-9, -1e-7, 1e-5])
def test_a_bulge_that_is_nearly_none(drawing, bulge):
    """The arc on a chord c adds an area of bulge c²/3."""
    body = drawing(lambda space: space.add_lwpolyline([*RING[:3], (10, 10, bulge)], "xyb", close=True))
    assert body.volume == pytest.approx(1e-9 * pi * (8000 + 20 * bulge * 100 / 3), rel=2e-8)
    assert len(body.surfaces) == 4


def keyed(space):
    points = [(140, 80), (160, 80), (160, 100), (157, 100), (157, 120), (160, 120), (160, 180), (140, 180)]
    space.add_lwpolyline(points, close=True)
    space.add_line((150, 75), (150, 185), CHAIN)


def with_a_hidden_bore(space, draw):
    draw(space)
    for r in (-2, 2):
        space.add_line((r, 0), (r, 100), {"linetype": "DASHED"})


@pytest.mark.parametrize(
    ("draw", "note"),
    [
        (keyed, "not about the centre line at x = 150, which runs through the part"),
        (lambda space: shaft(space, 150, 80), 'line of symmetry, set axis = "x = 150"'),
        (lambda space: with_a_hidden_bore(space, shaft), "Dashed lines within the body"),
        (lambda space: (shaft(space), space.add_circle((0, 30), 3)), "taken for cavities"),
        (lambda space: (shaft(space), space.add_mline(RING)), "MLINE cannot be read"),
        (side_view, "view from the side"),
    ],
)
def test_what_is_passed_over_or_in_doubt_is_said(drawing, draw, note):
    assert note in " ".join(drawing(draw)._shape.remarks)


def crossed(space):
    """A roller that is as symmetric about x as about y."""
    space.add_lwpolyline([(-10, -30), (10, -30), (10, 30), (-10, 30)], close=True)
    space.add_line((0, -35), (0, 35), CHAIN)
    space.add_line((-15, 0), (15, 0), CHAIN)


def between_two_centre_lines(space):
    off_the_origin(space)
    space.add_xline((150, 0), (0, 1), CHAIN)


@pytest.mark.parametrize(
    ("draw", "settings"),
    [
        (crossed, {"x": 18000, "x = 0": 6000}),
        (between_two_centre_lines, {"x = 100": 8000, "x = 150": 12000}),
    ],
)
def test_a_refusal_shows_the_keys_that_settle_it(drawing, draw, settings):
    with pytest.raises(fh.InputError, match="axis is not clear") as refusal:
        drawing(draw)
    for axis, volume in settings.items():
        assert f'"{axis}"' in str(refusal.value)
        body = drawing(draw, axis=axis)
        assert body.volume == pytest.approx(1e-9 * pi * volume)
        assert not body._shape.remarks


def slanting(space):
    space.add_lwpolyline([(100, 100), (160, 160), (150, 170), (90, 110)], close=True)
    space.add_line((90, 100), (160, 170), CHAIN)


def frame_on_the_same_layer(space):
    in_a_frame(space)
    space[-1].dxf.layer = "0"


@pytest.mark.parametrize(
    ("draw", "keys", "cause"),
    [
        (slanting, {}, "centre line at 45° to x.* turn the drawing"),
        (frame_on_the_same_layer, {}, "as in a frame"),
        (lambda space: sectional_view(space, hatched=False), {}, "branch"),
        (lambda space: with_a_hidden_bore(space, side_view), {}, "show a bore"),
        (lambda space: (side_view(space), space.add_circle((0, 40), 3)), {}, "a keyway or a hole"),
        (lambda space: (in_rows(space), space[-1].grid((30000, 30000), (0, 0))), {}, "50,000 entities"),
        (
            lambda space: (space.add_circle((20, 5), 2), space.add_line((30, 0), (30, 9))),
            {"axis": "x = 0"},
            "ends in the open",
        ),
        (whole, {"axis": "z = 3"}, "Unknown axis"),
    ],
)
def test_drawings_that_would_give_another_body_are_refused(drawing, draw, keys, cause):
    with pytest.raises(fh.InputError, match=cause):
        drawing(draw, **keys)
