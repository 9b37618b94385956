"""A surface seen through a camera, with its caption, key and axes."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from hyperbar.report.drawing.canvas import Canvas
from hyperbar.report.drawing.surface import Skin, unit

if TYPE_CHECKING:
    from PIL.Image import Image

_WIDTH, _HEIGHT = 960, 640
_BODY = np.array([[50, 60], [790, 600]])
"""The corners of the part of the picture that the body may take."""
_KEY = 830
_INK = (40, 40, 40)
_LIGHT = unit(np.array([-0.3, 0.5, 1.0]))
# Okabe and Ito's colours, which colour-blind readers can tell apart; then the same, darker.
DISTINCT = [
    (0, 114, 178),
    (213, 94, 0),
    (0, 158, 115),
    (204, 121, 167),
    (230, 159, 0),
    (86, 180, 233),
    (240, 228, 66),
]
DISTINCT += [(red // 2, green // 2, blue // 2) for red, green, blue in DISTINCT]


@cache
def colour_scale() -> NDArray[np.uint8]:
    from matplotlib import colormaps

    return colormaps["viridis"](np.arange(256), bytes=True)[:, :3]


def best_camera(surface: Skin, points: NDArray, interest: NDArray) -> NDArray:
    """Rows: right, up and towards the viewer. It shows the most of the triangles of interest."""
    if not np.ptp(surface.points[:, 2]):
        return np.eye(3)
    normals, cameras = surface.normals(points), []
    for up, height, toward in ((2, 0.6, (0.55, -1)), (1, 0.35, (0.4, 1))):
        for signs in ((1, 1), (-1, 1), (1, -1), (-1, -1)):
            eye = unit(np.insert(np.multiply(toward, signs), up, height))
            right = unit(np.cross(np.eye(3)[up], eye))
            cameras.append(np.array([right, np.cross(eye, right), eye]))
    # Each must be clearly better than the more usual views before it.
    scores = [interest @ np.maximum(normals @ each[2], 0) for each in cameras]
    return cameras[np.argmax(scores * np.array([1, 0.9, 0.9, 0.9, 0.75, 0.7, 0.7, 0.7]))]


class Scene:
    def __init__(self, surface: Skin, points: NDArray, camera: NDArray) -> None:
        """`points` are the surface's own, deformed."""
        self._surface, self._camera, self._canvas = surface, camera, Canvas(_WIDTH, _HEIGHT)
        both = np.vstack([points, surface.points]) @ camera.T
        low, high = both.min(axis=0), both.max(axis=0)
        self._middle = (low + high) / 2
        self._scale = np.min(np.ptp(_BODY, axis=0) / np.maximum(high - low, 1e-300)[:2])
        self._places, self._normals = (
            self._projected(points),
            unit(surface.normals(points) @ camera.T),
        )

    def body(self, values: NDArray, palette: NDArray) -> None:
        """`values` are places in `palette`, at the corners of each triangle."""
        surface, front = self._surface, self._normals[:, 2] > 0
        light = 0.62 + 0.38 * np.clip(self._normals[front] @ _LIGHT / _LIGHT[2], 0, 1)
        self._canvas.fill(self._places[surface.triangles[front]], values[front], light, palette)
        seen = front[surface.beside].any(axis=1)
        lines = self._places[surface.lines[seen]]
        spacing = np.median(np.linalg.norm(lines[:, 1] - lines[:, 0], axis=1)) if seen.any() else 0
        if spacing > 2:  # a finer mesh would only darken the colours
            self._canvas.stroke(lines, (0, 0, 0), min(0.3, spacing / 30))
        self._canvas.stroke(self._places[surface.lines[self._outline(front) & seen]], _INK, 0.8)

    def outline_at_rest(self) -> None:
        surface = self._surface
        outline = self._outline(surface.normals(surface.points) @ self._camera[2] > 0)
        self._canvas.stroke(
            self._projected(surface.points)[surface.lines[outline]], (130,) * 3, 0.9
        )

    def lines(self, ends: NDArray, colour: Any, thickness: int = 2) -> None:
        """In the body's own coordinates. What lies outside the picture is left out."""
        places = _clipped(self._projected(ends), _BODY + np.array([[-20], [15]]))
        half = thickness / 2
        # A little longer than they are, so that a point shows too.
        ends = places + np.array([[-half, 0, thickness], [half, 0, thickness]])
        for shift in np.arange(thickness) + 0.5 - half:
            self._canvas.stroke(ends + np.array([0, shift, 0]), colour, 1.0)
            self._canvas.stroke(places + np.array([shift, 0, thickness]), colour, 1.0)

    def widest_spots(self) -> dict[int, NDArray]:
        """For each place in the palette that shows: its pixel furthest from all other colours."""
        from scipy import ndimage

        shades = self._canvas.shades
        is_even = ndimage.minimum_filter(shades, 3) == ndimage.maximum_filter(shades, 3)
        shown = np.unique(shades[is_even & (shades >= 0)]).tolist()
        spots = ndimage.maximum_position(ndimage.distance_transform_edt(is_even), shades, shown)
        return {shade: np.array(spot[::-1]) for shade, spot in zip(shown, spots, strict=True)}

    def spot_among(self, points: NDArray) -> NDArray | None:
        """The pixel of the most central of the points that nothing hides, if there is one."""
        places = self._projected(points)
        if not len(seen := places[self._canvas.shows(places), :2]):
            return None
        return seen[np.linalg.norm(seen - np.median(seen, axis=0), axis=1).argmin()]

    def captioned(self, caption: str) -> "Image":
        from PIL import Image, ImageDraw

        picture = Image.fromarray(self._canvas.pixels)
        pen, origin = ImageDraw.Draw(picture), np.array([_KEY + 45, _HEIGHT - 55])
        pen.text((20, 16), _fitted(caption, _WIDTH - 40), _INK, _font())
        for name, axis in zip("xyz", self._camera[:2].T * [1, -1], strict=True):
            if axis.any():
                pen.line([*origin, *(origin + 28 * axis)], _INK)
                pen.text(tuple(origin + 40 * axis), name, _INK, _font(), "mm")
        return picture

    def _outline(self, front: NDArray) -> NDArray:
        one, other = front[self._surface.beside.T]
        return self._surface.sharp() | (one != other)

    def _projected(self, points: NDArray) -> NDArray:
        centred = (points @ self._camera.T - self._middle) * self._scale
        return centred * [1, -1, 1] + [*_BODY.mean(axis=0), 0]


