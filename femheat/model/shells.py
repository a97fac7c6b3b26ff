"""The section between generators: one region between each and the next, from the inside out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from femheat._arrays import Floats
from femheat.errors import InputError
from femheat.model import curves, generators
from femheat.model.curves import Curve
from femheat.model.generators import CROWD, POLE, Generator


def region_names(interfaces: object, regions: object) -> tuple[str, ...]:
    if not isinstance(interfaces, list | tuple | np.ndarray) or getattr(interfaces, "ndim", 1) == 0:
        raise InputError("interfaces must be a list of generators, from the inside out, such as [0.27].")
    if regions is None and not len(interfaces):
        return ("body",)
    names = list(regions) if isinstance(regions, list | tuple | np.ndarray) else []
    if len(names) != len(interfaces) + 1 or not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError(
            f"With {len(interfaces)} interface(s), regions must be a list of {len(interfaces) + 1} name(s), from the "
            'inside out, as in interfaces = [0.27], regions = ["core", "shell"]. '
            "An interface made of points needs its own brackets: [[[r, z], ...]]."
        )
    return tuple(map(str, names))


def section_curves(
    outer: Generator,
    inner: Generator | None,
    interfaces: Sequence[Generator],
    z: tuple[float, float] | None,
) -> tuple[list[Curve], tuple[str, ...]]:
    """The anticlockwise boundary (bottom, outer, top, inner), then the interfaces; and notes. Shell i is region i."""
    between = {f"interface {number}": each for number, each in enumerate(interfaces, 1)}
    given = {"outer": outer, "inner": 0.0 if inner is None else inner, **between}
    traced, notes = generators.polylines(given, z)
    names = ["inner", *between, "outer"]
    lines = [traced[name] for name in names]
    size = curves.extent(np.vstack(lines))
    _join(lines, size)
    for (inner_name, inside), (name, outside) in pairwise(zip(names, lines, strict=True)):
        _check_order(name, outside, inner_name, inside, size)

    def split(name: str, points: Floats) -> list[Curve]:
        if (points[0] == points[-1]).all():
            return []
        return curves.split_at_corners(name, points, size, generators.corner_angle(given.get(name, 0.0)))

    def face(name: str, region: int, *ends: Floats) -> list[Curve]:
        return [replace(curve, region=region) for curve in split(name, np.array(ends))]

    shells = range(len(lines) - 1)
    lobes = [_lobes(line) for line in lines[1:-1]]
    section = [
        *(curve for i in shells for curve in face("bottom", i, lines[i][0], lines[i + 1][0])),
        *(replace(curve, region=shells[-1]) for curve in split("outer", lines[-1])),
        *(curve for i in reversed(shells) for curve in face("top", i, lines[i + 1][-1], lines[i][-1])),
        *(piece for curve in split("inner", lines[0][::-1]) for piece in _shared_out(curve, lobes)),
        *(
            Curve(None, curve.points, i, i + 1)
            for i, name in enumerate(between)
            for lobe in lobes[i]
            for curve in split(name, lobe)
        ),
    ]
    return section, notes


def _join(lines: Sequence[Floats], size: float) -> None:
    """Make generators that nearly meet, at an end or on the axis, meet exactly."""
    for inside, outside in pairwise(lines):
        for end in (0, -1):
            if abs(outside[end, 0] - inside[end, 0]) < POLE * size:
                outside[end] = inside[end]
    tips = [lines[0][0, 1], lines[0][-1, 1]]
    for line in lines[:-1]:
        for tip in (lobe[end] for lobe in _lobes(line) for end in (0, -1) if lobe[end, 0] == 0):
            nearest = tips[np.argmin(np.abs(np.subtract(tips, tip[1])))]
            if line is not lines[0] and abs(nearest - tip[1]) < CROWD * size:
                tip[1] = nearest
            tips.append(tip[1])


def _lobes(line: Floats) -> list[Floats]:
    """Views of the stretches of a generator that are off the axis."""
    cuts = np.unique([0, *np.flatnonzero(line[:, 0] == 0), len(line) - 1])
    return [line[a : b + 1] for a, b in pairwise(cuts) if line[a : b + 1, 0].any()]


def _shared_out(curve: Curve, lobes: Sequence[Sequence[Floats]]) -> Iterator[Curve]:
    """A falling stretch of the axis borders on the shell inside the first interface that is off the axis."""
    if curve.name is not None or not lobes:
        yield curve
        return
    top, bottom = curve.points[[0, -1], 1]
    spans = [np.array([lobe[[0, -1], 1] for lobe in each]) for each in lobes]
    for high, low in pairwise(np.unique(np.clip([top, bottom, *np.vstack(spans).flat], bottom, top))[::-1]):
        region = sum(not ((span[:, 0] <= low) & (high <= span[:, 1])).any() for span in spans)
        yield Curve(None, np.array([[0.0, high], [0.0, low]]), region)


def _check_order(name: str, outside: Floats, inner_name: str, inside: Floats, size: float) -> None:
    """A generator must lie outside the one before. An interface may share a stretch of the axis with it."""
    if name == "outer":
        bad = list(_contacts(outside, inside, size))
    else:
        lobes = _lobes(outside)
        if not lobes:
            raise InputError(f"{name} lies wholly on the axis, so the region inside it is empty. Remove it.")
        spans = [(lobe[0, 1], lobe[-1, 1]) for lobe in lobes]
        bad = [
            each[len(each) // 2, 1]
            for each in _lobes(inside)
            if not any(low <= each[0, 1] and each[-1, 1] <= high for low, high in spans)
        ]
        for lobe, span in zip(lobes, spans, strict=True):
            bad += list(_contacts(lobe, generators.clipped(inner_name, inside, span), size))
    if bad:
        plain = (name, inner_name) == ("outer", "inner")
        advice = "" if plain else " List the interfaces from the inside out; for regions of other shapes, give a mesh."
        raise InputError(
            f"The generators cross or touch at z = {min(bad):.6g}. Between the ends, {name} must be greater than "
            f"{inner_name}{', and greater than zero' * (name == 'outer')}.{advice}"
        )


def _contacts(outside: Floats, inside: Floats, size: float) -> Floats:
    """The heights, other than the very ends, at which the first generator is not outside the second."""
    levels = np.union1d(outside[:, 1], inside[:, 1])
    # Just beside each level, so that both sides of a step are seen.
    below, above = (levels[:-1] + share * np.diff(levels) for share in (1 - 1e-6, 1e-6))
    outer, inner = ([np.interp(at, line[:, 1], line[:, 0]) for at in (below, above)] for line in (outside, inside))
    middle = (outer[0] - inner[0] + outer[1] - inner[1]) / 2
    overlap = np.minimum(outer[0][:-1], outer[1][1:]) - np.maximum(inner[0][:-1], inner[1][1:])
    shared = np.interp(levels[1:-1], *outside.T[::-1]) - np.interp(levels[1:-1], *inside.T[::-1])
    ends = [outside[0, 0] - inside[0, 0], outside[-1, 0] - inside[-1, 0]]
    bad = np.concatenate(
        [above[middle <= 0], levels[1:-1][(overlap <= 0) | (shared <= 0)], levels[[0, -1]][np.array(ends) < 0]]
    )
    return np.concatenate([bad, _necks(outside, inside, np.union1d(levels, (below + above) / 2), size)])


def _necks(outside: Floats, inside: Floats, levels: Floats, size: float) -> Floats:
    """The levels at which the wall is thinner than tracing can tell from nothing, with more wall on both sides."""
    around = levels + CROWD * size * np.array([[-1], [0], [1]])
    outer, inner = (np.interp(around, line[:, 1], line[:, 0]) for line in (outside, inside))
    gap = (outer.min(axis=0) - inner.max(axis=0)) / size
    wide = gap > POLE
    return levels[(gap < CROWD) & (np.cumsum(wide) > 0) & (np.cumsum(wide) < wide.sum())]
