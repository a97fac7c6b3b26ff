"""Fill a polygon with triangles through pygmsh. Users' files go to gmsh only through `gmsh_apart`."""

import ctypes
import math
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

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
    "General.AbortOnError": 2,  # raise
    "General.Terminal": 0,
    "General.Verbosity": 0,  # nothing goes into a caller's log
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
    "Mesh.RandomFactor": 1e-9,
    "Mesh.RandomSeed": 1,
    "Mesh.RecombineAll": 0,
    "Mesh.Smoothing": 1,
    "Mesh.SubdivisionAlgorithm": 0,
}
# These keep gmsh from extending PATH and PYTHONPATH and from setting the locale. It obeys them, but calls them
# unknown unless it is silenced first.
_ARGUMENTS = ("femheat", "-v", "0", "-noenv", "-nolocale")
STANDARD_SIGNALS = 31
SIGACTION_BYTES = 512  # more than a struct sigaction takes on any system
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


def fill(rings: Sequence[Floats], cell_size: float) -> tuple[Floats, Indices]:
    """Triangulate a simple polygon, less those that follow it, without adding nodes to its edges."""
    import gmsh
    import pygmsh

    # gmsh's tolerances are absolute, so it is given a section of unit size.
    loop = np.vstack(rings)
    corner, scale = loop.min(axis=0), extent(loop)
    with _LOCK, _own_model({**_OPTIONS, "Mesh.MeshSizeMax": cell_size / scale}):
        # `with Geometry()` would take over the SIGINT handler and finalise a caller's gmsh.
        geometry = pygmsh.geo.Geometry()
        polygons = list[Any]()
        for ring in rings[::-1]:
            edges, is_outer = lengths(np.roll(ring, -1, axis=0) - ring) / scale, ring is rings[0]
            sizes, holes = list((edges + np.roll(edges, 1)) / 2), polygons[:] if is_outer else None
            polygons.insert(0, geometry.add_polygon((ring - corner) / scale, sizes, holes, make_surface=is_outer))
        for line in (line for each in polygons for line in each.curves):
            gmsh.model.geo.mesh.setTransfiniteCurve(line._id, 2)
        geometry.synchronize()
        try:
            gmsh.model.mesh.generate(2)
        except Exception as fault:  # gmsh raises nothing more specific
            raise MesherError(f"gmsh could not mesh the section ({fault}). Remove any sliver from it.") from fault
        on_loop = [gmsh.model.mesh.getNodes(0, point._id)[0][0] for each in polygons for point in each.points]
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        corners = gmsh.model.mesh.getElementsByType(2)[1].astype(int)
    if not len(corners):
        raise MesherError("gmsh made no triangles of the section. Remove any sliver from it.")
    inside = np.isin(tags, corners) & ~np.isin(tags, on_loop)
    number = np.empty(int(tags.max()) + 1, dtype=int)
    number[np.concatenate([on_loop, tags[inside]]).astype(int)] = np.arange(len(loop) + inside.sum())
    return np.vstack([loop, corner + scale * coordinates.reshape(-1, 3)[inside, :2]]), number[corners].reshape(-1, 3)


@contextmanager
def _own_model(options: dict[str, float]) -> Iterator[None]:
    """Work in a fresh gmsh model, and leave gmsh and the process as they were found."""
    import gmsh

    with ExitStack() as undo:
        if gmsh.isInitialized():
            undo.callback(gmsh.model.setCurrent, gmsh.model.getCurrent())
            undo.callback(_set_options, {name: gmsh.option.getNumber(name) for name in options})
            corners = [[gmsh.option.getNumber(f"General.{end}{axis}") for axis in "XYZ"] for end in ("Min", "Max")]
            size, tolerance = map(gmsh.option.getNumber, ("General.BoundingBoxSize", "Geometry.Tolerance"))
            undo.callback(_restore_bounding_box, corners, size, tolerance)
        else:
            with _signals_and_stack_kept():
                gmsh.initialize(list(_ARGUMENTS), readConfigFiles=False, interruptible=False)
            undo.callback(gmsh.finalize)
        _set_options(options)
        undo.enter_context(_scratch_model())
        yield


@contextmanager
def _scratch_model() -> Iterator[None]:
    import gmsh

    gmsh.model.add("femheat section")
    try:
        yield
    finally:
        gmsh.model.remove()


def _set_options(options: dict[str, float]) -> None:
    import gmsh

    for name, value in options.items():
        gmsh.option.setNumber(name, value)


def _restore_bounding_box(corners: list[list[float]], size: float, tolerance: float) -> None:
    """gmsh takes default mesh sizes from one box for all models: that of the last to be synchronised.

    The caller's model may hold changes that are not to be synchronised yet, so two points stand in for it.
    """
    import gmsh

    # If the box was not that of the current model, only its diagonal is known. A mesh depends even on its last bit.
    side = size / math.sqrt(3)
    cubes = [[[0.0] * 3, [side + bits * math.ulp(side), side, side]] for bits in sorted(range(-8, 9), key=abs)]
    for points, padded_below in [(corners, tolerance), *((cube, 0.0) for cube in cubes)]:
        with _scratch_model():
            gmsh.option.setNumber("Geometry.Tolerance", padded_below)
            for point in points:
                gmsh.model.geo.addPoint(*point)
            gmsh.model.geo.synchronize()
        if gmsh.option.getNumber("General.BoundingBoxSize") == size:
            return


@contextmanager
def _signals_and_stack_kept() -> Iterator[None]:
    """Starting gmsh lifts the stack limit, and resets the handlers of SIGPIPE, SIGTERM and nine more signals."""
    with ExitStack() as undo:
        if sys.platform != "win32":
            import resource

            undo.callback(resource.setrlimit, resource.RLIMIT_STACK, resource.getrlimit(resource.RLIMIT_STACK))
            # signal.signal works only in the main thread, and knows nothing of handlers that were set from C.
            sigaction = ctypes.CDLL(None).sigaction
            for number in range(1, STANDARD_SIGNALS + 1):
                if sigaction(number, None, action := ctypes.create_string_buffer(SIGACTION_BYTES)) == 0:
                    undo.callback(sigaction, number, action, None)
        yield
