"""Let gmsh read a user's file in a process of its own, which may hang or crash without taking ours with it."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from femheat.errors import InputError, MesherError
from femheat.meshing.gmsh_fill import obstacle

PATIENCE = 60.0  # seconds
REFUSED = 2  # the status of a job that has written why


def run(job: str, data: bytes, suffix: str) -> bytes:
    """What that one of `gmsh_jobs` makes of the data. gmsh sees a copy, and so no script that lies beside the file."""
    if cause := obstacle():
        raise MesherError(f"This file can only be read by gmsh, and {cause}")
    with tempfile.TemporaryDirectory(prefix="femheat-", ignore_cleanup_errors=True) as folder:
        given, made = Path(folder, f"given{suffix}"), Path(folder, "made.msh")
        given.write_bytes(data)
        command = [sys.executable, "-m", "femheat.meshing.gmsh_jobs", job, given.name, made.name]
        places = os.pathsep.join(
            str(Path(each).resolve()) for each in [str(Path(__file__).parents[2]), *sys.path] if each
        )
        try:
            done = subprocess.run(
                command,
                cwd=folder,
                env=os.environ | {"PYTHONPATH": places},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=PATIENCE,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise InputError(
                f"gmsh did not finish with it in {PATIENCE:g} s. Save only the part that is needed."
            ) from None
        if done.returncode == REFUSED and made.exists():
            raise InputError(made.read_text(encoding="utf-8"))
        if done.returncode or not made.exists():
            raise InputError(
                f"gmsh broke down on it (status {done.returncode}). Export it again, or in another format."
            )
        return made.read_bytes()
