"""One part, drawn in many ways among decoys, gives the same body or a refusal."""

import random
from itertools import pairwise
from math import pi

import ezdxf
import pytest

import femheat as fh

LAYOUTS = 150
FLANK = [(19, 0), (20, 1), (20, 30), (12, 30), (12, 70), (8, 90)]  # [r, z] in mm, round a bore of 4 or none
SOLID = pi / 3 * sum((a * a + a * b + b * b) * (top - low) for (a, low), (b, top) in pairwise(FLANK))
AXIS_MARKS = ["chain", "by pattern", "by layer", "in pieces", "endless", "short"]
PLAIN_MARKS = ["dashed", "unbroken", "exploded", "construction"]
DECOYS = ["frame", "beside", "across", "through", "mark", "construction", "hidden", "slanting", "origin"]
CHAIN = {"linetype": "CENTER"}


class Layout:
    def __init__(self, seed):
        self.random = chance = random.Random(seed)
        self.bore, self.lying = chance.choice([0, 4]), chance.random() < 0.5
        self.view = chance.choice(["half", "other half", "whole", "with edges"])
        self.units, self.scale = chance.choice([(4, 1.0), (1, 1 / 25.4), (6, 1e-3)])
        self.shift = chance.choice([(0, 0), (0, -45), (150, 80), (-333.3, 1000), (70, 0)])
        self.mark = chance.choice(AXIS_MARKS + PLAIN_MARKS + [None] * (self.shift[0] == 0))
        # The only centre line of a sheet, beside the part, is no decoy: that is a true drawing of a larger ring.
        decoys = DECOYS if self.mark else [each for each in DECOYS if each not in ("beside", "through")]
        self.decoys = chance.sample(decoys, chance.choice([0, 0, 1, 1, 2]))
        must_say = self.lying and self.mark not in AXIS_MARKS  # With no centre line, y is the stated default.
        self.axis = ("x" if self.lying else "y") if must_say or chance.random() < 0.6 else None
        self.document = ezdxf.new(chance.choice(["R2000", "R2018"]), units=self.units)
        self.space = self.document.modelspace()
        for name, pattern in [("CENTER", [8, 5, -1, 1, -1]), ("G7", [9, 7, -1, 0, -1]), ("G2", [3, 2, -1])]:
            self.document.linetypes.add(name, pattern)
        steps = [self.draw_part, self.draw_axis, self.draw_decoys]
        for step in chance.sample(steps, len(steps)):
            step()

    def at(self, r, z):
        x, y = self.scale * (r + self.shift[0]), self.scale * (z + self.shift[1])
        return (y, x) if self.lying else (x, y)

    def line(self, start, end, style=None):
        self.space.add_line(self.at(*start), self.at(*end), style)

    def endless(self, r, style=None):
        self.space.add_xline(self.at(r, 500), (1, 0) if self.lying else (0, 1), style)

    def draw_part(self):
        half = [(self.bore, 0), *FLANK, (self.bore, 90), *[(self.bore, 0)] * bool(self.bore)]
        for side in {"half": [1], "other half": [-1]}.get(self.view, [1, -1]):
            points = [self.at(side * r, z) for r, z in half]
            self.draw_chain(points)
            if self.view == "with edges" and self.bore:
                self.space.add_hatch().paths.add_polyline_path(points)
        if self.view == "with edges":
            for r, z in [(4, 0), (4, 90)] if self.bore else FLANK[1:-1]:
                self.line((-r, z), (r, z))

    def draw_chain(self, points):
        form = self.random.choice(["lines", "polyline", "old polyline", "block"])
        if form == "lines":
            for ends in self.random.sample(list(pairwise(points)), len(points) - 1):
                self.space.add_line(*self.random.sample(ends, 2))
        elif form == "polyline":
            self.space.add_lwpolyline([(*each, self.random.choice([0, 1e-12, -1e-16])) for each in points], "xyb")
        elif form == "old polyline":
            self.space.add_polyline2d(points)
        else:
            block = self.document.blocks.new_anonymous_block()
            block.add_lwpolyline([(y / 2, (x - 7) / 4) for x, y in points])
            self.space.add_blockref(block.name, (7, 0), {"rotation": 90, "xscale": 2, "yscale": -4})

    def draw_axis(self):
        styles = {"chain": CHAIN, "by pattern": {"linetype": "G7"}, "by layer": {"layer": "Mittellinien"}}
        styles |= {"dashed": {"linetype": "G2"}, "unbroken": {}}
        if self.mark in styles:
            self.line((0, -5), (0, 95), styles[self.mark])
        elif self.mark in ("in pieces", "exploded"):
            for z in range(-7, 95, 11):
                self.line((0, z), (0, z + 9), CHAIN if self.mark == "in pieces" else None)
        elif self.mark == "short":
            self.line((0, -5), (0, 55), CHAIN)
        elif self.mark:
            self.endless(0, CHAIN if self.mark == "endless" else None)

    def draw_decoys(self):
        self.space.add_text("Shaft").set_placement(self.at(30, 30))
        lines = {
            "beside": [((45, -5), (45, 95), CHAIN)],
            "across": [((-25, 45), (25, 45), CHAIN)],
            "through": [((16, -5), (16, 95), CHAIN)],
            "mark": [((55, 20), (65, 20), CHAIN), ((60, 15), (60, 25), CHAIN)],
            "hidden": [((15, 0), (15, 30), {"linetype": "G2"})],
            "slanting": [((25, -5), (40, 95), CHAIN)],
        }
        for each in self.decoys:
            for line in lines.get(each, []):
                self.line(*line)
        if "frame" in self.decoys:
            corners = [self.at(*each) for each in [(-60, -40), (200, -40), (200, 150), (-60, 150)]]
            self.space.add_lwpolyline(corners, close=True, dxfattribs={"layer": "border"})
        if "construction" in self.decoys:
            self.endless(20)
        if "origin" in self.decoys:
            for x, y in [(3 * self.scale, 0), (0, 3 * self.scale)]:
                self.space.add_line((-x, -y), (x, y), CHAIN)

    @property
    def is_plain(self):
        """Nothing in it is open to doubt."""
        return self.mark in AXIS_MARKS and not self.decoys and (self.axis or not self.lying)


@pytest.mark.parametrize("seed", range(LAYOUTS))
def test_the_same_body_or_a_refusal(tmp_path, seed):
    layout = Layout(seed)
    layout.document.saveas(tmp_path / "part.dxf")
    try:
        body = fh.Body.from_file(tmp_path / "part.dxf", axis=layout.axis)
    except fh.InputError:
        assert not layout.is_plain
        body = fh.Body.from_file(tmp_path / "part.dxf", axis=settling_axis(layout), layer="0")
    (inner, outer), (bottom, top) = body.bounds
    assert body.volume == pytest.approx(1e-9 * (SOLID - 90 * pi * layout.bore**2))
    assert (inner, outer, top - bottom) == pytest.approx((1e-3 * layout.bore, 0.02, 0.09))


def settling_axis(layout):
    return f"{'y' if layout.lying else 'x'} = {layout.scale * layout.shift[0]:.10g}"
