"""What to compare in a deck, and CalculiX's values for it.

The little that must be known of a deck is read here, and not by the importer that is on trial.
"""

import hashlib
import json
import os
import re
import subprocess
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from support.deck_writing import listed

_JOB, _COMPARED = "ccx", "COMPAREDNODES"
_SECTORS = 180
"""CalculiX reports axisymmetric forces for 2 degrees."""
_WORTH = 0.01
"""A reaction under this share of the deck's largest is mostly the solvers' tolerance."""
_SAME_PLACE = 1e-6
"""Of the model's size."""


class Failure(Exception):
    """CalculiX did not finish."""


@dataclass
class Outline:
    places: dict[int, list[float]] = field(default_factory=dict)
    parts: dict[str, set[int]] = field(default_factory=dict)
    """The nodes of each deformable element set."""
    held: dict[str, dict[str, set[int]]] = field(default_factory=dict)
    """The axes whose reaction is read, by step and node set."""
    is_axisymmetric: bool = False

    def points(self, nodes: Any) -> Any:
        return np.array([self.places[node] for node in nodes])

    def compared(self) -> list[int]:
        """The deformable nodes whose place is theirs alone."""
        nodes = sorted(set().union(*self.parts.values()))
        everywhere = self.points(self.places)
        reach = _SAME_PLACE * np.ptp(everywhere, axis=0).max()
        counts = KDTree(everywhere).query_ball_point(self.points(nodes), reach, return_length=True)
        return np.array(nodes)[counts == 1].tolist()


@dataclass
class Answer:
    outline: Outline
    reactions: dict[tuple[str, str], Any]
    """Those worth comparing, by step and node set. Components that are not read are NaN."""
    displacements: dict[int, Any]
    iterations: int
    seconds: float


def cards(files: Mapping[str, str], name: str) -> Iterator[tuple[str, dict[str, str], list[Any]]]:
    """The keyword without its blanks, the options and the data rows of each card."""
    text = re.sub(r"(?m)^\*\*.*\n?", "", files[name])
    for card in re.split(r"(?m)^\*", text)[1:]:
        (keyword, *options), *rows = (
            [word.strip() for word in line.rstrip(", ").split(",")]
            for line in card.strip().splitlines()
        )
        pairs = (option.partition("=") for option in options)
        given = {key.upper().replace(" ", ""): value.strip() for key, _, value in pairs}
        if keyword.upper() == "INCLUDE":
            yield from cards(files, given["INPUT"])
        else:
            yield keyword.upper().replace(" ", ""), given, [row for row in rows if any(row)]


def outline(files: Mapping[str, str], name: str) -> Outline:
    found, held, sets, turning = Outline(), {}, {}, set()
    step, is_first = "", True  # only a step's first *BOUNDARY can clear the earlier ones
    for keyword, options, rows in cards(files, name):
        if "NSET" in options and keyword in ("NODE", "NSET"):
            members = [row[0] for row in rows] if keyword == "NODE" else np.concatenate(rows)
            nodes = set().union(*(sets.get(each.upper(), ("", {each}))[1] for each in members))
            sets[options["NSET"].upper()] = options["NSET"], nodes
        if keyword == "NODE":
            found.places |= {int(n): [*map(float, xyz), 0.0, 0.0][:3] for n, *xyz in rows}
        elif keyword == "ELEMENT":
            count = int(re.findall(r"\d+", options["TYPE"])[-1])
            nodes = np.concatenate(rows).astype(int).reshape(-1, 1 + count)[:, 1:]
            part = found.parts.setdefault(options.get("ELSET", "").upper(), set())
            part.update(nodes.ravel().tolist())
            found.is_axisymmetric |= options["TYPE"].upper().startswith("CAX")
        elif keyword == "RIGIDBODY":
            found.parts.pop(options.get("ELSET", "*").upper(), None)
            turning.add(options.get("ROTNODE"))
        elif keyword == "BOUNDARY":
            if is_first and options.get("OP", "").upper() == "NEW":
                held = {}
            is_first = False
            for target, first, *rest in rows:
                last = rest[0] if rest and rest[0] else first
                held.setdefault(target.upper(), set()).update(range(int(first) - 1, int(last)))
        elif keyword == "STEP":
            step, is_first = options.get("NAME", f"step-{len(found.held) + 1}"), True
        elif keyword == "ENDSTEP":
            # A ring has no radial resultant, and the "force" on a ROT NODE is a moment.
            axes = {1} if found.is_axisymmetric else {0, 1, 2}
            nodes = {target: sets.get(target, ("", {target}))[1] for target in held}
            found.held[step] = {
                sets[target][0]: own & axes
                for target, own in _unshared(held, nodes).items()
                if target in sets and own & axes and not nodes[target] & turning
            }
    return found


