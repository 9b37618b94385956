"""Boundaries and regions by name, side, plane and box."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mesh_samples import counts, load, measure, write_tube
from mpi4py import MPI

from hyperbar.errors import InputError
from hyperbar.mesh import Box, Plane, bar, box


@pytest.fixture(scope="module")
def tube(tmp_path_factory):
    return load(write_tube(tmp_path_factory.mktemp("tube") / "a.msh", "hex27"))


@given(st.tuples(*[st.integers(1, 3)] * 3), st.integers(-9, 9), st.booleans())
def test_sides_of_a_box_in_any_unit(cells, exponent, tetrahedra):
    size = np.array([2, 1, 0.01]) * 10.0**exponent
    domain = box(size, cells, MPI.COMM_SELF, "tetrahedron" if tetrahedra else "hexahedron")
    for axis, name in enumerate("xyz"):
        expected = {2: (1 + tetrahedra) * np.prod(cells) // cells[axis]}
        plane = Plane(tuple(size), tuple(-3 * np.eye(3)[axis]))
        assert counts(domain, f"{name}min") == counts(domain, plane) == expected


def test_planes_and_boxes():
    domain = box([2, 1, 1], [4, 2, 2], MPI.COMM_SELF)
    assert measure(domain, Box((1, 0.5, 1), (2, 1, 1))) == pytest.approx(0.5)
    assert domain.boundary(Box((0, 0, 0), (2, 0, 0)))[0] == 1
    assert counts(domain, Box((1, 0.5, 0.5), (1, 0.5, 0.5))) == {0: 1}
    assert counts(domain, Plane((1, 0, 0), (1, 0, 0)))[2] == 4
    assert len(domain.region(Box((0, 0, 0), (0.8, 1, 1)))) == 8


def test_a_round_side_gives_its_outermost_edge(tube):
    assert counts(tube, "xmax") == {1: 2, 0: 3}


def test_a_plane_takes_no_curved_facet_by_its_corners(tube):
    chord = Plane((2, 0, 0), (np.cos(np.pi / 24), np.sin(np.pi / 24), 0))
    assert counts(tube, chord) == {1: 4, 0: 6}


def test_a_fine_bar_has_one_point_at_each_end():
    domain = bar(2.0, 300_000, MPI.COMM_SELF)
    assert counts(domain, "xmax") == counts(domain, Plane((1.0,), (1.0,))) == {0: 1}
    assert domain.bounds.tolist() == [[0.0], [2.0]]


@pytest.mark.parametrize(
    ("method", "selector", "message"),
    [
        ("boundary", "iner", "did you mean 'inner'"),
        ("support", 99, "unknown boundary '99'"),
        ("boundary", "rubber", "'rubber' is a set of cells"),
        ("region", "ruber", "did you mean 'rubber'"),
        ("region", "inner", "'inner' is a set of facets"),
        ("region", Plane((0, 0, 0), (1, 0, 0)), "a plane holds no cells"),
        ("region", Box((5, 5, 5), (6, 6, 6)), "no cell's midpoint"),
        ("boundary", Plane((0, 0, 3), (0, 0, 1)), r"no vertex.* to \[2, 2, 1\]"),
    ],
)
def test_what_selects_nothing_says_so(tube, method, selector, message):
    with pytest.raises(InputError, match=message):
        getattr(tube, method)(selector)
