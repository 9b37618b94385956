"""What a column's heading says: the quantity, its component and its unit."""

import re
from dataclasses import dataclass

from hyperbar.labdata.tables.numbers import tidy
from hyperbar.labdata.tables.units import Unit, find_unit

DYNAMIC = {
    "time": "time",
    "frequency": "frequency",
    "temperature": "temperature",
    "relaxation_modulus": "stress",
    "storage_modulus": "stress",
    "loss_modulus": "stress",
    "loss_factor": "ratio",
}
"""These have names that a preamble often uses too, so they do not mark a row as the header."""
DIMENSIONS = {
    "stretch": "ratio",
    "engineering_strain": "ratio",
    "true_strain": "ratio",
    "shear_strain": "ratio",
    "nominal_stress": "stress",
    "true_stress": "stress",
    "shear_stress": "stress",
    "force": "force",
    "displacement": "length",
    "position": "length",
    "load_factor": "ratio",
    "gap": "length",
    "volume_ratio": "ratio",
    "volumetric_strain": "ratio",
    "pressure": "stress",
    **DYNAMIC,
}
"""The quantities that a user can assign a column to. Headings may also give the undecided
"strain" and "stress", and "crosshead" for a position that may serve as the displacement."""

_STRETCH = r"stretch|\b(lambda|lam|λ)\b|(extension|elongation) ratio|streckung|伸长比|拉伸比|伸長比"
_STRESS = r"stress|\b(sigma|σ)\b|spannung|contrainte|esfuerzo|tensión|应力|應力|応力|напряжение"
_STRAIN = r"strain|\b(eps|epsilon|ε)\b|dehnung|d[ée]forma[tc]i[oó]n|应变|應變|ひずみ|деформация"
_FORCE = r"force|\bload\b|reaction|kraft|fuerza|载荷|负荷|荷重|力|сила|нагрузка"
_TRAVEL = (
    r"\bdispl?\b|displacement|extension|elongation|stroke|travel|deflection|weg\b|déplacement"
    r"|allongement|位移|变形|伸长|変位|ストローク|перемещение"
)
_GAP = r"\bgap\b|height|separation|spalt|höhe|hauteur|entrefer|间隙|高度"
_CROSSHEAD = r"\bpos(ition)?\b|cross ?head|traverse|位置"
_VOLUME_RATIO = r"j|v v 0|volume ratio( j| v v 0)?|relative volume"
_NOMINAL = (
    r"nominal|\b(nom|eng|engg|engr|pk1?)\b|engineering|piola|technisch|\bnenn|ingénieur"
    r"|工程|名义|标称|公称|условн"
)
_TRUE = r"\btrue\b|cauchy|hencky|\blog|\bwahre|\bvraie|verdader|真|истинн"
_SHEAR = r"shear|\b(gamma|γ|tau|τ)\b|schub|scher|cisaillement|剪|せん断"
_COMPRESSIVE = r"compress|druck|stauch|压缩|圧縮"
# Columns that mention a stress or a strain and hold something else.
_OTHER = (
    r"\b(rate|energy|std|stdev|sd|dev|deviation|err|error|uncertainty|modulus|plastic|green"
    r"|almansi|second|2nd|pk2|time)\b|lagrang|速率"
)
_PRIME = "['’′]"
_DYNAMIC = {
    "loss_factor": r"\btan[\W_]*(δ|d\b|del)|loss (factor|tangent)|verlustfaktor",
    "loss_modulus": rf"(?<![a-z])(loss|[eg](loss|pp\b| ?(\"|”|{_PRIME}{{2}})))|verlust|损耗|損失",
    "storage_modulus": rf"(?<![a-z])(stor(age)?\b|[eg](stor|p\b| ?{_PRIME}))|speicher|储能|貯蔵",
    "relaxation_modulus": r"modul|\b[eg] ?(relax|\(t\))|^[eg]$|模量|弾性率",
    "frequency": r"fr[eé]q|omega|^[fω]$|频率|周波数|частота",
    "temperature": r"\btemp(erat|érat|\b)|温度|температура",
    "time": r"time\b|zeit\b|\btemps\b|tiempo|时间|時間|время",
}
_LATERAL = r"lateral|transverse|\bquer|横向"
_VOCABULARY = re.compile(
    "|".join((_STRETCH, _STRESS, _STRAIN, _FORCE, _TRAVEL, _NOMINAL, _TRUE, _SHEAR))
    + r"|μm\b|m²|°c\b|时间|试样|時間|länge|prüf|épaisseur|время"
)
_BRACKETS = re.compile(r"[(\[{<【]([^()\[\]{}<>【】]*)[)\]}>】]")
_WITH_AXIS = re.compile(
    r"(?<![^\W_])([λσεf]|lambda|lam|sigma|eps|stretch|stress|strain|force)(?=[xyz]{1,2}(?![^\W_]))"
)
# Units that cannot be taken for words, wherever they stand in a heading.
_PLAIN_UNIT = re.compile(
    r"(?:(?<![^\W_])(?:(?i:[kmg]pa|psi|kn|kgf|lbf|mm|cm|[μu]m)|Pa|[mμun]N|N)|(?<=[a-z])(?:[kMG]Pa|kN))"
    r"(?![^\W_]|/)"
)
_PER_CENT = re.compile(r"(?i)%|per ?cent(age)?|(?<![a-z])pct")
_AXES = {"x": 0, "y": 1, "z": 2, "1": 0, "2": 1, "3": 2, "xx": 0, "yy": 1, "11": 0, "22": 1}


