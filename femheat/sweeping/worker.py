"""Solve one case, in whatever process or thread an executor chooses."""

import pickle
import threading

from femheat._quiet import ignoring
from femheat.errors import FemheatError, FemheatWarning, InputError, MesherError
from femheat.sweeping.build import build
from femheat.sweeping.outcome import Outcome
from femheat.sweeping.parcel import unpack

# Solves in threads would take as long together, and their memory would add up.
_ONE_AT_A_TIME = threading.Lock()


def solve_task(wanted: str, packed: bytes, ticket: str) -> Outcome | str:
    """Returns this worker's build if that is not the `wanted` one. So every version must keep this signature.

    The `ticket` differs for each try, which keeps an executor from answering with the result of an earlier one.
    """
    if build() != wanted:
        return build()
    try:
        with _ONE_AT_A_TIME, ignoring(FemheatWarning):  # The summary has them.
            return Outcome(unpack(*pickle.loads(packed)).solve().summary())
    except MesherError as fault:
        return Outcome(message=str(fault), blame="machine")
    except FemheatError as fault:
        return Outcome(message=str(fault), blame="input" if isinstance(fault, InputError) else "method")
    except MemoryError:
        remedy = "Use fewer workers, or raise the tolerance, or mesh_size if that is set."
        return Outcome(message=f"There is not enough memory. {remedy}", blame="machine")
    except Exception as fault:
        return Outcome(message=f"{type(fault).__name__}: {fault}", blame="machine")
