"""One form for everything that a user may give as a number, a formula, a Python function or a table."""

import copy
import functools
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from femheat._arrays import Floats
from femheat._checks import finite
from femheat._units import plain
from femheat.errors import InputError
from femheat.model.formula import Formula, Tree
from femheat.model.table import Table

Value = float | str | Callable[..., Any] | Sequence[Sequence[float]] | Floats | Mapping[str, Any]

SPEEDS = {"omega": 1.0, "rpm": 30 / math.pi}  # for each rad/s
_KEEPING_DEFAULTS = ("x", "y", "T", *SPEEDS)
SPOT_CHECKS = 3  # scalar calls that must agree with an array call before it is believed


class Quantity:
    """A checked function of some of the coordinates r, phi, z and t, and the temperature T.

    It is called with all coordinates as keywords, which broadcast. The result is only as large as the
    coordinates that it depends on (`variables`), and is always finite. It may be a `table` in t, or a `curve` in T.
    One that was frozen at some temperature keeps what it was as `live`. Its numbers may have units of a `kind`,
    and the temperatures of a curve are converted to `degrees`.
    One that may name the speed cannot be called until it is `within` a problem.
    """

    def __init__(
        self,
        name: str,
        value: Value,
        allowed: Sequence[str],
        least: float = -math.inf,
        most: float = math.inf,
        kind: str = "",
        degrees: str = "C",
    ) -> None:
        self._arguments = name, value, allowed, least, most, kind
        self._speed: tuple[Quantity, float] | None = None
        value, allowed = _converted(name, value, allowed, kind, degrees), (*allowed, *("x", "y") * ("phi" in allowed))
        self.name, self.given, self._least, self._most = name, value, least, most
        self._function: Callable[..., Floats]
        self.table: Table | None = None
        self.curve: Table | None = None
        self.live: Quantity | None = None
        over, rows = _tabulated(name, value, allowed)
        if over:
            table = Table.from_rows(name, rows, over)
            self.table, self.curve = (table, None) if over == "t" else (None, table)
            self._function, self.variables = functools.partial(_looked_up, table), frozenset(over)
            self(**{over: table.times})
        elif isinstance(value, str):
            self.name = f'{name} = "{value if len(value) < 80 else value[:76] + " ..."}"'
            try:
                formula = Formula(value, allowed)
            except InputError as fault:
                raise InputError(f"{self.name}: {fault}") from None
            self._function, self.variables = formula, frozenset(formula.variables)
        elif callable(value):
            function = _PythonFunction(name, value, allowed)
            self._function, self.variables = function, frozenset(function.needs)
        else:
            self._function, self.variables = functools.partial(np.array, finite(name, value)), frozenset()
        if not self.variables:
            self()

    def in_degrees(self, temperature_unit: str | None) -> "Quantity":
        """With the temperatures that were given with units in that of a problem."""
        name, value, allowed, least, most, kind = self._arguments
        if temperature_unit != "K" or (kind != "C" and self.curve is None):
            return self
        return Quantity(name, value, allowed, least, most, "K" if kind == "C" else kind, "K")

    def within(self, speed: "Quantity", factor: float, temperature_unit: str | None) -> "Quantity":
        """For a problem whose `speed` times `factor` is in rad/s."""
        own = self.in_degrees(temperature_unit)
        if not own.variables & SPEEDS.keys():
            return own
        assert isinstance(own._function, Formula | _PythonFunction)
        bound = copy.copy(own)
        bound.variables = own.variables - SPEEDS.keys() | speed.variables
        if speed.variables:
            bound._speed = speed, factor
        else:
            bound._function = own._function.with_fixed(**_speeds(factor * float(speed())))
        return bound

    @property
    def rows(self) -> Floats:
        """The times at which a table gives it a kink."""
        table = self._speed[0].table if self._speed else self.table
        return np.zeros(0) if table is None else table.times

    @property
    def kinks(self) -> Floats:
        """The temperatures at which a table gives it one."""
        return np.zeros(0) if self.curve is None else self.curve.times

    def frozen(self, temperature: float) -> "Quantity":
        """The same at that T."""
        live = self.live or self
        frozen = copy.copy(live)
        frozen.live, frozen.curve, frozen.variables = live, None, live.variables - {"T"}
        if isinstance(live._function, Formula | _PythonFunction):
            frozen._function = live._function.with_fixed(T=temperature)
        else:
            frozen._function = functools.partial(np.array, float(live(T=temperature)))
        return frozen

    def where_valid(self, **coordinates: Floats | float) -> Floats:
        """Its values, and NaN wherever it has none or they are out of bounds."""
        function = self._function
        if isinstance(function, _PythonFunction):
            function = function.forgiving()
        values = function(**self._chosen(coordinates))
        return np.where(np.isfinite(values) & (values >= self._least) & (values <= self._most), values, np.nan)

    @property
    def tree(self) -> Tree | None:
        """That of its formula, if it is one."""
        return self._function.tree if isinstance(self._function, Formula) and not self._speed else None

    @property
    def is_opaque(self) -> bool:
        """Whether only sampling can tell what it does."""
        return isinstance(self._function, _PythonFunction) or bool(self._speed)

    @property
    def is_slow(self) -> bool:
        """Whether it has proved to need one Python call per point."""
        return isinstance(self._function, _PythonFunction) and not self._function.takes_arrays

    @property
    def separates(self) -> bool:
        """Whether it is known to be a function of phi times one of the other coordinates."""
        one_sided = "phi" not in self.variables or len(self.variables) == 1
        return one_sided or (isinstance(self._function, Formula) and self._function.separates)

    def unchecked(self, **coordinates: Floats | float) -> Floats:
        return self._function(**self._chosen(coordinates))

    def _chosen(self, coordinates: Mapping[str, Floats | float]) -> dict[str, Floats]:
        chosen = {name: np.asarray(coordinates[name], dtype=float) for name in self.variables}
        return chosen | (_speeds(self._speed[1] * self._speed[0](t=chosen["t"])) if self._speed else {})

    def __call__(self, **coordinates: Floats | float) -> Floats:
        values = self.unchecked(**coordinates)
        if values.size and not (
            self._least <= values.min() <= values.max() <= self._most
            and np.isfinite([values.min(), values.max()]).all()
        ):
            first = int(np.argmax(~(np.isfinite(values) & (values >= self._least) & (values <= self._most))))
            place = {name: np.broadcast_to(coordinates[name], values.shape).flat[first] for name in self.variables}
            value = values.flat[first]
            if np.isfinite(value):
                bounds = "not be negative" if self._most == math.inf else f"be from {self._least:g} to {self._most:g}"
                raise InputError(f"{self.name} is {value:g}{_at(place)}. It must {bounds}.")
            raise InputError(
                f"{self.name} is {'NaN' if np.isnan(value) else 'infinite'}{_at(place)}. It must be finite: "
                "look for a division by zero, an overflow, or a root or logarithm of a negative number."
            )
        return values


