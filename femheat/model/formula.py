"""Formulas such as "2e7*exp(100*(cos(phi) - 1))", checked against a list of allowed forms.

The text is parsed to a tree of operations, each of which is a NumPy function on floats.
Nothing is compiled or given to `eval`, so a formula cannot run code.
"""

import ast
import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from femheat._arrays import Floats
from femheat._checks import finite, suggestion
from femheat._quiet import ignoring
from femheat.errors import InputError

MAX_LENGTH = 10_000
MAX_DEPTH = 250  # a sum of n terms is n deep; Python's own stack ends near 1000


class Operation(NamedTuple):
    name: str
    operands: tuple["Tree", ...]


Tree = float | str | Operation  # a number, a variable, or an operation on trees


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
    ast.And: _folded(_logical(np.logical_and)),
    ast.Or: _folded(_logical(np.logical_or)),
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
_CARTESIAN = {name: Operation("Mult", ("r", Operation(way, ("phi",)))) for name, way in (("x", "cos"), ("y", "sin"))}
# By an operation's name: that of a function, or of an operator's class in `ast`.
OPERATIONS = {kind.__name__: each for kind, each in _OPERATORS.items()} | {
    name: each for name, (each, _) in _FUNCTIONS.items()
}


class Formula:
    """A checked formula. `variables` holds those of the `allowed` names that it uses.

    It `separates` if it is written as a product in which no factor has both phi and another variable.
    """

    def __init__(self, text: str, allowed: Sequence[str], fixed: Mapping[str, float] | None = None) -> None:
        self._text, self._allowed, self._constants = text, tuple(allowed), {**_CONSTANTS, **(fixed or {})}
        self.tree = self._translate(_parse(text), 0)
        self.variables, self.separates = variables_of(self.tree), _separates(self.tree)

    def __call__(self, **values: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return np.asarray(evaluate(self.tree, values), dtype=float)

    def with_fixed(self, **fixed: float) -> "Formula":
        return Formula(self._text, self._allowed, {**self._constants, **fixed})

    def __reduce__(self) -> tuple[Any, ...]:
        return Formula, (self._text, self._allowed, self._constants)  # The tree may be too deep to pickle.

    def _translate(self, node: ast.expr, depth: int) -> Tree:
        if depth > MAX_DEPTH:
            raise InputError(f"it is nested more than {MAX_DEPTH} operations deep. Simplify it.")
        if isinstance(node, ast.Constant):
            return finite("a constant", node.value)
        if isinstance(node, ast.Name):
            if node.id not in (*self._allowed, *_CONSTANTS):
                raise InputError(f"it cannot use {node.id!r}. {suggestion(node.id, [*self._allowed, *_CONSTANTS])}")
            return self._constants.get(node.id, _CARTESIAN.get(node.id, node.id) if "phi" in self._allowed else node.id)
        name, operands = _operation(node)
        return Operation(name, tuple([self._translate(operand, depth + 1) for operand in operands]))


def evaluate(tree: Tree, values: Mapping[str, Floats]) -> Any:
    if isinstance(tree, Operation):
        return applied(OPERATIONS, tree.name, [evaluate(operand, values) for operand in tree.operands])
    return values[tree] if isinstance(tree, str) else tree


def applied(operations: Mapping[str, Callable[..., Any]], name: str, operands: Sequence[Any]) -> Any:
    """A chain of comparisons, as in 0 < z < 1, has their names with blanks between."""
    if " " not in name:
        return operations[name](*operands)
    return operations["And"](*(operations[test](*operands[i : i + 2]) for i, test in enumerate(name.split())))


def variables_of(tree: Tree) -> set[str]:
    if isinstance(tree, Operation):
        return set().union(*[variables_of(operand) for operand in tree.operands])
    return {tree} if isinstance(tree, str) else set()


def parts_in(tree: Tree, names: set[str]) -> Iterator[Tree]:
    """The largest parts of a formula that depend on some of those variables and on no other."""
    if isinstance(tree, Operation) and (own := variables_of(tree)) & names:
        if own <= names:
            yield tree
        else:
            for operand in tree.operands:
                yield from parts_in(operand, names)


def _separates(tree: Tree) -> bool:
    if isinstance(tree, Operation) and tree.name in ("Mult", "Div"):
        return all(map(_separates, tree.operands))
    names = variables_of(tree)
    return "phi" not in names or len(names) == 1


def _parse(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise InputError(f"it has {len(text)} characters, and the limit is {MAX_LENGTH}. Shorten it.")
    if "#" in text:
        raise InputError("it cannot hold '#'. Put comments outside the quotes.")
    # Python's ^ binds more loosely than +, so it must become ** before parsing.
    source = " ".join(text.replace("^", "**").replace("−", "-").replace("–", "-").split())
    try:
        with ignoring():
            return ast.parse(source, mode="eval").body
    except (RecursionError, MemoryError):
        raise InputError("it is nested too deeply. Simplify it.") from None
    except (SyntaxError, ValueError) as fault:
        cause = getattr(fault, "msg", fault)
        raise InputError(f"it cannot be read ({cause}). Check the brackets, and write products with *.") from None


def _operation(node: ast.expr) -> tuple[str, Sequence[ast.expr]]:
    """The name of the operation that a node stands for, and its operands."""
    match node:
        case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
            return type(op).__name__, (left, right)
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return type(op).__name__, (operand,)
        case ast.BoolOp(op, values):
            return type(op).__name__, values
        case ast.IfExp(test, body, orelse):
            return "where", (test, body, orelse)
        case ast.Compare(left, ops, rest) if all(type(op) in _OPERATORS for op in ops):
            return " ".join(type(op).__name__ for op in ops), (left, *rest)
        case ast.Call(ast.Name(name), arguments, []):
            _check_call(name, len(arguments))
            return name, arguments
        case ast.Tuple():
            raise InputError("it has a comma outside a function. Write decimals with a point.")
    raise InputError(
        "it may hold only numbers, coordinates, + - * / ** %, comparisons, and, or, not, "
        "and plain functions such as sin(phi)."
    )


def _check_call(name: str, count: int) -> None:
    if name not in _FUNCTIONS:
        raise InputError(f"it calls the unknown function {name!r}. {suggestion(name, sorted(_FUNCTIONS))}")
    expected = _FUNCTIONS[name][1]
    if count != expected and (expected is not None or count < 2):
        raise InputError(f"{name} takes {expected or 'two or more'} argument(s), not {count}.")
