"""Read result files back with VTK, as ParaView does."""

from dataclasses import dataclass

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline
from vtkmodules.vtkFiltersGeneral import vtkWarpVector
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXdmf2 import vtkXdmfReader


@dataclass
class Results:
    grid: object
    times: tuple
    points: np.ndarray
    cells: np.ndarray
    point_data: dict
    cell_data: dict

    def sizes(self, warp=None):
        """Each cell's length or volume; `warp` names a vector field to move the points by."""
        grid = self.grid
        if warp:
            grid.GetPointData().SetActiveVectors(warp)
            grid = _filtered(vtkWarpVector(), grid)
        sizes = _arrays(_filtered(vtkCellSizeFilter(), grid).GetCellData())
        return sizes["Length"] + sizes["Volume"]


def read_xdmf(path, frame=-1):
    reader = vtkXdmfReader()
    reader.SetFileName(str(path))
    reader.UpdateInformation()
    times = reader.GetOutputInformation(0).Get(Pipeline.TIME_STEPS()) or ()
    reader.UpdateTimeStep(times[frame] if times else 0.0)
    grid = reader.GetOutputDataObject(0)
    assert grid.IsA("vtkUnstructuredGrid"), f"{path} holds a {grid.GetClassName()}"
    connectivity = vtk_to_numpy(grid.GetCells().GetConnectivityArray())
    return Results(
        grid,
        times,
        vtk_to_numpy(grid.GetPoints().GetData()),
        connectivity.reshape(grid.GetNumberOfCells(), -1),
        _arrays(grid.GetPointData()),
        _arrays(grid.GetCellData()),
    )


def _filtered(algorithm, grid):
    algorithm.SetInputData(grid)
    algorithm.Update()
    return algorithm.GetOutput()


def _arrays(data):
    arrays = (data.GetArray(index) for index in range(data.GetNumberOfArrays()))
    return {array.GetName(): vtk_to_numpy(array).copy() for array in arrays}
