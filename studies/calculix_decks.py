"""CalculiX decks, solved as they are by hyperbar and by ccx: ten synthetic ones, and Debian's.

A reaction's difference is that of its held components over their norm, and the table has each
deck's largest. The displacements' is the norm of the difference over the norm of ccx's.
"""

import argparse
import gzip
import re
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from support.harness import Row, Study, run

# isort: split
import numpy as np
from mpi4py import MPI
from scipy.interpolate import RBFInterpolator
from support.deck_fields import displacements_at
from support.deck_runs import Answer, Failure, cards, run_ccx
from support.forward_cases import run_time
from support.own_decks import DECKS, Files

import hyperbar

DEBIAN = Path("/usr/share/doc/calculix-ccx-test/examples/test")
TOLERANCE = 0.02
WITHIN = f"within {100 * TOLERANCE:g} %"
QUICK = ["hose"]
NEIGHBOURS = 40
"""The nodes of the finer mesh from which a displacement is interpolated."""


def debian_decks() -> dict[str, Files]:
    """The static ones with a hyperelastic material."""
    found = {}
    for path in sorted([*DEBIAN.glob("*.inp"), *DEBIAN.glob("*.inp.gz")]):
        data, name = path.read_bytes(), path.name.removesuffix(".gz")
        text = (gzip.decompress(data) if path.suffix == ".gz" else data).decode(errors="replace")
        if re.search(r"(?im)^\*HYPER ?(ELASTIC|FOAM)", text):
            keywords = [keyword for keyword, _, _ in cards({name: text}, name)]
            if keywords.count("STATIC") == keywords.count("STEP"):
                found[Path(name).stem] = {name: text}
    return found


def difference(values: Any, reference: Any) -> float:
    """Over the components that the reference has. A plane model's third is zero."""
    is_read = ~np.isnan(reference)
    if len(values) < len(reference):
        values = [*values, 0.0]
    return float(np.linalg.norm((values - reference)[is_read]) / np.linalg.norm(reference[is_read]))


def percent(share: float | None) -> float | None:
    return None if share is None else round(100 * share, 3)


def judged(path: Path, theirs: Answer) -> tuple[Row, list[Row]]:
    """The deck's row, and one for each reaction."""
    ours = hyperbar.solve(path, comm=MPI.COMM_SELF)
    row = {"unknowns": ours.unknowns, "iterations": ours.iterations}
    row["seconds"] = round(run_time(ours.seconds), 1)
    if not ours.converged:
        return row | {"remark": f"failed in {ours.stage}: {ours.status}"}, []
    readings, shares, missing = [], [], []
    for (step, name), reference in theirs.reactions.items():
        force = ours.stages.get(step, {}).get("reactions", {}).get(name)
        if force is None:
            missing.append(f"{name} in {step}")
            continue
        shares.append(difference(force, reference))
        reading = {"step": step, "set": name, "difference %": percent(shares[-1])}
        for axis, value, other in zip("xyz", force, reference.tolist(), strict=False):
            pair = {axis: value, f"ccx {axis}": other}
            reading |= dict.fromkeys(pair) if np.isnan(other) else pair
        readings.append(reading)
    nodes = theirs.outline.compared()
    reference = np.array([theirs.displacements[node] for node in nodes])
    field = difference(displacements_at(ours, theirs.outline.points(nodes)), reference)
    return row | {
        "reactions %": percent(float(np.max(shares)) if shares else None),
        "displacements %": percent(field),
        WITHIN: not missing and all(share <= TOLERANCE for share in [*shares, field]),
        "remark": f"no reaction for {', '.join(missing)}" if missing else None,
    }, readings


