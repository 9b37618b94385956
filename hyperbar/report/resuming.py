"""Which saved run to go on from."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hyperbar.errors import InputError
from hyperbar.report.journal import Unfinished, unfinished_in
from hyperbar.report.records import to_json
from hyperbar.report.reopening import read_record


def run_to_resume(results: Path, inputs: Mapping[str, Any], method: str) -> Unfinished | None:
    """The one of this case that came furthest; None if there is nothing to go on from."""
    wanted, runs = {"inputs": json.loads(to_json(inputs)), "method": method}, unfinished_in(results)
    if same := [run.resumable() for run in runs if not _changes(run.heading, wanted)]:
        furthest = max(same, key=lambda run: run.time)
        return furthest if furthest.entries else None
    earlier = [(run.folder, run.heading) for run in runs if run.entries]
    if not earlier and (results / "solution.json").exists():
        earlier = [(results, read_record(results / "solution.json"))]
    if earlier and (changes := _changes(earlier[-1][1], wanted)):
        raise InputError(
            f"{earlier[-1][0]}: cannot resume, because the case has changed since that run, in "
            f"{' and '.join(changes)}. Undo the change, or leave out --resume to start again."
        )
    return None


def _changes(saved: Mapping[str, Any], wanted: Mapping[str, Any]) -> list[str]:
    old, new = saved["inputs"], wanted["inputs"]
    tables = [f"[{key}]" for key in old | new if old.get(key) != new.get(key)]
    return tables or ["its method"] * (saved["method"] != wanted["method"])
