"""For pvpython: open a .pvd and an .xdmf series, and save what ParaView finds in them to an .npz file."""

import sys

import numpy as np
from paraview import servermanager, simple
from vtkmodules.util.numpy_support import vtk_to_numpy

pvd, xdmf, output = sys.argv[1:]
readers = {
    "pvd": simple.OpenDataFile(pvd),
    "xdmf2": simple.XDMFReader(FileNames=[xdmf]),
    "xdmf3": simple.Xdmf3ReaderS(FileName=[xdmf]),
}
found = {}
for name, reader in readers.items():
    reader.UpdatePipelineInformation()
    sized, frames = simple.CellSize(Input=reader), []
    reader.UpdatePipeline(0.0)
    warped = simple.WarpByVector(Input=reader)
    found[f"{name} times"] = list(reader.TimestepValues)
    for time in reader.TimestepValues:
        sized.UpdatePipeline(time)
        grid = servermanager.Fetch(sized)
        arrays = {"points": grid.GetPoints().GetData()}
        arrays |= {
            key: grid.GetPointData().GetArray(key) for key in ("temperature", "heat_flux", "stress", "von_mises")
        }
        warped.UpdatePipeline(time)
        arrays["warped"] = servermanager.Fetch(warped).GetPoints().GetData()
        arrays |= {key: grid.GetCellData().GetArray(key) for key in ("region", "Volume")}
        frames.append({key: vtk_to_numpy(array).copy() for key, array in arrays.items()})
    found |= {f"{name} {key}": [frame[key] for frame in frames] for key in frames[0]}
np.savez(output, **found)
