"""Where nodes end up: in the local axes of *SYSTEM, and moved with their *INSTANCE."""

from dataclasses import dataclass, field

import numpy as np

from femheat._arrays import Floats
from femheat.errors import InputError
from femheat.meshing.abaqus.cards import Card, folded, reals


@dataclass(frozen=True)
class Frame:
    origin: Floats = field(default_factory=lambda: np.zeros(3))
    axes: Floats = field(default_factory=lambda: np.eye(3))  # one in each row

    def place(self, points: Floats) -> Floats:
        return self.origin + points @ self.axes


def of_instance(card: Card) -> Frame:
    """A shift, and then a right-handed turn in degrees about the line from a to b."""
    from scipy.spatial.transform import Rotation

    rows = list(card.rows())
    shift = np.array(reals(rows.pop(0) if rows and len(rows[0]) <= 3 else [], 3))
    if len(rows) > 1:
        raise InputError("There are too many lines. Give one for the shift, and then one for the turn.")
    *ends, degrees = reals(rows[0] if rows else [], 7)
    if not degrees:
        return Frame(shift)
    a, b = np.reshape(ends, (2, 3))
    axes = Rotation.from_rotvec(degrees * _direction(b - a), degrees=True).as_matrix().T
    return Frame(a + (shift - a) @ axes, axes)


def of_system(card: Card) -> Frame:
    """The origin a, a point b on the x axis, and a point c in the x-y plane. Without c, the z axis stays."""
    rows = card.rows()
    first, second = next(rows, []), next(rows, [])
    a, b = np.reshape(reals(first, 6), (2, 3))
    if len(first) <= 3 or (a == b).all():
        return Frame(a)
    if third := second or first[6:]:
        z = _direction(np.cross(b - a, reals(third, 3) - a))
    else:
        z = np.array([0.0, 0.0, 1.0])
    y = _direction(np.cross(z, b - a))
    return Frame(a, np.array([np.cross(y, z), y, z]))


def rectangular(points: Floats, system: str) -> Floats:
    """From the coordinates that the option SYSTEM= of *NODE names."""
    if "RECTANGULAR".startswith(folded(system)):
        return points
    if not "CYLINDRICAL".startswith(folded(system)):
        raise InputError(f"Nodes in SYSTEM={system} are not read. Give rectangular coordinates.")
    radius, angle = points[:, 0], np.radians(points[:, 1])
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), points[:, 2]])


def _direction(vector: Floats) -> Floats:
    if not (length := np.linalg.norm(vector)):
        raise InputError("The points do not define an axis. Give points that are apart, and not all on one line.")
    return vector / length
