"""Time commands side by side, each in a fresh process. Needs Linux or macOS."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any


@dataclass(frozen=True)
class Job:
    """Arguments for Python that print a summary as JSON. `answer` is a file of independently computed values."""

    name: str
    arguments: Sequence[str]
    answer: Path | None = None
    repeats: int = 9


@dataclass(frozen=True)
class Timing:
    """Medians of the summary's `seconds`, of the whole process, and of its peak memory."""

    job: Job
    seconds: float
    process: float
    megabytes: float
    summary: dict[str, Any]

    @property
    def error(self) -> float | None:
        """The largest, in kelvin, at the times that the answer has."""
        if self.job.answer is None:
            return None
        answer = json.loads(self.job.answer.read_text(encoding="utf-8"))
        pairs = [(self.summary["probes"][name], values) for name, values in answer["probes"].items()]
        pairs += [(self.summary[key], answer[key]) for key in ("mean", "max") if key in answer]
        return max(abs(a - b) for found, known in pairs for a, b in zip(found[: len(known)], known, strict=True))

    def row(self) -> str:
        size = self.summary.get("discretisation", {})
        numbers = [self.seconds, self.process, self.error, self.summary.get("estimated_error")]
        cells = [f"{each:.3g}" if each else "" for each in numbers]
        counts = [f"{size[key]:,}" if size else "" for key in ("unknowns", "harmonics")]
        name = self.job.name + " (tolerance not met)" * (self.summary.get("converged") is False)
        return f"| {' | '.join([name, *cells, *counts, f'{self.megabytes:.0f}'])} |"


HEAD = "| Work | `seconds` | Process (s) | Error (K) | Estimate (K) | Unknowns | Harmonics | MB |\n" + "|---" * 8 + "|"


def side_by_side(*jobs: Job) -> list[Timing]:
    """The jobs take turns, so that they share the machine's slow moments. Prints a row for each."""
    runs: list[list[tuple[float, float, dict[str, Any]]]] = [[] for _ in jobs]
    for turn in range(max(job.repeats for job in jobs)):
        for job, own in zip(jobs, runs, strict=True):
            if turn < job.repeats:
                own.append(_run(job))
    timings = []
    for job, own in zip(jobs, runs, strict=True):
        processes, megabytes, summaries = zip(*own, strict=True)
        seconds = median(each.get("seconds", 0.0) for each in summaries)
        timings.append(Timing(job, seconds, median(processes), median(megabytes), summaries[0]))
        print(timings[-1].row(), flush=True)
    return timings


def _run(job: Job) -> tuple[float, float, dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        began = time.perf_counter()
        process = subprocess.Popen([sys.executable, *job.arguments], stdout=output, cwd=folder)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        if process.returncode not in (0, 3):
            raise SystemExit(f"{job.name} ended with status {process.returncode}.")
        output.seek(0)
        summaries = [json.loads(line) for line in output if line.startswith(b"{")]
    return seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024), (summaries or [{}])[-1]
