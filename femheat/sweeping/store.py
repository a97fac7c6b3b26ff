"""The folder of a sweep: a record of each finished case, and at the end the table and the plot."""

import hashlib
import json
from pathlib import Path
from typing import Any

from femheat.errors import InputError
from femheat.results.files.atomic import check_folder, staged
from femheat.sweeping.outcome import Outcome

FORMAT = 1
TABLE, PLOT, RECORDS = "sweep.csv", "sweep.png", "sweep-cases"


class Store:
    """A record is named by its task's digest, so one of another case is never even looked at."""

    def __init__(self, folder: Path) -> None:
        self._records = folder / RECORDS
        check_folder(folder)
        check_folder(self._records)
        if not self._records.exists() and (foreign := [name for name in (TABLE, PLOT) if (folder / name).exists()]):
            raise InputError(
                f"This sweep would overwrite {' and '.join(foreign)} in {folder}, where no {RECORDS} shows that an "
                "earlier sweep wrote there. Move or delete that, or choose another folder with --out."
            )

    def create(self) -> None:
        self._records.mkdir(parents=True, exist_ok=True)

    def load(self, digest: str) -> Outcome | None:
        """None also for a record that is damaged, edited or of another format: its case is then solved again."""
        try:
            record = json.loads((self._records / f"{digest}.json").read_bytes())
            if record["format"] == FORMAT and record["checksum"] == _checksum(digest, record["outcome"]):
                return Outcome(**record["outcome"])
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            pass
        return None

    def save(self, digest: str, outcome: Outcome) -> None:
        record = {"format": FORMAT, "checksum": _checksum(digest, vars(outcome)), "outcome": vars(outcome)}
        with staged(self._records) as workshop:
            (workshop / f"{digest}.json").write_text(json.dumps(record) + "\n", encoding="utf-8")


def _checksum(digest: str, outcome: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps([digest, outcome]).encode()).hexdigest()
