"""Draw a 3D result with ParaView, warped by displacement, over its shape at rest.

mpirun -n 2 hyperbar solve studies/cases/dogbone.toml --out results/dogbone
xvfb-run -a pvpython docs/render.py results/dogbone/solution.xdmf docs/images/dogbone.png
"""

import sys

from paraview import simple

INK = [0.15, 0.15, 0.18]

source, picture = sys.argv[1:]
result = simple.Xdmf3ReaderS(FileName=[source])
view = simple.CreateRenderView(
    ViewSize=[1400, 560],
    ViewTime=[0.0, *result.TimestepValues][-1],
    OrientationAxesVisibility=0,
    UseColorPaletteForBackground=0,
    Background=[1, 1, 1],
    CameraParallelProjection=1,
)
result.UpdatePipeline(view.ViewTime)
xmin, xmax, ymin, ymax, *_ = result.GetDataInformation().GetBounds()

beside = simple.Transform(Input=result)
beside.Transform.Translate = [0, 1.4 * (ymax - ymin), 0]
at_rest = simple.Show(beside, view, Representation="Surface With Edges")
at_rest.ColorArrayName = [None, ""]
at_rest.DiffuseColor, at_rest.EdgeColor = [0.9, 0.9, 0.92], [0.55, 0.55, 0.58]

warp = simple.WarpByVector(Input=result, Vectors=["POINTS", "displacement"])
warped = simple.Show(warp, view, Representation="Surface With Edges")
warped.EdgeColor, warped.Ambient, warped.Diffuse = INK, 0.3, 0.7
simple.ColorBy(warped, ("CELLS", "stretch"))
colours = simple.GetColorTransferFunction("stretch")
colours.ApplyPreset("Viridis (matplotlib)", True)
colours.RescaleTransferFunction(*warp.CellData["stretch"].GetRange())

legend = simple.GetScalarBar(colours, view)
legend.Title, legend.ComponentTitle = "largest principal stretch", ""
legend.AutoOrient, legend.Orientation = 0, "Horizontal"
legend.WindowLocation, legend.Position, legend.ScalarBarLength = "Any Location", [0.65, 0.8], 0.28
legend.TitleColor = legend.LabelColor = INK
legend.TitleFontSize = legend.LabelFontSize = 22
legend.AddRangeLabels = 0

view.CameraPosition, view.CameraFocalPoint, view.CameraViewUp = [0.2, -0.8, 1], [0, 0, 0], [0, 1, 1]
simple.Render(view)
simple.ResetCamera(view)
view.CameraParallelScale *= 0.43
simple.SaveScreenshot(picture, view, CompressionLevel=9)