def _unshared(held: dict[str, set[int]], nodes: dict[str, set[str]]) -> dict[str, set[int]]:
    """Where two supports hold a node along one axis, whose force that is is a convention."""
    return {
        name: axes.difference(*(held[n] for n in held if n != name and nodes[n] & nodes[name]))
        for name, axes in held.items()
    }


def with_prints(text: str, deck: Outline) -> str:
    """The deck, asked to print what is compared at the end of each step."""
    steps = iter(deck.held.values())

    def prints(end: re.Match[str]) -> str:
        lines = [f"*NODE PRINT, NSET={_COMPARED}, FREQUENCY=1000000", "U"]
        for name in next(steps):
            lines += [f"*NODE PRINT, NSET={name}, TOTALS=ONLY", "RF"]
        return "\n".join([*lines, end[0]])

    nodes = [f"*NSET, NSET={_COMPARED}", *listed(sorted(set().union(*deck.parts.values())))]
    text = re.sub(r"(?im)^\*STEP", lambda step: "\n".join([*nodes, step[0]]), text, count=1)
    return re.sub(r"(?im)^\*END ?STEP", prints, text)


def run_ccx(files: Mapping[str, str], name: str, folder: Path) -> Answer:
    """Writes the deck into `folder`, and runs it unless the output there is of the same texts."""
    deck = outline(files, name)
    texts = {**files, f"{_JOB}.inp": with_prints(files[name], deck)}
    digest = hashlib.sha256(json.dumps(texts, sort_keys=True).encode()).hexdigest()
    folder.mkdir(parents=True, exist_ok=True)
    for file, text in texts.items():
        (folder / file).write_text(text)
    job = folder / _JOB
    record, log = job.with_suffix(".json"), job.with_suffix(".log")
    if not record.exists() or json.loads(record.read_text())["digest"] != digest:
        record.unlink(missing_ok=True)
        start, env = time.perf_counter(), os.environ | {"OMP_NUM_THREADS": "1"}
        with log.open("w") as file:
            subprocess.run(["ccx", _JOB], cwd=folder, env=env, stdout=file, stderr=file)
        said = log.read_text()
        if "Job finished" not in said or "*ERROR" in said:
            raise Failure(next(iter(re.findall(r"\*ERROR.*", said)), "it stopped"))
        record.write_text(json.dumps({"digest": digest, "seconds": time.perf_counter() - start}))
    iterations = len(re.findall(r"(?m)^ iteration \d", log.read_text()))
    return Answer(deck, *_printed(job, deck), iterations, json.loads(record.read_text())["seconds"])


def _printed(job: Path, deck: Outline) -> tuple[dict[tuple[str, str], Any], dict[int, Any]]:
    tables: dict[tuple[str, str], dict[float, str]] = {}
    pattern = r"(displacements|total force) \(.*\) for set (\S+) and time +(\S+)\n([-+.E\d\s]*)"
    for kind, name, when, body in re.findall(pattern, job.with_suffix(".dat").read_text()):
        tables.setdefault((kind, name), {})[float(when)] = body
    # A row of the status file has the step first and the total time fifth.
    status = (line.split() for line in job.with_suffix(".sta").read_text().splitlines()[2:])
    ends = list({row[0]: float(row[4]) for row in status}.values())

    def numbers(kind: str, name: str, end: float) -> Any:
        table = tables[kind, name.upper()]
        (body,) = (table[when] for when in table if np.isclose(when, end, rtol=1e-5))
        # Fortran drops the E of an exponent of three digits.
        return np.array(re.sub(r"(?<=\d)(?=[-+]\d{3})", "E", body).split(), dtype=float)

    reactions = {}
    for (step, held), end in zip(deck.held.items(), ends, strict=True):
        for name, axes in held.items():
            force = numbers("total force", name, end) * (_SECTORS if deck.is_axisymmetric else 1)
            reactions[step, name] = np.where([axis in axes for axis in range(3)], force, np.nan)
    sizes = {key: np.sqrt(np.nansum(force**2)) for key, force in reactions.items()}
    worth = {key: reactions[key] for key in sizes if sizes[key] > _WORTH * max(sizes.values())}
    rows = numbers("displacements", _COMPARED, ends[-1]).reshape(-1, 4)
    return worth, {int(row[0]): row[1:] for row in rows}