def add_scale(picture: "Image", low: float, high: float) -> None:
    from PIL import Image, ImageDraw

    top, height = 90, 400
    bar = Image.fromarray(colour_scale()[::-1, None].copy()).resize((20, height))
    picture.paste(bar, (_KEY, top))
    digits = 3 + int(np.log10(max(abs(low), abs(high)) / (high - low))) if high > low else 4
    for share in np.linspace(0, 1, 5) if high > low else [0.5]:
        value = low + share * (high - low)
        text = f"{value if abs(value) > 1e-9 * (high - low) else 0:.{max(digits, 3)}g}"
        ImageDraw.Draw(picture).text(
            (_KEY + 28, top + (1 - share) * height), text, _INK, _font(), "lm"
        )


def add_key(picture: "Image", names: list[str]) -> None:
    from PIL import ImageDraw

    pen = ImageDraw.Draw(picture)
    for number, name in enumerate(names):
        top = 70 + 22 * number
        pen.rectangle((_KEY - 20, top, _KEY - 6, top + 14), DISTINCT[number])
        pen.text((_KEY, top + 7), _fitted(name, _WIDTH - _KEY - 4), _INK, _font(), "lm")


def add_label(picture: "Image", pixel: NDArray, name: str) -> None:
    from PIL import ImageDraw

    pen, text = ImageDraw.Draw(picture), _fitted(name, 120)
    pen.text(tuple(pixel), text, "black", _font(), "mm", stroke_width=2, stroke_fill="white")


def _fitted(text: str, width: int) -> str:
    text = "".join(each if each.isprintable() else "?" for each in text[:200])
    while _font().getlength(text) > width:
        text = f"{text[:-2]}…"
    return text


@cache
def _font() -> Any:
    from matplotlib import get_data_path
    from PIL import ImageFont

    return ImageFont.truetype(str(Path(get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")), 15)


def _clipped(ends: NDArray, corners: NDArray) -> NDArray:
    start, change = ends[:, :1], np.diff(ends, axis=1)
    rate = np.where(change == 0, 1e-100, change)[..., :2]
    crossings = np.sort((corners - start[..., :2]) / rate, axis=1)
    enter, leave = crossings[:, 0].max(axis=1, initial=0), crossings[:, 1].min(axis=1, initial=1)
    seen = enter <= leave
    return start[seen] + np.stack([enter, leave], axis=1)[seen, :, None] * change[seen]
