"""What a form file says of itself to other programs. `report.cards` writes it out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from numpy import format_float_positional


@dataclass(frozen=True)
class AbaqusCard:
    keyword: str
    """The line after *MATERIAL, such as "*HYPERELASTIC, YEOH"."""
    data: Sequence[float | str]
    """The numbers under it, with "D1", "D2" and so on where the compressibilities go."""
    note: str = ""
    has_axes: bool = False
    """The fibres are the first two axes of the orientation, and not its local directions."""
    volumetric: str = "quadratic"
    """What D1 belongs to: "quadratic", or "simo-taylor" for (J² − 1)/2 − ln J."""


@dataclass(frozen=True)
class AnsysCard:
    option: str
    """The last field of TB,HYPER, such as "YEOH"."""
    data: Sequence[float | str]
    """The constants, with "D1", "D2" and so on where the compressibilities go."""
    points: int | None = None
    """Its field NPTS, if the option has one."""
    volumetric: str = "quadratic"


@dataclass(frozen=True)
class FebioCard:
    type: str
    entries: Mapping[str, Any]
    """By tag: a number, a vector, text, or a mapping for an element that holds vectors.
    In such a mapping, the tag "" stands for the element's own text."""
    note: str = ""

    @classmethod
    def polynomial(cls, coefficients: Sequence[float]) -> "FebioCard":
        """W = Σ cᵢ (Ī₁ − 3)ⁱ from i = 1, as an expression that FEBio differentiates itself."""
        note = "Not of type Yeoh: in some versions its stress is not that of its energy."
        return cls.in_invariants({(i, 0): c for i, c in enumerate(coefficients, start=1)}, note)

    @classmethod
    def in_invariants(
        cls, coefficients: Mapping[tuple[int, int], float], note: str = ""
    ) -> "FebioCard":
        """W = Σ cᵢⱼ (Ī₁ − 3)ⁱ (Ī₂ − 3)ʲ."""
        # Not every version of FEBio's parser reads exponents such as 1e-5.
        terms = (
            format_float_positional(float(c), trim="0", sign=True)
            + "".join(f"*(I{n}-3)" + f"^{i}" * (i > 1) for n, i in enumerate(powers, 1) if i)
            for powers, c in coefficients.items()
        )
        return cls("uncoupled hyperelastic", {"W": "".join(terms).removeprefix("+")}, note)
