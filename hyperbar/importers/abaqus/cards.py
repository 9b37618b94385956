"""The cards of a deck that we read, pass over or refuse."""

from hyperbar.errors import InputError
from hyperbar.importers.findings import Findings
from hyperbar.mesh.formats.abaqus.keywords import Keyword, columns, in_full, reals

_OF_MESH = (
    "NODE ELEMENT NSET ELSET PART ENDPART INSTANCE ENDINSTANCE ASSEMBLY ENDASSEMBLY SYSTEM HEADING"
)
_HISTORY = "OP AMPLITUDE TIMEDELAY INPUT"
_TESTS = "SMOOTH INPUT"
_POTENTIALS = "NEOHOOKE MOONEY-RIVLIN YEOH POLYNOMIAL REDUCEDPOLYNOMIAL OGDEN ARRUDA-BOYCE"

OF_MATERIAL = {
    "ELASTIC": "TYPE MODULI",
    "HYPERELASTIC": f"{_POTENTIALS} N MODULI TESTDATAINPUT POISSON",
    "HYPERFOAM": "N MODULI",
    "ANISOTROPICHYPERELASTIC": "HOLZAPFEL DEFINITION LOCALDIRECTIONS MODULI",
    "MULLINSEFFECT": "",
    "VISCOELASTIC": "TIME",
    "EXPANSION": "TYPE ZERO",
    "DENSITY": "",
    "UNIAXIALTESTDATA": _TESTS,
    "BIAXIALTESTDATA": _TESTS,
    "PLANARTESTDATA": _TESTS,
    "VOLUMETRICTESTDATA": _TESTS,
}
READ = {
    **OF_MATERIAL,
    "MATERIAL": "NAME",
    "SOLIDSECTION": "ELSET MATERIAL ORIENTATION CONTROLS STACKDIRECTION",
    "ORIENTATION": "NAME SYSTEM DEFINITION LOCALDIRECTIONS",
    "DISTRIBUTION": "NAME LOCATION TABLE INPUT",
    "DISTRIBUTIONTABLE": "NAME",
    "SURFACE": "NAME TYPE INTERNAL TRIM INPUT FILLETRADIUS",
    "AMPLITUDE": "NAME TIME DEFINITION VALUE SMOOTH FIXEDINTERVAL BEGIN SHIFTX SHIFTY INPUT",
    "STEP": "NAME NLGEOM INC INCF AMPLITUDE UNSYMM EXTRAPOLATION CONVERTSDI SOLVER",
    "ENDSTEP": "",
    "STATIC": "DIRECT SOLVER LONGTERM STABILIZE FACTOR ALLSDTOL CONTINUE",
    "VISCO": "DIRECT SOLVER CETOL CREEP STABILIZE FACTOR ALLSDTOL CONTINUE",
    "BOUNDARY": f"{_HISTORY} TYPE FIXED",
    "CLOAD": _HISTORY,
    "DLOAD": f"{_HISTORY} FOLLOWER CONSTANTRESULTANT",
    "DSLOAD": f"{_HISTORY} FOLLOWER CONSTANTRESULTANT",
    "TEMPERATURE": _HISTORY,
    "INITIALCONDITIONS": "TYPE INPUT",
    "RIGIDBODY": "REFNODE ROTNODE ELSET NSET PINNSET TIENSET ANALYTICALSURFACE ISOTHERMAL",
    "COUPLING": "CONSTRAINTNAME REFNODE SURFACE",
    "KINEMATIC": "",
    "KINEMATICCOUPLING": "REFNODE",
    "TIE": "NAME ADJUST POSITIONTOLERANCE TIEDNSET TYPE NOROTATION NOTHICKNESS",
    "CONTACTPAIR": "INTERACTION TYPE TIED ADJUST SMALLSLIDING NOTHICKNESS TRACKING SMOOTH HCRIT "
    "EXTENSIONZONE SUPPLEMENTARYCONSTRAINTS SLIDINGTRANSITION MINIMUMDISTANCE MIDFACENODES",
    "SURFACEINTERACTION": "NAME",
    "SURFACEBEHAVIOR": "PRESSURE-OVERCLOSURE PENALTY DIRECT AUGMENTEDLAGRANGE",
    "FRICTION": "SLIPTOLERANCE ELASTICSLIP LAGRANGE",
    "CONTACT": "OP",
    "CONTACTINCLUSIONS": "ALLEXTERIOR",
    "CONTACTPROPERTYASSIGNMENT": "",
    "CONTACTINTERFERENCE": "SHRINK OP",
    "MODELCHANGE": "TYPE ADD REMOVE",
}
"""With the parameters that we honour, or that cannot change a static answer."""

