"""Parts and tools that overlap at rest are brought into place as a load is."""

from hyperbar.fem.terms.base import Term

INTERFERENCE = ""
"""The name of a factor that withdraws what overlaps as it falls from 0 to −1."""


class InterferenceFit(Term):
    name = INTERFERENCE

    def clearance(self, overlap: float) -> float:
        """What is now added to the gaps of an obstacle with that overlap."""
        return -overlap * min(0.0, self.factor)
