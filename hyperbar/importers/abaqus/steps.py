"""A deck's steps, and how a card's values run through them."""

from dataclasses import dataclass

import numpy as np

from hyperbar.errors import InputError
from hyperbar.importers.abaqus.cards import choice, finite, number
from hyperbar.importers.abaqus.index import Card, Index
from hyperbar.importers.findings import Dependent
from hyperbar.importers.model import Step
from hyperbar.importers.smooth import MOST_POINTS, sampled, smooth_step, window
from hyperbar.mesh.formats.abaqus.keywords import columns
from hyperbar.piecewise import Piecewise


@dataclass(frozen=True)
class Value:
    """What one data line asks for, from its step on."""

    size: float
    step: int
    amplitude: Piecewise | None = None
    in_total_time: bool = False
    curve: str = ""
    is_sudden: bool = False


class Steps:
    def __init__(self, index: Index) -> None:
        self._index, self.all, self._defaults = index, list[Step](), list[str]()
        has_rate, procedures = bool(index.all("VISCOELASTIC")), index.all("STATIC", "VISCO")
        for card in index.all("STEP", refused=True):
            self.all.append(
                Step(card.keyword.options.get("NAME") or f"step-{card.step + 1}", 1.0, 1.0)
            )
            self._defaults.append("")
            with index.findings.card(card.keyword.place):
                self._read(card, [each for each in procedures if each.step == card.step], has_rate)
        if not self.all:
            index.findings.check()
            raise InputError(
                "has no *STEP, so it is a mesh and no model. Name it as `file` in the [mesh] of a "
                "case file."
            )
        self._starts = np.cumsum([0, *(step.length for step in self.all)])
        ends = {card.step for card in index.all("ENDSTEP")}
        for card in (each for each in index.all("STEP") if each.step not in ends):
            index.findings.refuse(
                card.keyword.place, "has no *END STEP. The file may be truncated."
            )
        if not any(
            c.keyword.options.get("NLGEOM", "NO").upper() != "NO" for c in index.all("STEP")
        ):
            index.findings.notes.append(
                "no step has NLGEOM, but large deformations are always followed here. The answer "
                "differs from a linear one where strains or rotations are not small."
            )

    def value(self, card: Card, size: float, is_motion: bool = False) -> Value:
        step, name = max(card.step, 0), card.keyword.options.get("AMPLITUDE")
        if name is None:
            default = self._defaults[step]
            return Value(
                size, step, is_sudden=default == "STEP" or (default == "VISCO" and not is_motion)
            )
        definition = self._index.defined("AMPLITUDE", "", name)
        delay = number(card.keyword.options.get("TIMEDELAY", ""))
        with self._index.findings.card(definition.keyword.place):
            curve = _amplitude(definition, float(self._starts[-1]))
            is_total = choice(definition.keyword, "TIME", "STEPTIME", "TOTALTIME") == "TOTALTIME"
            name = definition.keyword.options["NAME"]
            return Value(size, step, Piecewise(curve.times + delay, curve.values), is_total, name)
        raise Dependent

    def course(self, value: Value, number: int, before: float) -> Piecewise:
        """In the step with that `number`, which the one before has left at `before`."""
        step = self.all[number]
        if value.amplitude and (value.in_total_time or value.step == number):
            start = self._starts[number] * value.in_total_time
            return window(value.amplitude, start, step.length) * value.size
        if value.step < number:
            return step.ramp(before, before)
        return step.ramp(value.size if value.is_sudden else before, value.size)

    def removal(self, number: int) -> Value:
        """Of a load, by OP=NEW."""
        return Value(0.0, number, is_sudden=self._defaults[number] in ("STEP", "VISCO"))

    def _read(self, card: Card, procedures: list[Card], has_rate: bool) -> None:
        if not procedures:
            own = (each for each in self._index.cards if each.step == card.step)
            if all(
                each.is_usable or each.keyword.name.endswith(("PRINT", "FILE", "OUTPUT"))
                for each in own
            ):
                raise InputError("has no procedure. Add *STATIC to it.")
            return
        keyword, name = procedures[0].keyword, self.all[-1].name
        length = finite((keyword.lines or [""])[0], 2)[1] or 1.0
        if length < 0:
            raise InputError("its time is negative. Correct the second number of its procedure.")
        duration: float | None = length
        if has_rate and keyword.name == "STATIC":  # it gives no time for relaxation, or all
            duration = None if "LONGTERM" in keyword.options else 0.0
        self.all[-1] = Step(name, length, duration)
        self._defaults[-1] = choice(card.keyword, "AMPLITUDE", keyword.name, "RAMP", "STEP")
        if "STABILIZE" in keyword.options:
            self._index.findings.passed_over.append("STABILIZE")


def _amplitude(card: Card, end: float) -> Piecewise:
    keyword = card.keyword
    choice(keyword, "VALUE", "RELATIVE")
    kind = choice(keyword, "DEFINITION", "TABULAR", "SMOOTHSTEP", "EQUALLYSPACED", "PERIODIC")
    values = np.array([number(each) for line in keyword.lines for each in columns(line)])
    option = {
        key: number(keyword.options.get(key, ""))
        for key in ("FIXEDINTERVAL", "BEGIN", "SHIFTX", "SHIFTY")
    }
    if kind == "PERIODIC":
        return _periodic(values, end)
    if kind == "EQUALLYSPACED":
        values = np.column_stack(
            [option["BEGIN"] + option["FIXEDINTERVAL"] * np.arange(len(values)), values]
        ).ravel()
    if len(values) % 2 or not len(values) or np.any(np.diff(values[::2]) < 0):
        raise InputError("give pairs of a time and a value, in the order of their times.")
    curve = Piecewise(values[::2] + option["SHIFTX"], values[1::2] + option["SHIFTY"])
    return smooth_step(curve) if kind == "SMOOTHSTEP" else curve


def _periodic(values: np.ndarray, end: float) -> Piecewise:
    """A Fourier series, which keeps its constant term until it begins."""
    if len(values) < 5 or not 0 < values[0] < 100 or values[1] <= 0:
        raise InputError("give its number of terms, frequency, start and mean, and then the terms.")
    count, (frequency, start, mean) = int(values[0]), values[1:4]
    cosines, sines = np.append(values[4:], np.zeros(2 * count))[: 2 * count].reshape(-1, 2).T
    halves = max(1.0, np.ceil((end - start) * frequency * count / np.pi))
    if halves > MOST_POINTS / 100:
        raise InputError(f"it repeats {halves / 2:,.0f} times. Run fewer cycles.")
    times = start + np.pi / (frequency * count) * np.arange(halves + 2)

    def series(span: np.ndarray, share: np.ndarray, at: np.ndarray) -> np.ndarray:
        phases = np.outer(frequency * (at - start), 1 + np.arange(count))
        return mean + np.cos(phases) @ cosines + np.sin(phases) @ sines

    curve = sampled(Piecewise(times, 0 * times), series)
    return Piecewise(np.append(start, curve.times), np.append(mean, curve.values))
