"""The last iterate of a long fit, kept so that an interrupted run can carry on."""

import hashlib
import json
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hyperbar.leastsq import Iterate

_VERSION = 1


@dataclass(frozen=True)
class Checkpoint:
    """Nothing here communicates: under MPI, use it on one rank."""

    path: Path

    @classmethod
    def of(cls, folder: Path, settings: str, files: Iterable[Path]) -> "Checkpoint":
        """Named after its inputs, so that no other fit finds it."""
        digest = hashlib.sha256(settings.encode(errors="backslashreplace"))
        for file in files:
            with file.open("rb") as stream:
                digest.update(hashlib.file_digest(stream, "sha256").digest())
        return cls(folder / f"fit-checkpoint-{digest.hexdigest()[:16]}.json")

    def save(self, iterate: Iterate) -> None:
        record = {"iteration": iterate.iteration, "x": iterate.x.tolist(), "cost": iterate.cost}
        draft = self.path.with_suffix(f".{os.getpid()}.part")
        try:
            draft.write_text(json.dumps({"version": _VERSION, **record}), encoding="ascii")
            draft.replace(self.path)
        finally:
            draft.unlink(missing_ok=True)

    def load(self, size: int) -> Iterate | None:
        """None if there is none, or it is damaged or of another version."""
        try:
            record = json.loads(self.path.read_bytes())
            x = np.array(record["x"], dtype=float)
            if record["version"] == _VERSION and x.shape == (size,) and np.isfinite(x).all():
                return Iterate(int(record["iteration"]), x, float(record["cost"]))
        except (OSError, ValueError, LookupError, TypeError, OverflowError):
            pass
        return None

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
