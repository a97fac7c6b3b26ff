"""The curves of ezdxf's entities as polylines."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from femheat._arrays import Floats
from femheat.errors import InputError
from femheat.model.curves import extent, traced

CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE")
_FRAME_OF_SPLINE = 16  # the flag of a polyline's vertex that steers the curve, and is not on it

Placing = Callable[[Any], Floats]  # from points [x, y, z] of a block to [x, y] on the sheet


def lines_of(entity: Any, placed: Placing) -> Iterator[Floats]:
    """One polyline [x, y] on the sheet for each of its lines, arcs or curves."""
    kind = entity.dxftype()
    if kind == "LINE":
        yield placed([entity.dxf.start, entity.dxf.end])
    elif kind == "SPLINE":
        yield _spline(entity.construction_tool(), placed)
    elif kind in ("LWPOLYLINE", "POLYLINE"):
        yield from _polyline(entity, placed)
    else:
        yield _ellipse(entity, placed)


def _spline(spline: Any, placed: Placing) -> Floats:
    from scipy.interpolate import BSpline

    points, knots = placed(list(spline.control_points)), np.array(spline.knots())
    weights = np.array(spline.weights() or [1.0] * len(points))[:, None]
    rational = BSpline(knots, np.hstack([points * weights, weights]), spline.degree)
    inner = np.unique(knots[spline.degree : len(points) + 1])
    places = np.interp(np.arange(4 * len(inner) - 3) / 4, np.arange(len(inner)), inner)
    return traced(lambda at: (found := rational(at))[:, :2] / found[:, 2:], places, 2 * extent(points))


def _ellipse(entity: Any, placed: Placing) -> Floats:
    from ezdxf.math import ConstructionEllipse

    kind, given = entity.dxftype(), entity.dxf
    if kind == "ELLIPSE":
        arc = entity.construction_tool()
    else:
        angles = (given.start_angle, given.end_angle) if kind == "ARC" else (0.0, 360.0)
        arc = ConstructionEllipse.from_arc(given.center, abs(given.radius), given.extrusion, *angles)
    centre, *ends = placed([arc.center, arc.center + arc.major_axis, arc.center + arc.minor_axis])
    major, minor = np.array(ends) - centre
    places = arc.start_param + np.linspace(0, arc.param_span, 9)
    size = 4 * np.abs([major, minor]).max() * min(arc.param_span, 1.0)
    return traced(lambda at: centre + np.outer(np.cos(at), major) + np.outer(np.sin(at), minor), places, size)


def _polyline(entity: Any, placed: Placing) -> Iterator[Floats]:
    if entity.dxftype() == "LWPOLYLINE":
        points, bulges = list(entity.vertices_in_wcs()), [bulge for (bulge,) in entity.get_points("b")]
    elif entity.is_2d_polyline or entity.is_3d_polyline:
        drawn = [each for each in entity.vertices if not each.dxf.flags & _FRAME_OF_SPLINE]
        if entity.vertices and not drawn:
            raise InputError("A spline-fitted polyline has only its frame. Convert it to a spline, and save it again.")
        points, bulges = [each.dxf.location for each in drawn], [each.dxf.bulge for each in drawn]
        points = list(entity.ocs().points_to_wcs(points)) if entity.is_2d_polyline else points
    else:  # a mesh of faces
        return
    normal = entity.ocs().uz
    for (start, end), bulge in zip(pairwise(points + points[:1] if entity.is_closed else points), bulges, strict=False):
        a, b, left = placed([start, end, start + normal.cross(end - start)])
        yield _bulged(a, b, left, bulge) if bulge and start != end else np.array([a, b])


def _bulged(start: Floats, end: Floats, left: Floats, bulge: float) -> Floats:
    """The arc on a chord, whose end would be at `left` after a quarter turn about its start.

    It is found from the chord, since the centre of a nearly straight arc is too far away to keep any digits.
    """
    half = 2 * np.arctan(bulge)  # of the angle through which it turns

    def arc(share: Floats) -> Floats:
        chord, turn = share * np.sinc(share * half / np.pi) / np.sinc(half / np.pi), (share - 1) * half
        return start + np.outer(chord * np.cos(turn), end - start) + np.outer(chord * np.sin(turn), left - start)

    places = np.linspace(0, 1, 9)
    return traced(arc, places, 4 * extent(arc(places)))