def _speeds(omega: Any) -> dict[str, Any]:
    return {name: factor * omega for name, factor in SPEEDS.items()}


def _converted(name: str, value: Any, allowed: Sequence[str], kind: str, degrees: str) -> Any:
    """With plain numbers for those that have units, in the rows of a table too."""
    if isinstance(value, Mapping) and value.get("over") in ("t", "T"):
        return {**value, "table": _converted(name, value.get("table"), [value["over"]], kind, degrees)}
    if isinstance(value, list | tuple) and any(
        isinstance(row, list | tuple) and str in map(type, row) for row in value
    ):
        first = "time" if "t" in allowed else degrees
        return [
            [plain(name, row[0], first), *(plain(name, each, kind) for each in row[1:])]
            if isinstance(row, list | tuple) and row
            else row
            for row in value
        ]
    return plain(name, value, kind)


def _tabulated(name: str, value: Any, allowed: Sequence[str]) -> tuple[str, Any]:
    """The variable and the rows, if it is a table. A bare one is in t wherever that is allowed."""
    variables = [each for each in ("t", "T") if each in allowed]
    if variables and isinstance(value, Mapping):
        if set(value) != {"over", "table"} or value["over"] not in ("t", "T"):
            raise InputError(
                f'{name} as a dict must be {{"over": "T", "table": [[T, value], ...]}}. Only a case file names files.'
            )
        if value["over"] not in variables:
            raise InputError(f"{name} cannot depend on {value['over']}. Give it in {', '.join(allowed)}.")
        return value["over"], value["table"]
    is_table = variables and (isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0)
    return variables[0] if is_table else "", value


def _looked_up(table: Table, **variable: Floats) -> Floats:
    return table(*variable.values())


def _at(place: dict[str, Any]) -> str:
    return " at " + ", ".join(f"{name} = {value:.6g}" for name, value in sorted(place.items())) if place else ""