@dataclass(frozen=True)
class Heading:
    text: str
    quantity: str | None = None
    axis: int | None = None
    units: tuple[Unit, ...] = ()
    unknown_unit: str | None = None
    compressive: bool = False

    @property
    def marks_header(self) -> bool:
        return self.quantity is not None and self.quantity not in DYNAMIC


def read_heading(text: str) -> Heading:
    name, units, unknown_unit = _without_units(tidy(text))
    words = _words(name)
    axis = next((_AXES[word] for word in reversed(words.split()) if word in _AXES), None)
    quantity = _quantity(words, units[0].dimension if units else None)
    if words in ("u", "v", "w"):
        quantity, axis = "displacement", "uvw".index(words)
    elif short := re.fullmatch(r"[ud] ?([xyz123])", words):
        quantity, axis = "displacement", _AXES[short[1]]
    if quantity is None and (quantity := _dynamic(name, units)) and not units:
        # Now that the dimension is known, a unit such as h or K cannot be a word.
        last = unknown_unit or re.split(r"[\s_/,]", name.strip())[-1]
        if unit := find_unit(last, DYNAMIC[quantity]):
            units, unknown_unit = (unit,), None
        elif unknown_unit == "t":  # as in E(t)
            unknown_unit = None
    compressive = re.search(_COMPRESSIVE, words) is not None
    return Heading(text, quantity, axis, units, unknown_unit, compressive)


def is_qualifier(text: str) -> bool:
    """It is a word such as "engineering", which says what kind of stress or strain is meant."""
    words = _words(text)
    kinds = "|".join((_NOMINAL, _TRUE, _SHEAR, _COMPRESSIVE, "tensile"))
    return " " not in words and "logg" not in words and re.search(kinds, words) is not None


def familiarity(text: str) -> int:
    """How many letters outside ASCII belong to words that headings use."""
    words = _VOCABULARY.finditer(text.casefold())
    return sum(not letter.isascii() for word in words for letter in word[0])


def _words(name: str) -> str:
    spaced = re.sub(
        r"(?<=[a-zXYZ])(?=[A-Z][a-z])|(?<=[a-z])(?=[XYZ]\b)|(?<=[^\W\d])(?=\d)", " ", name
    )
    spaced = _WITH_AXIS.sub(r"\1 ", spaced.casefold())
    return " ".join(re.findall(r"[^\W_]+", spaced)).replace("pk 2", "pk2")


