"""Write the revolved body: one .vtu, a .pvd series or an .xdmf series."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from xml.etree import ElementTree

from femheat._progress import progress
from femheat.errors import InputError
from femheat.model.request import STEADY
from femheat.results.export.revolve import Revolved, revolve
from femheat.results.export.vtu import VtuWriter
from femheat.results.files.atomic import staged
from femheat.results.files.background import Background
from femheat.results.reading.reading import Reading

MAX_FRAMES = 1000
NOT_XML = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")  # an index could not name such a file
STEADY_FACTOR = 2.0  # the steady state is shown at this multiple of the last time

Frames = Iterable[tuple[float, float]]


def write(reading: Reading, path: str | os.PathLike[str], times: Sequence[float], chosen: bool) -> None:
    """`chosen` says that the user named the times, so that none may be left out."""
    path = Path(path)
    if path.suffix.lower() == ".vtu" and len(times) > 1 and chosen:
        raise InputError("A .vtu file holds one time. Give one, or write a .pvd or .xdmf series.")
    with staged(path.parent, stale=frames_of(path)) as folder, Background() as background:
        write_into(reading, folder / path.name, times, background)


def write_into(reading: Reading, path: Path, times: Sequence[float], background: Background) -> None:
    """Write straight to `path` and the files that go with it. They are whole when `background` ends."""
    writer = _WRITERS.get(path.suffix.lower())
    if writer is None:
        raise InputError(
            f"{path.name} is not a kind of file that femheat writes. End its name with .pvd, .xdmf or .vtu."
        )
    if writer is not _write_vtu and NOT_XML.search(path.name):
        raise InputError(f"A series cannot have control characters or broken text in its name. Rename {path.name!r}.")
    times = times[-1:] if writer is _write_vtu else sorted(set(times))
    if len(times) > MAX_FRAMES:
        raise InputError(f"A series can hold {MAX_FRAMES} times, not {len(times)}. Choose some of them with t=[...].")
    with progress(f"Writing {path.name}") as report:
        writer(revolve(reading, times), path, _frames(times, path.name, report), background)


def _frames(times: Sequence[float], name: str, report: Callable[[str], None]) -> Iterator[tuple[float, float]]:
    """Each time, and that at which ParaView shows it."""
    last = max((time for time in times if time < STEADY), default=None)
    for number, time in enumerate(times, 1):
        report(f"Writing {name}: {number} of {len(times)}")
        yield time, (0.0 if last is None else STEADY_FACTOR * last or 1.0) if time == STEADY else time


def frames_of(path: Path) -> Iterator[Path]:
    """The frames that an earlier .pvd of ours at this path names, by the time that they are asked for."""
    if path.suffix.lower() != ".pvd" or not path.is_file():
        return
    try:
        named = [each.get("file", "") for each in ElementTree.parse(path).iter("DataSet")]
    except ElementTree.ParseError:
        return  # not ours
    ours = re.compile(re.escape(f"{path.stem}-frames/") + r"(\d+|steady)\.vtu")
    yield from (path.parent / name for name in named if ours.fullmatch(name))


def _vtu_writer(body: Revolved, background: Background) -> VtuWriter:
    return VtuWriter(background, body.points, body.tetrahedra, {"region": body.regions})


def _write_vtu(body: Revolved, path: Path, frames: Frames, background: Background) -> None:
    ((time, _),) = frames
    _vtu_writer(body, background).write(path, body.point_data(time))


def _write_pvd(body: Revolved, path: Path, frames: Frames, background: Background) -> None:
    index = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(index, "Collection")
    (path.parent / f"{path.stem}-frames").mkdir()
    writer = _vtu_writer(body, background)
    for number, (time, shown) in enumerate(frames):
        name = f"{path.stem}-frames/{'steady' if time == STEADY else f'{number:04d}'}.vtu"
        writer.write(path.parent / name, body.point_data(time))
        ElementTree.SubElement(collection, "DataSet", timestep=repr(shown), part="0", file=name)
    ElementTree.indent(index)
    ElementTree.ElementTree(index).write(path, encoding="utf-8", xml_declaration=True)


def _write_xdmf(body: Revolved, path: Path, frames: Frames, background: Background) -> None:
    if ":" in path.name or "\\" in path.name:
        raise InputError(f"XDMF cannot refer to a file with a colon or a backslash in its name. Rename {path.name}.")
    from femheat.results.export.xdmf import SeriesWriter

    with SeriesWriter(path) as writer:
        writer.write_points_cells(body.points, [("tetra", body.tetrahedra)])
        for time, shown in frames:
            writer.check()
            writer.write_data(shown, point_data=body.point_data(time), cell_data={"region": [body.regions]})


_WRITERS = {".vtu": _write_vtu, ".pvd": _write_pvd, ".xdmf": _write_xdmf}
