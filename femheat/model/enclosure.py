"""Interval arithmetic on formulas: all that a formula can do while its variables stay within bounds.

No sampling can show that a pulse does not fit between two samples. An enclosure can.
"""

from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from femheat._arrays import Floats, Mask
from femheat.model.formula import OPERATIONS, Operation, Tree, applied


class Enclosure(NamedTuple):
    """Bounds on a value, which may be wider than need be, and whether it may jump or have a kink within them."""

    low: Floats
    high: Floats
    switches: Mask = np.False_


def enclose(tree: Tree, bounds: Mapping[str, tuple[Floats, Floats]]) -> Enclosure:
    """`bounds` holds the least and the greatest value of each variable, as arrays that broadcast."""
    with np.errstate(all="ignore"):
        return _enclose(tree, bounds)


def _enclose(tree: Tree, bounds: Mapping[str, tuple[Floats, Floats]]) -> Enclosure:
    if not isinstance(tree, Operation):
        low, high = bounds[tree] if isinstance(tree, str) else (tree, tree)
        return Enclosure(np.asarray(low), np.asarray(high))
    operands = [_enclose(operand, bounds) for operand in tree.operands]
    if tree.name == "where":
        return _where(*operands)
    found = applied(_RULES, tree.name, operands)
    low, high = np.where(np.isnan(found.low), -np.inf, found.low), np.where(np.isnan(found.high), np.inf, found.high)
    # What is constant hides whatever its operands do.
    return Enclosure(low, high, reduce(np.logical_or, [each.switches for each in (found, *operands)]) & (low < high))


def _hull(*values: Floats) -> Enclosure:
    return Enclosure(reduce(np.fmin, values), reduce(np.fmax, values))


def _monotonic(name: str, x: Enclosure) -> Enclosure:
    least, most = _DOMAINS.get(name.replace("arc", "a"), (-np.inf, np.inf))
    low, high, _ = _hull(*(OPERATIONS[name](np.clip(end, least, most)) for end in x[:2]))
    return Enclosure(low, high, name in ("sign", "floor", "ceil"))


def _holds_zero(x: Enclosure) -> Mask:
    return (x.low <= 0) & (x.high >= 0)


def _unless(wild: Mask, x: Enclosure) -> Enclosure:
    return Enclosure(np.where(wild, -np.inf, x.low), np.where(wild, np.inf, x.high), x.switches)


def _product(x: Enclosure, y: Enclosure) -> Enclosure:
    return _hull(*(np.where((a == 0) | (b == 0), 0.0, a * b) for a in x[:2] for b in y[:2]))


def _quotient(x: Enclosure, y: Enclosure) -> Enclosure:
    return _unless((y.low < 0) & (y.high > 0), _hull(*(a / b for a in x[:2] for b in y[:2])))


def _size(x: Enclosure) -> Enclosure:
    low, high, _ = _hull(np.abs(x.low), np.abs(x.high))
    return Enclosure(np.where(_holds_zero(x), 0.0, low), high, _holds_zero(x))


def _power(x: Enclosure, y: Enclosure) -> Enclosure:
    whole = (y.low == y.high) & (y.low % 1 == 0)
    low = np.where(whole, x.low, np.maximum(x.low, 0.0))
    bases = low, x.high, np.clip(0.0, low, x.high)
    return _unless((low < 0) & (x.high >= 0) & (y.low < 0), _hull(*(a**b for a in bases for b in y[:2])))


def _floor_quotient(x: Enclosure, y: Enclosure) -> Enclosure:
    return _unless(
        _holds_zero(y), _hull(*(np.floor_divide(a, b) for a in x[:2] for b in y[:2]))._replace(switches=True)
    )


def _remainder(x: Enclosure, y: Enclosure) -> Enclosure:
    turns = _floor_quotient(x, y)
    wraps, within = turns.low < turns.high, _hull(*(np.mod(a, b) for a in x[:2] for b in y[:2]))
    whole = _hull(np.zeros(()), y.low, y.high)
    return Enclosure(np.where(wraps, whole.low, within.low), np.where(wraps, whole.high, within.high), wraps)


def _passes(x: Enclosure, phase: float, period: float = 2 * np.pi) -> Mask:
    return ~(np.ceil((x.low - phase) / period) > (x.high - phase) / period)