PASSED_OVER = (
    "PREPRINT", "RESTART", "OUTPUT", "NODEOUTPUT", "ELEMENTOUTPUT", "CONTACTOUTPUT",
    "ENERGYOUTPUT", "INTEGRATEDOUTPUT", "INTEGRATEDOUTPUTSECTION", "INCREMENTATIONOUTPUT",
    "NODEPRINT", "ELPRINT", "CONTACTPRINT", "ENERGYPRINT", "SECTIONPRINT", "FACEPRINT", "NODEFILE",
    "ELFILE", "CONTACTFILE", "ENERGYFILE", "SECTIONFILE", "FILEFORMAT", "PRINT", "MONITOR",
    "TIMEPOINTS", "FILTER", "CONTROLS", "SOLVERCONTROLS", "CONTACTCONTROLS", "SECTIONCONTROLS",
    "SOLUTIONTECHNIQUE", "HOURGLASSSTIFFNESS", "CONSTRAINTCONTROLS", "CONTACTSTABILIZATION",
    "CONTACTDAMPING", "CONTACTFORMULATION", "DIAGNOSTICS",
)  # fmt: skip
IDLE = (
    "CONDUCTIVITY", "SPECIFICHEAT", "DAMPING", "PHYSICALCONSTANTS", "MASS", "ROTARYINERTIA",
)  # fmt: skip
"""Nothing in a static step depends on them. A mass does under gravity, which is then refused."""

_CURES = {
    "DYNAMIC FREQUENCY BUCKLE MODALDYNAMIC STEADYSTATEDYNAMICS HEATTRANSFER SOILS GEOSTATIC "
    "COUPLEDTEMPERATURE-DISPLACEMENT": "only *STATIC and *VISCO steps are supported. Delete it.",
    "SHELLSECTION SHELLGENERALSECTION MEMBRANESECTION BEAMSECTION BEAMGENERALSECTION": (
        "shells, membranes and beams are not supported. Mesh that part with solid elements."
    ),
    "PLASTIC CREEP DRUCKERPRAGER DEFORMATIONPLASTICITY HYSTERESIS DAMAGEINITIATION": (
        "plasticity, creep and damage are not supported. Delete the card if the part stays elastic."
    ),
    "USERMATERIAL DEPVAR USERELEMENT": (
        "a user's subroutine cannot run here. Import the deck with a built-in material, and then "
        "write the energy as a form file."
    ),
    "EQUATION MPC DISTRIBUTING DISTRIBUTINGCOUPLING": (
        "is not supported. Use a *RIGID BODY, a *KINEMATIC coupling, a *TIE or a load on the faces."
    ),
    "TRANSFORM": "is not supported. Import the deck without it, and give that boundary `slide`.",
    "PARAMETER": "is not supported. Write the numbers out, as Abaqus does in the job's .pes file.",
}
_CURE_OF = {name: cure for names, cure in _CURES.items() for name in names.split()}


def usable(keywords: list[tuple[str, Keyword]], findings: Findings) -> set[int]:
    """The ids of the cards whose names and parameters are known. The others are refused."""
    found = set()
    for _, keyword in keywords:
        name, place = keyword.name, keyword.place
        known = READ.get(name, "").split()
        keyword.options = {in_full(key, known, 2): each for key, each in keyword.options.items()}
        if name in PASSED_OVER or _smooths_facets(keyword):
            findings.passed_over.append(place[place.rindex("*") :])
        elif name in READ and (strange := [k for k in keyword.options if k not in known]):
            findings.refuse(
                place, f"{strange[0]} is not supported. Remove it if the model can do without."
            )
        elif name in (*READ, *IDLE, *_OF_MESH.split()):
            found.add(id(keyword))
        else:
            other = "is not supported. Write it in full, or delete it if the model can do without."
            findings.refuse(place, _CURE_OF.get(name, other))
    return found


def _smooths_facets(keyword: Keyword) -> bool:
    what = keyword.options.get("PROPERTY", "").upper()
    return keyword.name == "SURFACEPROPERTYASSIGNMENT" and what.startswith("GEOMETRIC")


def choice(keyword: Keyword, option: str, *known: str) -> str:
    """The value of a parameter, without spaces. The first of those `known` is the default."""
    value = "".join(keyword.options.get(option, "").upper().split()) or known[0]
    if value not in known:
        raise InputError(f"{option}={value} is not supported. Use {' or '.join(known)}.")
    return value


def number(text: str, default: float = 0.0) -> float:
    if len(text.split()) > 1:
        raise InputError(f"'{text[:80]}' is not one number. Put commas between numbers.")
    return finite(text, 1)[0] if text else default


def finite(line: str, count: int) -> list[float]:
    values = reals(line, count)
    if not all(abs(each) < 1e300 for each in values):
        raise InputError(f"'{line[:80]}' holds a number that is not finite. Correct it.")
    return values


def constants(keyword: Keyword, count: int) -> list[float]:
    """Eight to a line. A further line would give them for another temperature."""
    lines = -(-count // 8)
    if not keyword.lines:
        raise InputError("its constants are missing. Add them on the next line.")
    # The temperature of a full line stands alone on the next.
    if any(len(columns(line)) > 1 for line in keyword.lines[lines:]):
        raise InputError("its constants depend on the temperature. Keep the one set that applies.")
    values = [value for line in keyword.lines[:lines] for value in finite(line, 8)]
    return [*values, *[0.0] * count][:count]
