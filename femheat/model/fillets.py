"""Round the corners of a list of points. A corner's third number is the radius of its fillet."""

import numpy as np

from femheat._arrays import Floats, Indices
from femheat._checks import non_negative
from femheat.errors import InputError
from femheat.model.curves import BEND, COINCIDENT, SAG, angle_between, as_points, extent, lengths


def with_radii(name: str, value: object, least: int) -> tuple[Floats, Floats]:
    """A user's points, and the radius at each."""
    rows = value.tolist() if isinstance(value, np.ndarray) and value.shape[1:] == (3,) else value
    if not isinstance(rows, list | tuple) or not any(isinstance(row, list | tuple) and len(row) == 3 for row in rows):
        return (points := as_points(name, value, least)), np.zeros(len(points))
    thirds = [row[2] if isinstance(row, list | tuple) and len(row) == 3 else None for row in rows]
    points = as_points(
        name, [row if third is None else row[:2] for row, third in zip(rows, thirds, strict=True)], least
    )
    label = f"The fillet at point {{}} of {name}"
    return points, np.array([non_negative(label.format(i), each or 0, "length") for i, each in enumerate(thirds, 1)])


def rounded(name: str, points: Floats, radii: Floats, numbers: Indices) -> tuple[Floats, Indices]:
    """A closed polygon with true arcs, and the edge that each of its segments stands for.

    Each half of an arc goes with the edge that it touches. `numbers` are those by which the user knows the points.
    """
    size, steps = extent(points), np.roll(points, -1, axis=0) - points
    ahead = steps / lengths(steps)[:, None]
    turns = angle_between(np.roll(ahead, 1, axis=0), ahead)
    reach = radii * np.tan(np.abs(turns) / 2)
    if (short := reach + np.roll(reach, -1) > lengths(steps) * (1 + 1e-9)).any():
        edge = int(short.argmax())
        own = [int(numbers[each]) for each in (edge, (edge + 1) % len(points)) if reach[each]]
        raise InputError(
            f"The fillet{'s' * (len(own) > 1)} at point {' and '.join(map(str, own))} of {name} would take "
            f"{(reach + np.roll(reach, -1))[edge]:.4g} m of an edge that is {lengths(steps)[edge]:.4g} m long. "
            "Lower the radius."
        )
    lines, sources = [], []
    for i, (point, radius, turn) in enumerate(zip(points, radii.tolist(), turns.tolist(), strict=True)):
        count = 0
        if reach[i] > 100 * COINCIDENT * size:
            count = int(np.ceil(abs(turn) / 2 / min(np.sqrt(8 * SAG * size / radius), 8 * BEND)))
        angles, (r, z) = np.linspace(0, abs(turn), 2 * count + 1)[:, None], ahead[i - 1]
        aside = np.sign(turn) * np.array([-z, r]) * 2 * np.sin(angles / 2) ** 2
        arc = point - bool(count) * reach[i] * ahead[i - 1] + radius * (ahead[i - 1] * np.sin(angles) + aside)
        arc[-1] = point + bool(count) * reach[i] * ahead[i]
        lines.append(arc)
        sources.append(np.repeat([(i - 1) % len(points), i], [count, count + 1]))
    line, source = np.vstack(lines), np.concatenate(sources)
    real = lengths(np.roll(line, -1, axis=0) - line) > COINCIDENT * size  # A fillet may take up a whole edge.
    return line[real], source[real]
