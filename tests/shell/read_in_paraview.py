"""For pvpython: print what each of ParaView's XDMF readers sees in the last frame of each file."""

import json
import sys

import numpy as np
from paraview import servermanager, simple
from vtkmodules.util.numpy_support import vtk_to_numpy


def look(source):
    time = np.atleast_1d(source.TimestepValues)[-1]  # a single step comes as a bare number
    warp = simple.WarpByVector(Input=source, Vectors=["POINTS", "displacement"])
    warp.UpdatePipeline(time)
    cell = servermanager.Fetch(warp).GetCell(0)
    # ParaView 5.11's Cell Size gives 0 for any 27-node hexahedron, unless it is cut up first.
    sizes = simple.CellSize(
        Input=simple.Tetrahedralize(Input=warp) if cell.GetNumberOfPoints() == 27 else warp
    )
    sizes.UpdatePipeline(time)
    arrays = servermanager.Fetch(sizes).GetCellData()
    return {
        "size": sum(abs(vtk_to_numpy(arrays.GetArray(n))).sum() for n in ("Length", "Volume")),
        "first cell": vtk_to_numpy(cell.GetPoints().GetData()).tolist(),
        "point fields": sorted(source.PointData.keys()),
        "cell fields": sorted(source.CellData.keys()),
    }


seen = {
    path: [
        look(simple.XDMFReader(FileNames=[path])),
        look(simple.Xdmf3ReaderS(FileName=[path])),
        look(simple.Xdmf3ReaderT(FileName=[path])),
    ]
    for path in sys.argv[1:]
}
print(json.dumps(seen))
