"""Formulas such as "2e7*exp(100*(cos(phi) - 1))", checked against a list of allowed forms.

The text is parsed to a syntax tree, and the tree is turned into calls of NumPy functions on floats.
Nothing is compiled or given to `eval`, so a formula cannot run code.
"""

import ast
import functools
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from femheat._arrays import Floats
from femheat._checks import finite, suggestion
from femheat.errors import InputError

MAX_LENGTH = 10_000
MAX_DEPTH = 250  # a sum of n terms is n deep; Python's own stack ends near 1000


Evaluator = Callable[[Mapping[str, Floats]], Any]


def _logical(test: Callable[..., Any]) -> Callable[..., Floats]:
    """1 or 0, but NaN where an operand is NaN: a plain comparison would hide it."""
    return lambda *operands: np.where(functools.reduce(np.logical_or, map(np.isnan, operands)), np.nan, test(*operands))


def _where(condition: Floats, yes: Floats, no: Floats) -> Floats:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, yes, no))


def _special(name: str) -> Callable[[Floats], Floats]:
    def evaluate(x: Floats) -> Floats:
        import scipy.special

        return getattr(scipy.special, name)(x)

    return evaluate


def _folded(function: Callable[..., Any]) -> Callable[..., Floats]:
    return lambda *operands: functools.reduce(function, operands)


_AND, _OR = _logical(np.logical_and), _logical(np.logical_or)
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.Mod: np.mod,
    ast.FloorDiv: np.floor_divide,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: _logical(np.logical_not),
    ast.And: _folded(_AND),
    ast.Or: _folded(_OR),
    ast.Lt: _logical(np.less),
    ast.LtE: _logical(np.less_equal),
    ast.Gt: _logical(np.greater),
    ast.GtE: _logical(np.greater_equal),
    ast.Eq: _logical(np.equal),
    ast.NotEq: _logical(np.not_equal),
}
_PLAIN = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "expm1", "log", "log2", "log10", "log1p", "sqrt", "cbrt")
_INVERSES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
# name: (function, number of arguments); None stands for two or more
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int | None]] = {
    **{name: (getattr(np, name), 1) for name in (*_PLAIN, "abs", "sign", "floor", "ceil", "radians", "degrees")},
    **{prefix + name: (getattr(np, "arc" + name), 1) for name in _INVERSES for prefix in ("a", "arc")},
    **{name: (_special(name), 1) for name in ("erf", "erfc")},
    "atan2": (np.arctan2, 2),
    "arctan2": (np.arctan2, 2),
    "hypot": (np.hypot, 2),
    "mod": (np.mod, 2),
    "pow": (np.power, 2),
    "min": (_folded(np.minimum), None),
    "max": (_folded(np.maximum), None),
    "where": (_where, 3),
}
_CONSTANTS = {"pi": np.pi, "e": np.e}


class Formula:
    """A checked formula. `variables` holds those of the `allowed` names that it uses.

    It `separates` if it is written as a product in which no factor has both phi and another variable.
    """

    def __init__(self, text: str, allowed: Sequence[str]) -> None:
        self._allowed = tuple(allowed)
        self.variables: set[str] = set()
        tree = _parse(text)
        self._evaluate, self.separates = self._translate(tree, 0), self._separates(tree)

    def __call__(self, **values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(self._evaluate(values), dtype=float)

    def _translate(self, node: ast.expr, depth: int) -> Evaluator:
        if depth > MAX_DEPTH:
            raise InputError(f"it is nested more than {MAX_DEPTH} operations deep. Simplify it.")
        if isinstance(node, ast.Constant):
            number = finite("a constant", node.value)
            return lambda values: number
        if isinstance(node, ast.Name):
            return self._name(node.id)
        function, operands = _operation(node)
        parts = [self._translate(operand, depth + 1) for operand in operands]
        return lambda values: function(*[part(values) for part in parts])

    def _separates(self, node: ast.expr) -> bool:
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div):
            return self._separates(node.left) and self._separates(node.right)
        names = {each.id for each in ast.walk(node) if isinstance(each, ast.Name)} & self.variables
        return "phi" not in names or len(names) == 1

    def _name(self, name: str) -> Evaluator:
        if name in _CONSTANTS:
            return lambda values: _CONSTANTS[name]
        if name not in self._allowed:
            raise InputError(f"it cannot use {name!r}. {suggestion(name, [*self._allowed, *_CONSTANTS])}")
        self.variables.add(name)
        return lambda values: values[name]


def _parse(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise InputError(f"it has {len(text)} characters, and the limit is {MAX_LENGTH}. Shorten it.")
    if "#" in text:
        raise InputError("it cannot hold '#'. Put comments outside the quotes.")
    # Python's ^ binds more loosely than +, so it must become ** before parsing.
    source = " ".join(text.replace("^", "**").replace("−", "-").replace("–", "-").split())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return ast.parse(source, mode="eval").body
    except (RecursionError, MemoryError):
        raise InputError("it is nested too deeply. Simplify it.") from None
    except (SyntaxError, ValueError) as fault:
        cause = getattr(fault, "msg", fault)
        raise InputError(f"it cannot be read ({cause}). Check the brackets, and write products with *.") from None


def _operation(node: ast.expr) -> tuple[Callable[..., Any], Sequence[ast.expr]]:
    """The function that a node stands for, and its operands."""
    match node:
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)], (left, right)
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return _OPERATORS[type(op)], (operand,)
        case ast.BoolOp(op, values):
            return _OPERATORS[type(op)], values
        case ast.IfExp(test, body, orelse):
            return _where, (test, body, orelse)
        case ast.Compare(left, ops, rest) if all(type(op) in _OPERATORS for op in ops):
            tests = [_OPERATORS[type(op)] for op in ops]
            return lambda *x: _folded(_AND)(*(test(x[i], x[i + 1]) for i, test in enumerate(tests))), (left, *rest)
        case ast.Call(ast.Name(name), arguments, []):
            return _function(name, len(arguments)), arguments
        case ast.Tuple():
            raise InputError("it has a comma outside a function. Write decimals with a point.")
    raise InputError(
        "it may hold only numbers, coordinates, + - * / ** %, comparisons, and, or, not, "
        "and plain functions such as sin(phi)."
    )


def _function(name: str, count: int) -> Callable[..., Any]:
    if name not in _FUNCTIONS:
        raise InputError(f"it calls the unknown function {name!r}. {suggestion(name, sorted(_FUNCTIONS))}")
    function, expected = _FUNCTIONS[name]
    if count != expected and (expected is not None or count < 2):
        raise InputError(f"{name} takes {expected or 'two or more'} argument(s), not {count}.")
    return function