class _PythonFunction:
    """Calls a user's function with arrays if it copes with them, and point by point if not."""

    def __init__(self, name: str, function: Callable[..., Any], allowed: Sequence[str]) -> None:
        self._name, self._function = name, function
        self.variables, self._positional = _arguments(name, function, allowed)
        self._cartesian = {name: way for name, way in (("x", np.cos), ("y", np.sin)) if name in self.variables}
        self.takes_arrays, self._forgives, self._fixed = True, False, dict[str, Any]()

    @property
    def needs(self) -> set[str]:
        return {each for name in self.variables for each in (("r", "phi") if name in self._cartesian else (name,))}

    def with_fixed(self, **fixed: float) -> "_PythonFunction":
        other = copy.copy(self)
        other._fixed = self._fixed | fixed
        return other

    def forgiving(self) -> "_PythonFunction":
        """One that gives NaN where the function fails, and whose failures teach this one nothing."""
        other = copy.copy(self)
        other._forgives = True
        return other

    def __call__(self, **coordinates: Floats) -> Floats:
        coordinates |= self._fixed
        coordinates |= {name: coordinates["r"] * way(coordinates["phi"]) for name, way in self._cartesian.items()}
        arrays = np.broadcast_arrays(*(coordinates[name] for name in self.variables))
        shape = arrays[0].shape if arrays else ()
        columns = [array.ravel() for array in arrays]
        with np.errstate(all="ignore"):
            if self.takes_arrays and math.prod(shape) > 1:
                values = self._all_at_once(columns)
                if values is not None:
                    return values.reshape(shape)
                self.takes_arrays = False
            points = zip(*(column.tolist() for column in columns), strict=True) if columns else [()]
            return np.array([self._one(point) for point in points], dtype=float).reshape(shape)

    def _call(self, arguments: Sequence[Any]) -> Any:
        named = zip(self.variables[self._positional :], arguments[self._positional :], strict=True)
        return self._function(*arguments[: self._positional], **dict(named))

    def _all_at_once(self, columns: list[Floats]) -> Floats | None:
        try:
            values = _floats(self._call([column.copy() for column in columns]))
        except Exception:  # Written for scalars, or faulty: the pointwise calls tell which.
            return None
        # A function such as norm([r, z]) or all([z > 0, z < 1]) accepts arrays and means something else by them.
        if values.shape != columns[0].shape:
            return None
        for index in np.linspace(0, len(values) - 1, SPOT_CHECKS).astype(int):
            try:
                single = self._one([float(column[index]) for column in columns])
            except InputError:  # It is written for arrays only.
                continue
            if not np.isclose(single, values[index], rtol=1e-6, atol=1e-9 * np.abs(values).max(), equal_nan=True):
                return None
        return values

    def _one(self, point: Sequence[float]) -> float:
        try:
            value = self._call(point)
            return float(value) if isinstance(value, float | int) else self._real(value)
        except Exception as fault:
            if isinstance(fault, ValueError) and str(fault).startswith(("math domain", "expected a")):
                return math.nan  # the math module's way of saying NaN
            if self.takes_arrays:
                try:
                    return self._real(self._call([np.array([x]) for x in point]))
                except Exception:  # The first fault is the one to report.
                    pass
            if self._forgives:
                return math.nan
            place = _at(dict(zip(self.variables, point, strict=True)))
            raise InputError(f"The function for {self._name} must give a number, but{place}: {fault!r}") from fault

    @staticmethod
    def _real(value: Any) -> float:
        return math.nan if np.iscomplexobj(value) else float(_floats(value).item())


def _floats(value: Any) -> Floats:
    """A masked entry has no value, whatever number lies under the mask."""
    array = np.asarray(value).astype(float, casting="same_kind")
    return np.where(value.mask, np.nan, array) if np.ma.isMaskedArray(value) else array


def _arguments(name: str, function: Callable[..., Any], allowed: Sequence[str]) -> tuple[tuple[str, ...], int]:
    """The coordinates that a function asks for, and how many of them go by position."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        parameters = None
    own = [each for each in allowed if each not in _KEEPING_DEFAULTS] or list(allowed)
    turning = any(p.name in SPEEDS and p.name in allowed and p.default is p.empty for p in parameters or [])
    positional = parameters is None or (parameters and parameters[0].kind != parameters[0].KEYWORD_ONLY)
    if len(own) == 1 and positional and not turning:
        return tuple(own), 1  # With one coordinate its name is free, so that splines and ufuncs serve.
    example = f"Name its arguments from {', '.join(allowed)}, as in lambda {own[-1]}: ..."
    if parameters is None or any(p.kind == p.VAR_POSITIONAL for p in parameters):
        raise InputError(f"The function for {name} does not say which coordinates it needs. {example}")
    if any(p.kind == p.VAR_KEYWORD for p in parameters) and not any(p.name in allowed for p in parameters):
        raise InputError(f"The function for {name} names no coordinate. {example}")
    bound = function.keywords if isinstance(function, functools.partial) else {}
    parameters = [
        p for p in parameters if p.name not in bound and (p.name not in _KEEPING_DEFAULTS or p.default is p.empty)
    ]
    for p in parameters:
        if p.name in allowed and p.default is not p.empty:
            raise InputError(
                f"The function for {name} gives {p.name!r} a default, so it could be the coordinate or a constant. "
                "Remove the default for the coordinate, or rename the constant."
            )
        if p.name not in allowed and p.default is p.empty and p.kind != p.VAR_KEYWORD:
            raise InputError(f"The function for {name} cannot take the argument {p.name!r}. {example}")
    used = [p for p in parameters if p.name in allowed]
    return tuple(p.name for p in used), sum(p.kind == p.POSITIONAL_ONLY for p in used)
