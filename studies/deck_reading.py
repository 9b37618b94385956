"""The time and the memory that `hyperbar import` takes, for decks of up to a million nodes.

Each deck is a synthetic cube of bricks that is held at its foot, with a force on each node of its
top and a pressure on each face of one side. Each import runs in a process of its own.
"""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from support.harness import Row, Study, run

# isort: split
import numpy as np
from support.processes import launch

QUICK, FULL = [5, 8], [49, 69, 99]
"""Bricks along an edge."""
CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
CHILD = """
import json, resource, sys, time
from hyperbar.api.decks import import_deck
import hyperbar.importers.translation
idle, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
import_deck(*sys.argv[1:])
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps([time.perf_counter() - start, (peak - idle) * 1024]))
"""


class Cube:
    def __init__(self, bricks: int) -> None:
        self.points = np.indices([bricks + 1] * 3).reshape(3, -1).T / bricks
        strides = (bricks + 1) ** np.arange(3)[::-1]
        origins = strides @ np.indices([bricks] * 3).reshape(3, -1)
        self.cells = 1 + origins[:, None] + CORNERS @ strides
        self.foot, self.top = (1 + np.flatnonzero(self.points[:, 2] == z) for z in (0, 1))
        self.side = 1 + np.flatnonzero(self.points[self.cells[:, 0] - 1, 1] == 0)


def rows(table: np.ndarray) -> Iterator[tuple[int, str]]:
    return enumerate((",".join(map(str, row.tolist())) for row in table), start=1)


def inp(cube: Cube) -> Iterator[str]:
    yield "*NODE"
    yield from (f"{label},{row}" for label, row in rows(cube.points))
    yield "*ELEMENT, TYPE=C3D8, ELSET=ALL"
    yield from (f"{label},{row}" for label, row in rows(cube.cells))
    yield "*SOLID SECTION, ELSET=ALL, MATERIAL=M\n*MATERIAL, NAME=M\n*ELASTIC\n1., 0.3"
    yield "*STEP, NLGEOM\n*STATIC\n*BOUNDARY"
    yield from (f"{node}, 1, 3" for node in cube.foot)
    yield "*CLOAD"
    yield from (f"{node}, 3, 1e-6" for node in cube.top)
    yield "*DLOAD"
    yield from (f"{cell}, P3, 0.01" for cell in cube.side)
    yield "*END STEP"


def feb(cube: Cube) -> Iterator[str]:
    yield '<febio_spec version="4.0"><Control><time_steps>1</time_steps><step_size>1</step_size>'
    yield '</Control><Material><material name="m" type="neo-Hookean"><E>1</E><v>0.3</v></material>'
    yield '</Material><Mesh><Nodes name="all">'
    yield from (f'<node id="{label}">{row}</node>' for label, row in rows(cube.points))
    yield '</Nodes><Elements type="hex8" name="cube">'
    yield from (f'<elem id="{label}">{row}</elem>' for label, row in rows(cube.cells))
    yield "</Elements>"
    for name, nodes in (("foot", cube.foot), ("top", cube.top)):
        yield f'<NodeSet name="{name}">{",".join(map(str, nodes))}</NodeSet>'
    yield '<Surface name="side">'
    faces = rows(cube.cells[cube.side - 1][:, [0, 1, 5, 4]])
    yield from (f'<quad4 id="{label}">{row}</quad4>' for label, row in faces)
    yield '</Surface></Mesh><MeshDomains><SolidDomain name="cube" mat="m"/></MeshDomains>'
    yield '<Boundary><bc type="fix" node_set="foot"><dofs>x,y,z</dofs></bc></Boundary><Loads>'
    yield '<nodal_load type="nodal_force" node_set="top"><value>0,0,1e-6</value></nodal_load>'
    yield '<surface_load type="pressure" surface="side"><pressure>0.01</pressure></surface_load>'
    yield "</Loads></febio_spec>"


def measured(lines: Iterator[str], kind: str, nodes: int) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, f"cube.{kind}")).open("w") as file:
            file.writelines(f"{line}\n" for line in lines)
        seconds, peak = json.loads(launch(sys.executable, "-c", CHILD, path, Path(folder, "case")))
    row = {"deck": kind, "nodes": nodes, "seconds": round(seconds, 1), "MB": round(peak / 1e6)}
    return row | {"µs a node": round(1e6 * seconds / nodes, 1), "bytes a node": peak // nodes}


def main(study: Study) -> None:
    if study.comm.size > 1:
        study.skip("it launches its own processes, and must be run without mpirun")
    cubes = [Cube(each) for each in (QUICK if study.quick else FULL)]
    found = [measured(w(cube), w.__name__, len(cube.points)) for w in (inp, feb) for cube in cubes]
    study.table("reading", found, "The memory is the peak beyond that of the idle process")


if __name__ == "__main__":
    run(main)
