"""Fill a polygon with triangles through pygmsh. Nothing else in femheat knows gmsh."""

import ctypes
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np

from femheat._arrays import Floats, Indices
from femheat.errors import MesherError
from femheat.model.curves import extent, lengths

LIBRARIES = (
    "libglu1-mesa libgl1 libxrender1 libxcursor1 libxfixes3 libxext6 libxft2 libfontconfig1 libxinerama1 "
    "libx11-6 libgomp1"
)
# Set for each run, since a caller who uses gmsh too may have changed any of them.
_OPTIONS = {
    "General.Terminal": 0,
    "General.NumThreads": 1,
    "Geometry.Tolerance": 1e-8,
    "Mesh.Algorithm": 6,
    "Mesh.ElementOrder": 1,
    "Mesh.FlexibleTransfinite": 0,
    "Mesh.MaxRetries": 1,  # more makes a bad loop hang
    "Mesh.MeshSizeExtendFromBoundary": 1,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeFromCurvature": 0,
    "Mesh.MeshSizeFromPoints": 1,
    "Mesh.MeshSizeMin": 0,
    "Mesh.MinimumLineNodes": 2,
    "Mesh.RecombineAll": 0,
    "Mesh.Smoothing": 1,
    "Mesh.SubdivisionAlgorithm": 0,
}
_LOCK = threading.Lock()  # gmsh has one global state


@cache
def obstacle() -> str | None:
    """Why gmsh cannot be used and what to install, or None if it can."""
    try:
        import gmsh  # noqa: F401
        import pygmsh  # noqa: F401
    except (ImportError, OSError) as fault:
        return (
            f"gmsh cannot be loaded ({fault}). To use it, run 'pip install gmsh pygmsh', and on Debian or Ubuntu "
            f"'apt-get install {LIBRARIES}'. On ARM Linux, take gmsh from conda-forge or from python3-gmsh."
        )
    return None


def fill(loop: Floats, cell_size: float) -> tuple[Floats, Indices]:
    """Triangulate a simple polygon without adding nodes to its edges."""
    import gmsh
    import pygmsh

    # gmsh's tolerances are absolute, so it is given a section of unit size.
    corner, scale = loop.min(axis=0), extent(loop)
    unit = (loop - corner) / scale
    edges = lengths(np.roll(unit, -1, axis=0) - unit)
    with _LOCK, _own_model({**_OPTIONS, "Mesh.MeshSizeMax": cell_size / scale}):
        # `with Geometry()` would take over the SIGINT handler and finalise a caller's gmsh.
        geometry = pygmsh.geo.Geometry()
        polygon = geometry.add_polygon(unit, mesh_size=list((edges + np.roll(edges, 1)) / 2))
        for line in polygon.curves:
            gmsh.model.geo.mesh.setTransfiniteCurve(line._id, 2)
        geometry.synchronize()
        try:
            gmsh.model.mesh.generate(2)
        except Exception as fault:  # gmsh raises nothing more specific
            raise MesherError(f"gmsh could not mesh the section ({fault}). Remove any sliver from it.") from fault
        on_loop = [gmsh.model.mesh.getNodes(0, point._id)[0][0] for point in polygon.points]
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        corners = gmsh.model.mesh.getElementsByType(2)[1].astype(int)
    if not len(corners):
        raise MesherError("gmsh made no triangles of the section. Remove any sliver from it.")
    inside = np.isin(tags, corners) & ~np.isin(tags, on_loop)
    number = np.empty(int(tags.max()) + 1, dtype=int)
    number[np.concatenate([on_loop, tags[inside]]).astype(int)] = np.arange(len(loop) + inside.sum())
    return np.vstack([loop, corner + scale * coordinates.reshape(-1, 3)[inside, :2]]), number[corners].reshape(-1, 3)


def _ignore_sigpipe_again() -> None:
    """Python ignores SIGPIPE, so that writing to a closed pipe raises an error and does not kill. gmsh undoes that."""
    if sys.platform != "win32" and signal.getsignal(signal.SIGPIPE) == signal.SIG_IGN:
        # signal.signal works only in the main thread.
        ctypes.pythonapi.PyOS_setsig(int(signal.SIGPIPE), ctypes.c_void_p(int(signal.SIG_IGN)))


@contextmanager
def _own_model(options: dict[str, float]) -> Iterator[None]:
    """Work in a fresh gmsh model, and leave gmsh as it was found."""
    import gmsh

    ours = not gmsh.isInitialized()
    if ours:
        gmsh.initialize(readConfigFiles=False, interruptible=False)
        _ignore_sigpipe_again()
    current, saved = gmsh.model.getCurrent(), {name: gmsh.option.getNumber(name) for name in options}
    try:
        for name, value in options.items():
            gmsh.option.setNumber(name, value)
        gmsh.model.add("femheat section")
        yield
    finally:
        if ours:
            gmsh.finalize()
        else:
            gmsh.model.remove()
            gmsh.model.setCurrent(current)
            for name, value in saved.items():
                gmsh.option.setNumber(name, value)
