"""*TIE, and *CONTACT PAIR with TIED."""

from contextlib import suppress

import numpy as np

from hyperbar.errors import InputError, located
from hyperbar.mesh.contents import Tie
from hyperbar.mesh.formats.abaqus.keywords import Keyword, fields, reals
from hyperbar.mesh.formats.abaqus.sets import Sets


def read_ties(scope: str, keyword: Keyword, sets: Sets, warnings: list[str]) -> list[Tie]:
    """Nothing if the card is no tie, or one that cannot be read."""
    options, is_pair = keyword.options, keyword.name == "CONTACTPAIR"
    is_plain = keyword.name == "TIE" and not {"CYCLICSYMMETRY", "MULTISTAGE"} & set(options)
    if not is_plain and not (is_pair and "TIED" in options):
        return []
    pairs = [fields(line)[:2] for line in keyword.lines]
    surfaces = [[sets.surface(scope, name) for name in pair] for pair in pairs]
    if any(len(pair) < 2 or not all(pair) for pair in surfaces):
        return []

    adjust = options.get("ADJUST", "").upper()
    distance, node_set = options.get("POSITIONTOLERANCE"), options.get("TIEDNSET")
    if is_pair and adjust not in ("", "YES", "NO"):  # a distance, or the nodes to be moved
        if adjust[0] in "0123456789.+-<":
            distance = options["ADJUST"]
        else:
            node_set = options["ADJUST"]
    nodes, tolerance = None, None if node_set else _distance(keyword, distance, warnings)
    if node_set:
        with located(keyword.place):
            nodes, tolerance = sets.members("NSET", scope, node_set), np.inf
        if distance:
            warnings.append(
                f"{keyword.place}: POSITION TOLERANCE is not read, because the set {node_set} says "
                "which nodes are tied. Delete one of the two."
            )
        secondary = (block.nodes for first, _ in surfaces for block in first)
        if is_pair and not all(np.isin(each, nodes).all() for each in secondary):
            warnings.append(
                f"{keyword.place}: only the nodes of {node_set} are tied, though Abaqus also ties "
                "any others that touch. Add those to the set, or give ADJUST a distance."
            )
    closes_gaps = adjust != "NO"
    return [
        Tie(
            f"{keyword.place} of {' and '.join(names)}",
            first,
            second,
            tolerance,
            nodes,
            closes_gaps,
        )
        for names, (first, second) in zip(pairs, surfaces, strict=True)
    ]


def _distance(keyword: Keyword, text: str | None, warnings: list[str]) -> float | None:
    if not text:
        return None
    with suppress(InputError):  # a parameter's name may stand for the number
        if (value := reals(text, 1)[0]) >= 0:
            return value
    warnings.append(
        f"{keyword.place}: the tolerance '{text[:80]}' is not read, so the default holds. Give a "
        "positive number."
    )
    return None
