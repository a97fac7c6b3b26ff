"""meshio's writer of XDMF series, made to keep the .h5 beside the index and to survive a full disk and Ctrl-C."""

import io
from contextlib import ExitStack
from typing import Any

import h5py
import meshio

from femheat.results.files.atomic import interrupts_held


class _Patient(io.FileIO):
    """HDF5 cannot recover from a write that fails, so the fault is kept from it and raised later."""

    fault: OSError | None = None

    def write(self, data: Any) -> int:
        left = memoryview(data).cast("B")
        size = len(left)
        try:
            while len(left) and self.fault is None:
                left = left[super().write(left) :]
        except OSError as fault:
            self.fault = fault
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as fault:
            self.fault = self.fault or fault
            return 0


def _as_matrix(attribute: Any) -> None:
    """Six components as one row for each point, since a Tensor6 would be read in another order than ParaView's.

    Of the dimensions, VTK 9.7 takes the last two for the components, and ParaView 5.11 only the last.
    """
    attribute.set("AttributeType", "Matrix")
    (data,) = attribute
    points, components = data.get("Dimensions").split()
    data.set("Dimensions", f"{points} 1 {components}")


class SeriesWriter(meshio.xdmf.TimeSeriesWriter):
    """Ctrl-C is held back while HDF5 works, since it would be lost inside a callback. `check` lets it through."""

    def __enter__(self) -> "SeriesWriter":
        self.h5_filename = str(self.filename.with_suffix(".h5"))
        self._file, self._held = _Patient(self.h5_filename, "w+"), ExitStack()
        self._held.enter_context(interrupts_held())
        self.h5_file = h5py.File(self._file, "w")
        return self

    def check(self) -> None:
        try:
            self._held.close()
        finally:  # Closing the file is HDF5's work too.
            self._held.enter_context(interrupts_held())
        if self._file.fault is not None:
            raise self._file.fault

    def numpy_to_xml_string(self, data: Any) -> str:
        """VTK trims blanks and all that is not ASCII from the start of a reference to the .h5."""
        return f"./{super().numpy_to_xml_string(data)}"

    def _move_mesh_into_frames(self) -> None:
        """meshio keeps it as a grid of its own, which ParaView's XDMF Reader shows as a second body, at the start."""
        mesh = self.domain.find(f"Grid[@Name='{self.mesh_name}']")
        self.domain.remove(mesh)
        for frame in self.collection:
            frame.set("GridType", "Uniform")
            for each in frame.findall("Attribute[@AttributeType='Tensor6']"):
                _as_matrix(each)
            frame[:] = [*mesh, *(each for each in frame if not each.tag.endswith("include"))]

    def __exit__(self, *fault: Any) -> None:
        with self._held, self._file, self.h5_file:
            if fault[0] is None:
                self._move_mesh_into_frames()
                super().__exit__(*fault)
        if fault[0] is None and self._file.fault is not None:
            raise self._file.fault
