"""Loaded by the workers of the tests. It hides the folder "private" from them, and lets a title cause a mishap."""

import os
import signal
import sys
import time
from pathlib import Path

if "SWEEP_TEST_FOLDER" in os.environ:
    from femheat.case.reader import Case

    FOLDER, solve = Path(os.environ["SWEEP_TEST_FOLDER"]), Case.solve

    def hide(event, arguments):
        if event == "open" and os.path.realpath(str(arguments[0])).startswith(str(FOLDER / "private")):
            raise FileNotFoundError(2, "Not on this worker")

    def solve_with_mishaps(case):
        mark = FOLDER / f"began-{case.title}"
        first = not mark.exists()
        with mark.open("a") as file:
            print(os.getpid(), os.environ.get("OPENBLAS_NUM_THREADS"), file=file)
        if case.title == "deadly" or (case.title == "unlucky" and first):
            os.kill(os.getpid(), signal.SIGKILL)
        if case.title == "endless" and first:
            time.sleep(300)
        return solve(case)

    Case.solve = solve_with_mishaps
    if "SWEEP_TEST_BLIND" in os.environ:
        sys.addaudithook(hide)
