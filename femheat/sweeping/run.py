"""A sweep from start to end."""

import os
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any

from femheat._checks import whole
from femheat._progress import progress
from femheat.case.table import located
from femheat.errors import AccuracyWarning, FemheatError, FemheatWarning, InputError
from femheat.sweeping.cluster import Cluster
from femheat.sweeping.dispatch import Finish, dispatch
from femheat.sweeping.outcome import Outcome
from femheat.sweeping.plan import Task, all_invalid, make_plan, require_a_valid_case
from femheat.sweeping.pool import LocalPool
from femheat.sweeping.result import Sweep
from femheat.sweeping.store import Store
from femheat.sweeping.values import plain_values

MAX_WORKERS = 1024
TO_RESUME = "The finished cases are kept: the same sweep will go on from there."


def sweep(
    case: str | os.PathLike[str],
    values: Mapping[str, Any],
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    scheduler: str | None = None,
) -> Sweep:
    """Solve the case file for every combination of `values`, such as {"rotation.rpm": [30, 60]}.

    The table and the plot go into `out`, by default <case name>-sweep. Cases that are finished there are not
    solved again. A case that fails is a row with its message; InputError means that none is valid.

    The cases are solved by `workers` local processes (by default one a core), or by any concurrent.futures
    `executor`, which is left running, or by the Dask cluster whose `scheduler` has this address.
    """
    _check_arguments(case, workers, executor, scheduler)
    path, lists = Path(case), plain_values(values)
    folder = Path(f"{path.stem}-sweep" if out is None else out)
    store = Store(folder)
    with located(str(path)), progress("Checking the cases"):
        plan = make_plan(path, lists)
        tasks = {task.digest: task for task in plan.tasks if isinstance(task, Task)}
        known = {digest: outcome for digest in tasks if (outcome := store.load(digest))}
        if not any(each.summary for each in known.values()):
            require_a_valid_case(plan.tasks)
    reused = sum(isinstance(task, Task) and task.digest in known for task in plan.tasks)
    notes = _solve(tasks, known, store, workers, executor, scheduler) if len(known) < len(tasks) else []
    outcomes = [
        known[task.digest] if isinstance(task, Task) else Outcome(message=task, blame="input") for task in plan.tasks
    ]
    if all(each.blame == "input" for each in outcomes):
        with located(str(path)):
            raise all_invalid(each.message for each in outcomes)
    notes += _shortfalls(outcomes)
    result = Sweep(plan, outcomes, folder, reused, [str(note) for note in notes])
    with progress("Writing the table and the plot"):
        result._write()
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return result


def _check_arguments(case: object, workers: object, executor: object, scheduler: object) -> None:
    if not isinstance(case, str | os.PathLike):
        raise InputError(f"A sweep varies the keys of a case file. Give its path, not a {type(case).__name__}.")
    if sum(each is not None for each in (workers, executor, scheduler)) > 1:
        raise InputError("Give only one of workers, executor and scheduler.")
    if workers is not None:
        whole("workers", workers, 1, MAX_WORKERS)
    if not isinstance(executor, Executor | None):
        raise InputError(
            f"executor must be a concurrent.futures.Executor, not a {type(executor).__name__}. "
            "A Dask client gives one by get_executor()."
        )
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"scheduler must be an address such as tcp://HOST:8786, not {scheduler!r}.")


def _solve(
    tasks: dict[str, Task],
    known: dict[str, Outcome],
    store: Store,
    workers: int | None,
    executor: Executor | None,
    scheduler: str | None,
) -> list[FemheatWarning]:
    """Adds the missing outcomes to `known`."""
    counts = Counter(each.status for each in known.values())

    def state() -> str:
        return f"{len(known)} of {len(tasks)} cases done" + f", {counts['failed']} failed" * bool(counts["failed"])

    def run_on(chosen: Executor, finish: Finish) -> None:
        store.create()
        missing = [task for digest, task in tasks.items() if digest not in known]
        try:
            dispatch(missing, chosen, finish, chosen.watch if isinstance(chosen, Cluster) else lambda: None)
        except FemheatError as fault:
            raise FemheatError(f"{fault} {TO_RESUME}") from fault

    with progress(state()) as report:

        def finish(task: Task, outcome: Outcome) -> None:
            if outcome.is_final:
                store.save(task.digest, outcome)
            known[task.digest] = outcome
            counts[outcome.status] += 1
            report(state())

        if executor is None:
            with LocalPool(workers) if scheduler is None else Cluster(scheduler) as own:
                run_on(own, finish)
            return []
        try:
            run_on(executor, finish)
        except BrokenProcessPool:  # Such a pool cannot be repaired, and does not tell which case broke it.
            with LocalPool(getattr(executor, "_max_workers", None)) as own:
                run_on(own, finish)
            note = (
                "The executor's process pool broke, so the other cases were solved by femheat's own. A worker was "
                'killed, or the script lacks the `if __name__ == "__main__":` that such a pool needs.'
            )
            return [FemheatWarning(note)]
    return []


def _shortfalls(outcomes: Sequence[Outcome]) -> list[FemheatWarning]:
    counts, notes = Counter(each.status for each in outcomes), []
    if counts["failed"]:
        notes.append(FemheatWarning(f"{counts['failed']} of {len(outcomes)} cases failed. See the column message."))
    if missed := counts["unconverged"]:
        notes.append(
            AccuracyWarning(f"{missed} of {len(outcomes)} cases missed the tolerance. See the column warnings.")
        )
    return notes