def _wave(function: Callable[[Floats], Floats], crest: float) -> Callable[[Enclosure], Enclosure]:
    def rule(x: Enclosure) -> Enclosure:
        low, high, _ = _hull(function(x.low), function(x.high))
        return Enclosure(np.where(_passes(x, crest + np.pi), -1.0, low), np.where(_passes(x, crest), 1.0, high))

    return rule


def _angle(y: Enclosure, x: Enclosure) -> Enclosure:
    cut, (low, high, _) = _holds_zero(y) & (x.low < 0), _hull(*(np.arctan2(a, b) for a in y[:2] for b in x[:2]))
    cut = cut & (y.low < y.high)
    return Enclosure(np.where(cut, -np.pi, low), np.where(cut, np.pi, high), cut)


def _choice(pick: Callable[[Floats, Floats], Floats]) -> Callable[..., Enclosure]:
    def of_two(x: Enclosure, y: Enclosure) -> Enclosure:
        overlap = (x.low <= y.high) & (y.low <= x.high)
        return Enclosure(pick(x.low, y.low), pick(x.high, y.high), overlap | x.switches)

    return lambda *operands: reduce(of_two, operands)


def _truth(surely: Mask, possibly: Mask) -> Enclosure:
    return Enclosure(np.where(surely, 1.0, 0.0), np.where(possibly, 1.0, 0.0), True)


def _not(x: Enclosure) -> Enclosure:
    return _truth((x.low == 0) & (x.high == 0), _holds_zero(x))


def _equal(x: Enclosure, y: Enclosure) -> Enclosure:
    return _not(Enclosure(x.low - y.high, x.high - y.low))


def _where(test: Enclosure, yes: Enclosure, no: Enclosure) -> Enclosure:
    never, sometimes_not = (end == 1 for end in _not(test)[:2])
    low = np.minimum(np.where(never, np.inf, yes.low), np.where(sometimes_not, no.low, np.inf))
    high = np.maximum(np.where(never, -np.inf, yes.high), np.where(sometimes_not, no.high, -np.inf))
    switches = np.where(never, no.switches, sometimes_not | yes.switches)
    return Enclosure(low, high, switches & (low < high))


_DOMAINS = {
    **dict.fromkeys(("sqrt", "log", "log2", "log10"), (0.0, np.inf)),
    "log1p": (-1.0, np.inf),
    **dict.fromkeys(("asin", "acos", "atanh"), (-1.0, 1.0)),
    "acosh": (1.0, np.inf),
}
_RULES: dict[str, Callable[..., Enclosure]] = {
    **{name: partial(_monotonic, name) for name in OPERATIONS},  # but for those that follow
    "Add": lambda x, y: Enclosure(x.low + y.low, x.high + y.high),
    "Sub": lambda x, y: Enclosure(x.low - y.high, x.high - y.low),
    "Mult": _product,
    "Div": _quotient,
    "FloorDiv": _floor_quotient,
    **dict.fromkeys(("Pow", "pow"), _power),
    **dict.fromkeys(("Mod", "mod"), _remainder),
    "Lt": lambda x, y: _truth(x.high < y.low, x.low < y.high),
    "LtE": lambda x, y: _truth(x.high <= y.low, x.low <= y.high),
    "Gt": lambda x, y: _truth(x.low > y.high, x.high > y.low),
    "GtE": lambda x, y: _truth(x.low >= y.high, x.high >= y.low),
    "Eq": _equal,
    "NotEq": lambda x, y: _not(_equal(x, y)),
    "Not": _not,
    "And": lambda *operands: _not(_choice(np.maximum)(*map(_not, operands))),
    "Or": lambda *operands: _not(_choice(np.minimum)(*map(_not, operands))),
    "abs": _size,
    "min": _choice(np.minimum),
    "max": _choice(np.maximum),
    "sin": _wave(np.sin, np.pi / 2),
    "cos": _wave(np.cos, 0.0),
    "tan": lambda x: _unless(_passes(x, np.pi / 2, np.pi), _hull(np.tan(x.low), np.tan(x.high))),
    "cosh": lambda x: _hull(*map(np.cosh, _size(x)[:2])),
    "hypot": lambda x, y: _hull(*map(np.hypot, _size(x)[:2], _size(y)[:2])),
    **dict.fromkeys(("atan2", "arctan2"), _angle),
}
