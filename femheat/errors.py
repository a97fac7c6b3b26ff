"""The exceptions and warnings of femheat. Each message names the cause and the remedy."""


class FemheatError(Exception):
    """Base of every error that femheat raises on purpose."""


class InputError(FemheatError, ValueError):
    """The input is invalid, or asks for something that femheat does not do."""


class MesherError(InputError):
    """The section cannot be meshed, or not with what is installed."""


class ConvergenceError(FemheatError, ArithmeticError):
    """A method cannot give a trustworthy answer to valid input."""


class FemheatWarning(UserWarning):
    """Something about a result that its user should know."""


class AccuracyWarning(FemheatWarning):
    """A result may be further from the truth than the tolerance allows."""
