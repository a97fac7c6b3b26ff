"""Units of length for coordinates that come from files, and the signs that one was forgotten."""

from femheat._checks import one_of
from femheat._units import METRES

# In metres. The largest rolls, kilns and rotors stay below these.
WIDEST = 15.0
LONGEST = 250.0


def metres_per(unit: object) -> float:
    return METRES[one_of("unit", unit, METRES)]


def size_notes(radius: float, extent: float) -> tuple[str, ...]:
    """For a body of this outer radius, whose section has this longer side."""
    if min(radius, extent) <= WIDEST and extent <= LONGEST:
        return ()
    return (
        f"The section measures {extent:g} m, and reaches a radius of {radius:g} m. If those are millimetres, write "
        'the coordinates in metres, or give unit = "mm" for those in a file.',
    )