def _without_units(text: str) -> tuple[str, tuple[Unit, ...], str | None]:
    units, unknown_unit = [], None
    for bracket in _BRACKETS.finditer(text):
        inside = bracket[1].strip()
        if unit := find_unit(inside):
            units.append(unit)
            text = text.replace(bracket[0], " ")
        elif inside and not _VOCABULARY.search(_words(inside)) and _words(inside) not in _AXES:
            unknown_unit = inside
    name, unit = _trailing_unit(text.strip())
    if unit and not (units and unit.name == "in"):
        return name, tuple(dict.fromkeys([*units, unit])), None
    if doubtful := re.search(r"(?<![^\W_])(mPa|MN)$|[x×*] ?10\S*|\b10\^\S+|\b1e-?\d+", text):
        return text, (), doubtful[0]
    if not units and (plain := _PLAIN_UNIT.search(text)):
        # After a number it may be the size of a sensor, as in "Strain 25 mm gauge".
        unit = None if re.search(r"\d $", text[: plain.start()]) else find_unit(plain[0])
        return (text.replace(plain[0], " "), (unit,), None) if unit else (text, (), plain[0])
    return text, tuple(dict.fromkeys(units)), None if units else unknown_unit


def _trailing_unit(text: str) -> tuple[str, Unit | None]:
    """The unit in "stress_kPa", "Stress / N/mm2", "stress_N_per_mm2", "strain%" or "% strain"."""
    if _PER_CENT.search(text):
        return _PER_CENT.sub(" ", text), find_unit("%")
    if re.search(r"[x×*] ?10|\b10\^|\b1e-?\d", text):
        return text, None
    for gap in re.finditer(r"[\s_/,.:-]+|(?<=[^\x00-\x7f])(?=[A-Za-z])", text[:200]):
        tail = re.sub(r"[_ ]per[_ ]|_", "/", text[gap.end() :].rstrip(")]"))
        if gap.start() and tail not in ("1", "-") and (unit := find_unit(tail)):
            return text[: gap.start()], unit
    return text, None


def _dynamic(name: str, units: tuple[Unit, ...]) -> str | None:
    bare = _BRACKETS.sub("", name).strip()
    if bare in ("t", "T"):
        dimension = units[0].dimension if units else "time" if bare == "t" else "temperature"
        return dimension if dimension in DYNAMIC else None
    texts = [each.casefold().replace("_", " ") for each in (name, bare)]
    if re.search(r"complex|komplex|\*|compliance", texts[0]):
        return None
    found = (q for q, pattern in _DYNAMIC.items() if any(re.search(pattern, t) for t in texts))
    return next(found, None)


def _quantity(words: str, dimension: str | None) -> str | None:
    def says(pattern: str) -> bool:
        return re.search(pattern, words) is not None

    if says(_OTHER) or says(_LATERAL):
        return None
    if re.fullmatch(r"(load )?factor|load (fraction|level)", words):
        return "load_factor"
    if re.fullmatch(r"(pos |position |coord\w* )?[xyz]( 0| ref| pos| position| coord\w*)?", words):
        return "position"
    if re.fullmatch(_VOLUME_RATIO, words):
        return "volume_ratio"
    if says(r"\bvol") and says(_STRAIN):
        return "volumetric_strain"
    if says(r"\b(pressure|pression|presión|давление)") or (
        words == "druck" and dimension == "stress"
    ):
        return "pressure"
    if dimension == "force" and re.fullmatch(r"f( [xyz12])?", words):
        return "force"
    if says(_STRESS) or (dimension == "stress" and (says(_NOMINAL) or says(_SHEAR))):
        kind = "stress"
    elif says(_STRETCH):
        return "stretch"
    elif dimension == "length" and (says(_TRAVEL) or says(_STRAIN)):
        return "displacement"
    elif says(_STRAIN) or (says(_TRAVEL) and dimension == "ratio"):
        kind = "strain"
    elif says(_FORCE):
        return "stress" if dimension == "stress" else "force"
    elif says(_TRAVEL):
        return "displacement"
    elif says(_GAP):
        return "gap"
    elif says(_CROSSHEAD):
        return "crosshead"
    elif says(_SHEAR):
        return "shear_stress" if says(r"tau|τ") else "shear_strain"
    else:
        return None
    if says(_TRUE) != says(_NOMINAL):
        nominal = "nominal_stress" if kind == "stress" else "engineering_strain"
        return f"true_{kind}" if says(_TRUE) else nominal
    return f"shear_{kind}" if says(_SHEAR) else kind