def compared(name: str, debian: dict[str, Files], folder: Path) -> tuple[Row, list[Row]]:
    row = {"deck": name, "source": "Debian" if name in debian else "synthetic", WITHIN: False}
    row |= dict.fromkeys(["reactions %", "displacements %", "unknowns", "iterations", "seconds"])
    try:
        theirs = run_ccx(debian.get(name) or DECKS[name](1.0), f"{name}.inp", folder / name)
    except Failure as error:
        return row | {WITHIN: None, "remark": f"ccx failed: {error}"}, []
    row |= {"ccx iterations": theirs.iterations, "ccx seconds": round(theirs.seconds, 1)}
    try:
        own, readings = judged(folder / name / f"{name}.inp", theirs)
    except hyperbar.InputError as error:
        own, readings = {"remark": f"refused: {error}"}, []
    except Exception as error:  # one deck's crash must not cost the other rows
        own, readings = {"remark": f"crashed: {error!r}"}, []
    return row | own, [{"deck": name, **each} for each in readings]


def refined(name: str, fineness: float, folder: Path) -> Row:
    """How far ccx's own readings move on a finer mesh."""
    try:
        usual = run_ccx(DECKS[name](1.0), f"{name}.inp", folder / name)
        finer = run_ccx(DECKS[name](fineness), f"{name}.inp", folder / name / "finer")
    except Failure as error:
        return {"deck": name, "remark": f"ccx failed: {error}"}
    values, references = [], []
    for part, nodes in usual.outline.parts.items():
        others = finer.outline.parts[part]
        axes = np.ptp(finer.outline.points(others), axis=0) > 0
        known = finer.outline.points(others)[:, axes], [finer.displacements[n] for n in others]
        field = RBFInterpolator(*known, neighbors=NEIGHBOURS, kernel="cubic")
        references += list(field(usual.outline.points(nodes)[:, axes]))
        values += [usual.displacements[node] for node in nodes]
    shared = usual.reactions.keys() & finer.reactions.keys()
    shares = [difference(usual.reactions[key], finer.reactions[key]) for key in shared]
    return {
        "deck": name,
        "nodes": len(usual.displacements),
        "finer nodes": len(finer.displacements),
        "reactions %": percent(max(shares, default=None)),
        "displacements %": percent(difference(np.array(values), np.array(references))),
        "seconds": round(usual.seconds, 1),
        "finer seconds": round(finer.seconds, 1),
    }


def own_options() -> argparse.Namespace:
    """Takes them off the command line, which the harness reads next."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("decks", nargs="*", metavar="DECK", help="run only these")
    parser.add_argument(
        "--keep", type=Path, metavar="FOLDER", help="keep the decks and ccx's output, and reuse it"
    )
    parser.add_argument(
        "--finer",
        type=float,
        metavar="FACTOR",
        help="instead, compare ccx with itself on synthetic meshes that are this much finer",
    )
    parser.add_argument("--quick", action="store_true", help="one small deck")
    parser.add_argument("--out", metavar="DIR", help="folder for the tables")
    options = parser.parse_intermixed_args()
    sys.argv[1:] = ["--quick"] * options.quick + ["--out", options.out] * bool(options.out)
    return options


def main(study: Study) -> None:
    if not shutil.which("ccx"):
        study.skip("it needs CalculiX's ccx")
    debian = {} if OPTIONS.finer else debian_decks()
    if not DEBIAN.is_dir():
        study.say("Debian's decks are skipped, because calculix-ccx-test is not installed.")
    known = [*DECKS, *debian]
    names = list(dict.fromkeys(OPTIONS.decks)) or (QUICK if study.quick else known)
    if unknown := [name for name in names if name not in known]:
        raise hyperbar.InputError(f"no deck is called {unknown[0]}. Use {', '.join(known)}.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = OPTIONS.keep or Path(scratch)
        if OPTIONS.finer:
            work = partial(refined, fineness=OPTIONS.finer, folder=folder)
            study.table("finer", study.sweep("finer", work, names), "ccx on finer meshes")
            return
        found = study.sweep("decks", partial(compared, debian=debian, folder=folder), names)
    if readings := [each for _, rows in found for each in rows]:
        study.table("reactions", readings)
    study.table("decks", [row for row, _ in found])


if __name__ == "__main__":
    OPTIONS = own_options()
    run(main)
