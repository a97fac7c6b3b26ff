"""The cases of a sweep, and the check that at least one of them is valid."""

import hashlib
import json
import pickle
import random
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from time import monotonic
from typing import Any

from femheat._threads import one_blas_thread
from femheat.case.reader import contents, read_document
from femheat.errors import InputError, MesherError
from femheat.solver.loads.preparation import prepare
from femheat.sweeping.build import build
from femheat.sweeping.keys import find_places, with_value
from femheat.sweeping.parcel import Packer, unpack

CHECK_SECONDS = 3.0  # of looking for a valid case here; the workers then go on with it, in parallel


@dataclass(frozen=True, eq=False)
class Task:
    """One case with all that it needs. `digest` covers everything on which its result depends."""

    digest: str
    document: dict[str, Any]
    files: dict[str, bytes]

    def packed(self) -> bytes:
        """For the way to a worker only. Nothing is ever unpickled from a disk."""
        return pickle.dumps((self.document, self.files))


@dataclass(frozen=True)
class Plan:
    """Along `combinations`, `tasks` holds each one's task, or why its files cannot be read."""

    title: str
    combinations: list[dict[str, Any]]
    tasks: list[Task | str]


def make_plan(path: Path, values: dict[str, list[Any]]) -> Plan:
    base, packer = read_document(path), Packer(path.parent)
    places = find_places(base, values)
    for place, (key, options) in zip(places, values.items(), strict=True):
        if isinstance(place[-1], int) and None in options:
            raise InputError(f"{key} cannot be left out, as that would renumber those after it. Give it a value.")
    combinations = [dict(zip(values, chosen, strict=True)) for chosen in product(*values.values())]
    tasks = []
    for combination in combinations:
        document = base
        for place, value in zip(places, combination.values(), strict=True):
            document = with_value(document, place, value)
        tasks.append(_task(document, packer))
    return Plan(str(base.get("title", path.stem)), combinations, tasks)


def _task(document: dict[str, Any], packer: Packer) -> Task | str:
    try:
        files = packer.files_of(document)
    except InputError as fault:
        return str(fault)
    identity = [build(), document, {name: each.digest for name, each in files.items()}]
    digest = hashlib.sha256(json.dumps(identity, sort_keys=True, default=repr).encode()).hexdigest()
    return Task(digest[:32], document, {name: each.data for name, each in files.items()})


def require_a_valid_case(tasks: Sequence[Task | str]) -> None:
    messages, deadline = [], monotonic() + CHECK_SECONDS
    # Shuffled, since a bad value of the first key spoils a long run of neighbours.
    for task in random.Random(0).sample(tasks, len(tasks)):
        message = task if isinstance(task, str) else _objection(task)
        if message is None or monotonic() > deadline:
            return
        messages.append(message)
    raise all_invalid(messages)


def _objection(task: Task) -> str | None:
    try:
        case = unpack(task.document, task.files)
        with one_blas_thread():
            prepare(*contents(case))
    except MesherError:  # The workers may have a mesher that this machine lacks.
        return None
    except InputError as fault:
        return str(fault)
    except Exception:  # Its worker will meet the same, and make a row of it.
        return None
    return None


def all_invalid(messages: Iterable[str]) -> InputError:
    counts = Counter(messages)
    commonest = counts.most_common(1)[0][0]
    return InputError(commonest if len(counts) == 1 else f"No combination is valid. For example: {commonest}")
