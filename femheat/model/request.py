"""What the user asks of one run: times, probes and solver settings."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from femheat._checks import finite, non_negative, one_of, positive, whole
from femheat._units import plain
from femheat.errors import InputError

Time = float | str

STEADY = math.inf  # how "steady" is held among the times
MAX_TIMES = 100_000
MAX_PROBES, MAX_READINGS = 10_000, 5_000_000
MAX_HARMONIC = 4096
MAX_MODES = 1000
MAX_ORDER = 8
TIGHTEST_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Probe:
    """A named point. With frame="body" it turns with the body, and is at `phi_deg` when t = 0.

    On a contact, `region` says which side it reads.
    """

    name: str
    r: float
    z: float
    phi_deg: float = 0.0
    frame: str = "lab"
    region: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f'A probe\'s name must be some text, such as "bite", not {self.name!r}.')
        object.__setattr__(self, "r", non_negative("r", self.r, "length"))
        object.__setattr__(self, "z", finite("z", self.z, "length"))
        object.__setattr__(self, "phi_deg", finite("phi_deg", self.phi_deg, "deg"))
        one_of("frame", self.frame, ("lab", "body"))
        if not isinstance(self.region, str | None):
            raise InputError(f"region must be the name of one region, not {self.region!r}.")


@dataclass(frozen=True)
class Settings:
    tolerance: float = 1e-3
    order: int | None = None
    mesh_size: float | None = None
    harmonics: int | None = None
    basis: str = "ritz"
    modes: int | None = None
    time_limit: float | None = None

    def __post_init__(self) -> None:
        for name, kind in (("tolerance", "factor"), ("mesh_size", "length"), ("time_limit", "time")):
            object.__setattr__(self, name, plain(name, getattr(self, name), kind))
        if not TIGHTEST_TOLERANCE <= positive("tolerance", self.tolerance) < 1:
            raise InputError(
                f"tolerance is a fraction of the temperature span, from {TIGHTEST_TOLERANCE:g} to below 1, "
                f"not {self.tolerance:g}. 1e-3 is usual."
            )
        if self.order is not None:
            whole("order", self.order, 1, MAX_ORDER)
        if self.mesh_size is not None:
            positive("mesh_size", self.mesh_size)
        if self.harmonics is not None:
            whole("harmonics", self.harmonics, 0, MAX_HARMONIC)
        if self.time_limit is not None:
            positive("time_limit", self.time_limit)
        one_of("basis", self.basis, ("ritz", "eigen"))
        if self.modes is not None:
            whole("modes", self.modes, 1, MAX_MODES)
            if self.basis != "eigen":
                raise InputError('modes counts eigenfunctions. Set basis = "eigen" too, or leave modes out.')


@dataclass(frozen=True)
class Request:
    """`times` keeps the user's order, in seconds, with STEADY for "steady"."""

    times: tuple[float, ...]
    probes: tuple[Probe, ...]
    settings: Settings

    def __post_init__(self) -> None:
        if len(self.probes) > MAX_PROBES or len(self.probes) * len(self.times) > MAX_READINGS:
            raise InputError(
                f"A run can have {MAX_PROBES:,} probes, and {MAX_READINGS:,} of probes times output times, not "
                f"{len(self.probes):,} probes at {len(self.times):,} times. Read more with Solution.temperature."
            )
        names: set[str] = set()
        for probe in self.probes:
            if not isinstance(probe, Probe):
                raise InputError(f"probes must hold Probe objects, not {probe!r}.")
            if probe.name in names:
                raise InputError(f"Two probes have the name {probe.name!r}. Rename one.")
            names.add(probe.name)

    @property
    def transient_times(self) -> list[float]:
        """The finite times after the start, in increasing order."""
        return sorted({t for t in self.times if 0 < t < STEADY})


def as_time(value: object) -> float:
    if isinstance(value := plain("A time", value, "time"), str):
        if value != "steady":
            raise InputError(f'A time must be a number of seconds or "steady", not {value!r}.')
        return STEADY
    return non_negative("A time", value)


def as_times(times: Time | Iterable[Time]) -> tuple[float, ...]:
    many = isinstance(times, Iterable) and not isinstance(times, str | Mapping) and getattr(times, "ndim", 1) > 0
    items = list(times) if many else [times]  # type: ignore[arg-type]
    if not 0 < len(items) <= MAX_TIMES:
        raise InputError(f'times must hold from 1 to {MAX_TIMES} entries, such as [1.0, "steady"], not {len(items)}.')
    return tuple(as_time(item) for item in items)


def time_label(time: float) -> Time:
    return "steady" if time == STEADY else time
