"""Fields for ParaView: one grid, with its point and cell fields, as XDMF and HDF5."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.etree import ElementTree as xml

import numpy as np

from hyperbar.fem.results.snapshot import Frame, Grid

_TOPOLOGIES = {
    "line": "Polyline",
    "line3": "Edge_3",
    "triangle6": "Triangle_6",
    "quad9": "Quadrilateral_9",
    "wedge18": "Wedge_18",
    "hexahedron": "Hexahedron",
    "tetra10": "Tetrahedron_10",
    "hexahedron27": "Hexahedron_27",
}
_KINDS = {(): "Scalar", (3,): "Vector", (9,): "Tensor"}


def write_xdmf(path: Path, grid: Grid, frames: Sequence[Frame]) -> None:
    """Write `path` and an HDF5 file beside it. Several frames make a time series.

    The HDF5 file is named after its content, so an XDMF file can never show another run's data.
    """
    import h5py

    arrays = {
        "points": np.ascontiguousarray(grid.points, dtype=np.float64),
        "cells": np.ascontiguousarray(grid.cells, dtype=np.int64),
    }
    for index, frame in enumerate(frames):
        for key, name, centre, values in _fields(index, frame):
            rows = len(grid.points if centre == "Node" else grid.cells)
            if len(values) != rows or values.shape[1:] not in _KINDS:
                raise ValueError(f"field {name!r} has shape {values.shape}, for {rows} rows")
            if not np.isfinite(values).all():
                raise ValueError(f"field {name!r} is not finite at time {frame.time}")
            arrays[key] = np.ascontiguousarray(values, dtype=np.float64)

    heavy = _heavy_name(path, arrays)
    # Through a Python file, a full disk is a plain OSError, and HDF5 takes no lock.
    with path.with_name(heavy).open("w+b") as stream, h5py.File(stream, "w") as file:
        for key, values in arrays.items():
            file[key] = values
    document = _describe(grid, frames, heavy, arrays)
    xml.indent(document)
    document.write(path, encoding="utf-8", xml_declaration=True)


def _fields(index: int, frame: Frame) -> Iterator[tuple[str, str, str, np.ndarray]]:
    for centre, fields in (("Node", frame.point_data), ("Cell", frame.cell_data)):
        for name, values in fields.items():
            yield f"frames/{index}/{centre.lower()}/{_safe(name)}", name, centre, values


def _safe(name: str) -> str:
    """XDMF's references cannot quote a colon, a slash or a space."""
    return re.sub(r"[^A-Za-z0-9_-]", lambda match: f"+{ord(match[0]):x}+", name)


def _heavy_name(path: Path, arrays: dict[str, np.ndarray]) -> str:
    content = hashlib.sha256(path.name.encode(errors="replace"))
    for key, values in arrays.items():
        content.update(key.encode())
        content.update(values.data)
    return f"{re.sub(r'[^A-Za-z0-9_-]', '_', path.stem)[:100]}-{content.hexdigest()[:8]}.h5"


def _describe(
    grid: Grid, frames: Sequence[Frame], heavy: str, arrays: dict[str, np.ndarray]
) -> xml.ElementTree:
    def refer(parent: xml.Element, key: str) -> None:
        number = "Int" if key == "cells" else "Float"
        shape = " ".join(map(str, arrays[key].shape))
        item = xml.SubElement(
            parent, "DataItem", Dimensions=shape, NumberType=number, Precision="8", Format="HDF"
        )
        item.text = f"{heavy}:/{key}"

    root = xml.Element("Xdmf", Version="3.0")
    parent = xml.SubElement(root, "Domain")
    if len(frames) > 1:
        parent = xml.SubElement(
            parent, "Grid", Name="solution", GridType="Collection", CollectionType="Temporal"
        )
    for index, frame in enumerate(frames):
        node = xml.SubElement(parent, "Grid", Name="solution", GridType="Uniform")
        if len(frames) > 1:
            xml.SubElement(node, "Time", Value=repr(float(frame.time)))
        topology = xml.SubElement(
            node,
            "Topology",
            TopologyType=_TOPOLOGIES[grid.cell_type],
            NumberOfElements=str(len(grid.cells)),
            NodesPerElement=str(grid.cells.shape[1]),
        )
        refer(topology, "cells")
        refer(xml.SubElement(node, "Geometry", GeometryType="XYZ"), "points")
        for key, name, centre, values in _fields(index, frame):
            kind = _KINDS[values.shape[1:]]
            refer(
                xml.SubElement(node, "Attribute", Name=name, AttributeType=kind, Center=centre), key
            )
    return xml.ElementTree(root)
