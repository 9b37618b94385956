"""Solve the gallery and draw it into docs/images: python docs/render.py [FOLDER]

FOLDER keeps the examples and their results, and what is already solved there is only drawn again.
"""

import subprocess
import sys
from contextlib import chdir
from dataclasses import replace
from pathlib import Path

import hyperbar

# isort: split
import numpy as np
from PIL import Image, ImageChops, ImageDraw, ImageFont

from hyperbar.cli.init import GALLERY
from hyperbar.report.drawing.scene import Scene, add_scale, colour_scale
from hyperbar.report.drawing.surface import surface_of, unit
from hyperbar.report.picture import corner_values, label, value_range
from hyperbar.report.solid_views import revolved

IMAGES = Path(__file__).resolve().parent / "images"
# The field, the upward axis and the direction of the eye. The quarter that faces it is cut away.
CUT_OPEN = {
    "mount": ("stretch", 1, (1, 0.55, 0.8)),
    "balloon": ("nodal_von_mises", 1, (1, 0.35, 0.8)),
    "actuator": ("displacement", 1, (1, 0.35, 0.8)),
    "artery": ("nodal_von_mises", 1, (1, 0.7, 0.8)),
    "ventricle": ("nodal_von_mises", 2, (1, 0.8, 0.6)),
}
STRIP = {
    "mount": "bonded mount",
    "o-ring": "O-ring in its groove",
    "actuator": "soft actuator",
    "ventricle": "ventricle",
}


def solved(name: str) -> Path:
    out, command = Path(name, "results"), [sys.executable, "-m", "hyperbar"]
    if not out.exists():
        subprocess.run([*command, "init", name], check=True)
        subprocess.run([*command, GALLERY[name], f"{name}/{name}.toml", "--out", out], check=True)
    return out


def cut_open(out: Path, field: str, up: int, eye: tuple[float, ...]) -> tuple[Scene, float, float]:
    grid, frame = hyperbar.load(out).fields()
    if grid.hypothesis == "axisymmetric":
        grid, (frame,) = revolved(grid, [frame])
    kept = (np.delete(grid.points[grid.cells].mean(axis=1), up, axis=1) < 0).any(axis=1)
    grid = replace(grid, cells=grid.cells[kept])
    frame = replace(frame, cell_data={key: each[kept] for key, each in frame.cell_data.items()})
    surface = surface_of(grid, 100_000)
    values = corner_values(surface, frame, field)
    low, high = value_range(values)
    toward = unit(np.array(eye, dtype=float))
    right = unit(np.cross(np.eye(3)[up], toward))
    points = surface.points + frame.point_data["displacement"][surface.nodes]
    scene = Scene(surface, points, np.array([right, np.cross(toward, right), toward]))
    scene.body(255 * (values - low) / (high - low), colour_scale())
    return scene, low, high


def strip(bodies: dict[str, Image.Image], height: int = 300, gap: int = 70) -> Image.Image:
    fitted = {}
    for name, caption in STRIP.items():
        body = bodies[name].crop((0, 45, 810, 640))  # without the caption and the axes
        fitted[caption] = body.crop(ImageChops.invert(body).getbbox())
        fitted[caption].thumbnail((380, height), Image.Resampling.LANCZOS)
    width = sum(each.width + gap for each in fitted.values())
    picture, left = Image.new("RGB", (width, height + 60), "white"), gap // 2
    for caption, body in fitted.items():
        picture.paste(body, (left, 10 + (height - body.height) // 2))
        place = (left + body.width / 2, height + 36)
        ImageDraw.Draw(picture).text(place, caption, "#282828", ImageFont.load_default(22), "mm")
        left += body.width + gap
    return picture


def save(picture: Image.Image, name: str) -> None:
    few = picture.convert("RGB").quantize(
        256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE
    )
    few.save(IMAGES / f"{name}.png", optimize=True)


def main() -> None:
    bodies = {}
    for name, (field, *view) in CUT_OPEN.items():
        scene, low, high = cut_open(solved(name), field, *view)
        bodies[name] = scene.captioned(label(field))
        picture = bodies[name].copy()
        add_scale(picture, low, high)
        save(picture, name)
    for name in ("o-ring", "seal", "bellows"):
        bodies[name] = hyperbar.load(solved(name)).plot()
        save(bodies[name], name)
    save(strip(bodies), "parts")
    save(hyperbar.load(solved("bar")).plot("stretch"), "bar")
    save(Image.open(solved("indentation") / "fit.png"), "indentation")


if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else "results/gallery")
    folder.mkdir(parents=True, exist_ok=True)
    with chdir(folder):
        main()
