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


@dataclass(frozen=True)
class FebioCard:
    type: str
    entries: Mapping[str, Any]
    """By tag: a number, a vector, text, or a mapping for an element that holds vectors."""
    note: str = ""

    @classmethod
    def polynomial(cls, coefficients: Sequence[float]) -> "FebioCard":
        """W = Σ cᵢ (Ī₁ − 3)ⁱ from i = 1, as an expression that FEBio differentiates itself."""
        # Not every version of FEBio's parser reads exponents such as 1e-5.
        terms = (
            f"{format_float_positional(float(c), trim='0', sign=True)}*(I1-3)" + f"^{i}" * (i > 1)
            for i, c in enumerate(coefficients, start=1)
        )
        note = "Not of type Yeoh: in some versions its stress is not that of its energy."
        return cls("uncoupled hyperelastic", {"W": "".join(terms).removeprefix("+")}, note)
