"""FEBio's <fiber> and <mat_axis>, as its own valuators define them."""

import numpy as np
from scipy.spatial.transform import Rotation

from hyperbar.errors import InputError
from hyperbar.importers.directions import Frames, frame, unit
from hyperbar.importers.febio.mesh import Mesh
from hyperbar.importers.febio.tags import Tag
from hyperbar.mesh.contents import Numbers, Points

_X, _Y, _Z = np.eye(3)
_KEYS = {
    "vector": ("vector", "a", "d"),
    "angles": ("theta", "phi"),
    "local": ("local",),
    "spherical": ("center", "vector"),
    "cylindrical": ("center", "axis", "vector"),
    "user": (),
    "map": ("map",),
}


class Axes:
    def __init__(self, root: Tag, mesh: Mesh) -> None:
        self._mesh, self._data = (
            mesh,
            [t for t in root.within("MeshData") if t.name == "ElementData"],
        )

    def of_elements(self, cells: Numbers) -> Frames | None:
        """The axes that <MeshData> gives these cells, if any."""
        return self._mapped(self._given("mat_axis", cells))

    def own_fibres(self, cells: Numbers) -> Frames | None:
        return self._mapped(self._given("fiber", cells))

    def fibre(self, tag: Tag, cells: Numbers) -> Frames:
        kind = self._kind(tag)
        if kind == "angles":
            return Frames.fixed([_by_angles(tag)])
        if kind == "vector":
            return Frames.fixed([(tag.find("vector") or tag).numbers(3)])
        if kind in ("user", "map"):
            return self._named(tag, "fiber", cells)
        if kind == "local":
            ends = self._local(tag, [1, 2])
            return Frames(lambda _, at: np.diff(self._corners(at, ends), axis=1), by_element=True)
        vector = unit(tag.vector("vector", _X))
        return Frames(lambda x, _: (_turns(tag, x) @ vector)[:, None])

    def axes(self, tag: Tag, cells: Numbers) -> Frames:
        kind = self._kind(tag)
        if kind == "angles":
            first = _by_angles(tag)
            return Frames.fixed(frame(first, _unless_along(first, _Z, _Y, 0.9)))
        if kind == "vector":
            first, second = unit(tag.vector("a", _X)), unit(tag.vector("d", _Y))
            second = _unless_along(first, second, _unless_along(first, _X, _Y, 0.999), 0.999)
            return Frames.fixed(frame(first, second))
        if kind in ("user", "map"):
            return self._named(tag, "mat_axis", cells)
        if kind == "local":
            nodes = self._local(tag, [1, 2, 4])

            def by_nodes(_: Points, at: Numbers) -> Points:
                origin, first, second = self._corners(at, nodes).swapaxes(0, 1)
                return frame(first - origin, second - origin)

            return Frames(by_nodes, by_element=True)
        vector = unit(tag.vector("vector", _X))

        def by_position(x: Points, _: Numbers) -> Points:
            turns = _turns(tag, x)
            if kind == "cylindrical":
                return frame(vector, _unless_along(vector, _Y, _Z, 0.99)) @ turns.mT
            return frame(turns @ vector, _unless_along(turns @ vector, _Y, _Z, 0.99))

        return Frames(by_position)

    def _kind(self, tag: Tag) -> str:
        if (kind := tag.kind or "vector") not in _KEYS:
            raise InputError(
                f'<{tag.name} type="{kind}"> is not supported. Use {", ".join(_KEYS)}, or give '
                "each element its direction in <MeshData>."
            )
        tag.allow(_KEYS[kind])
        return kind

    def _local(self, tag: Tag, default: list[int]) -> list[int]:
        source = tag.find("local") or tag
        try:
            given = [int(each) for each in source.text.split(",")]
        except ValueError:
            given = []
        if len(given) != len(default) or min(given) < (1 if any(given) else 0):
            raise InputError(f"<{tag.name}> needs {len(default)} nodes of an element, from 1 on.")
        return given if any(given) else default

    def _corners(self, cells: Numbers, columns: list[int]) -> Points:
        body, found = self._mesh.body, np.empty((len(cells), len(columns), 3))
        for block, rows, places in body.by_block(cells):
            if max(columns) > block.nodes.shape[1]:
                raise InputError(f"its elements have no node {max(columns)}. Choose another.")
            found[places] = body.points[block.nodes[rows][:, np.subtract(columns, 1)]]
        return found

    def _given(self, what: str, cells: Numbers) -> list[Tag]:
        return [
            tag
            for tag in self._data
            if what in (tag.kind, tag.attributes.get("var"))
            and np.isin(self._mesh.elements(tag.required("elem_set")), cells).any()
        ]

    def _named(self, tag: Tag, what: str, cells: Numbers) -> Frames:
        name = tag.word("map", tag.text)
        named = [each for each in self._data if each.attributes.get("name") == name]
        if found := self._mapped(named if tag.kind == "map" else self._given(what, cells), what):
            return found
        raise InputError(f"<MeshData> has no directions for its <{what}>. Add them.")

    def _mapped(self, tags: list[Tag], what: str = "") -> Frames | None:
        if not tags:
            return None
        has_axes = (what or tags[0].kind or tags[0].attributes["var"]) == "mat_axis"
        values = np.full((len(self._mesh.body.deforms), 1 + has_axes, 3), np.nan)
        for tag in tags:
            cells = self._mesh.elements(tag.required("elem_set"))
            for row in tag.children:
                number = row.attributes.get("lid", "")
                if not (number.isdecimal() and 0 < int(number) <= len(cells)):
                    raise InputError(f"{row.place}: lid must be from 1 to {len(cells)}.")
                parts = [row.child("a"), row.child("d")] if has_axes else [row]
                values[cells[int(number) - 1]] = [each.numbers(3) for each in parts]
        values = np.nan_to_num(values)
        found = frame(*values.swapaxes(0, 1)) if has_axes else values
        return Frames(lambda _, at: found[at], by_element=True)


def _by_angles(tag: Tag) -> Points:
    theta, phi = np.radians([tag.number("theta", 0.0), tag.number("phi", 90.0)])
    return np.array([np.cos(theta) * np.sin(phi), np.sin(theta) * np.sin(phi), np.cos(phi)])


def _unless_along(first: Points, usual: Points, other: Points, cosine: float) -> Points:
    return np.where(abs(np.sum(first * usual, axis=-1, keepdims=True)) > cosine, other, usual)


def _turns(tag: Tag, x: Points) -> Points:
    """The shortest rotations that take x to the outward direction at each point."""
    outward, axis = x - tag.vector("center", (0, 0, 0)), unit(tag.vector("axis", _Z))
    if tag.kind == "cylindrical":
        outward = outward - np.outer(outward @ axis, axis)
    across = np.cross(_X, outward)
    angles = np.arctan2(np.linalg.norm(across, axis=1), outward[:, 0])
    # Any axis turns x to its opposite. This one agrees with the neighbours on a cylinder.
    across[~across.any(axis=1)] = axis
    turns = Rotation.from_rotvec(unit(across) * angles[:, None]).as_matrix()
    return turns * outward.any(axis=1)[:, None, None]
