"""The cards of an Abaqus or CalculiX file that we read, and what skipping the others means."""

READ = {
    "INCLUDE": "INPUT",
    "NODE": "INPUT NSET SYSTEM",
    "ELEMENT": "INPUT ELSET TYPE",
    "NSET": "INPUT NSET ELSET GENERATE INSTANCE INTERNAL UNSORTED",
    "ELSET": "INPUT ELSET GENERATE INSTANCE INTERNAL UNSORTED",
    "SURFACE": "INPUT NAME TYPE COMBINE CROP INTERNAL TRIM",
    "PART": "NAME",
    "INSTANCE": "NAME PART",
    "ENDPART": "",
    "ENDINSTANCE": "",
    "SYSTEM": "",
    "HEADING": "",
    "TIE": "NAME CYCLICSYMMETRY MULTISTAGE ADJUST POSITIONTOLERANCE TIEDNSET TYPE",
    "CONTACTPAIR": "TIED TYPE ADJUST POSITIONTOLERANCE",
    "INITIALCONDITIONS": "TYPE",
    "SOLIDSECTION": "ELSET MATERIAL",
}
"""With the parameters that matter here, either of which may be cut short."""

GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYMMETRICMODELGENERATION")
THIN_SECTIONS = [
    f"{kind}SECTION"
    for kind in ("SHELL", "SHELLGENERAL", "MEMBRANE", "BEAM", "BEAMGENERAL", "FRAME")
]
READ |= dict.fromkeys(THIN_SECTIONS, "ELSET")

REPLACED = (
    "MATERIAL",
    "ORIENTATION",
    "BOUNDARY",
    "CLOAD",
    "DLOAD",
    "DSLOAD",
    "TEMPERATURE",
    "STEP",
)
"""A case file gives these itself."""

_RIGID = "Give the face `rigid` or a displacement in a [[boundary]]"
_BONDED = "Mesh the parts as one, so that they share their nodes"
_CONTACT = "Give the case a [contact] table, or make the stiffer part a [[tool]]"
_SLIDE = "Where it stands for a plane of symmetry or a guide, give that [[boundary]] `slide`"
_FIBRES = "Mesh the reinforcement as solid cells, or use a material with fibres"
_PRELOAD = "Apply that load in a first [[stage]]"
SKIPPED = {
    "EQUATION": f"the nodes that it links move freely. {_RIGID}, if it keeps a face flat",
    "MPC": f"the nodes that it links move freely. {_BONDED}, or give a face `rigid`",
    "COUPLING": f"the face that it couples deforms freely. {_RIGID}",
    "KINEMATICCOUPLING": f"the nodes that it couples move freely. {_RIGID}",
    "DISTRIBUTINGCOUPLING": "its reference node carries nothing. Give the face a traction",
    "RIGIDBODY": f"nothing is rigid. {_RIGID}, or make the part a [[tool]]",
    "CONTACTPAIR": f"its surfaces pass through each other. {_CONTACT}",
    "CONTACT": f"surfaces pass through each other. {_CONTACT}",
    "TIE": "its surfaces are not bonded. Give them a [[tie]]; for a sector, give its sides `slide`",
    "EMBEDDEDELEMENT": f"the embedded elements are not bonded to their host. {_FIBRES}",
    "REBAR": f"there is no reinforcement. {_FIBRES}",
    "REBARLAYER": f"there is no reinforcement. {_FIBRES}",
    "SHELLTOSOLIDCOUPLING": "the shell is not attached. Mesh it with solid cells",
    "FASTENER": f"the parts are not fastened. {_BONDED}",
    "TRANSFORM": f"the case's displacements and forces are along x, y and z. {_SLIDE}",
    "CYCLICSYMMETRYMODEL": f"the sector's sides are free. {_SLIDE}",
    "FOUNDATION": "the face has no bedding. Give it `spring` in a [[boundary]]",
    "FLUIDCAVITY": "the cavity is empty. Give its wall `cavity` in a [[boundary]]",
    "PRE-TENSIONSECTION": f"there is no preload. {_PRELOAD}",
    "INITIALCONDITIONS": f"the body starts free of stress. {_PRELOAD}",
    "IMPERFECTION": "the shape is the perfect one. Export the nodes with the imperfection added",
    "MODELCHANGE": "all elements are present throughout. Export just those that are meant",
    "SUBMODEL": "the global model does not drive this one. Prescribe its displacements",
    "IMPORT": "the earlier analysis is not read. Export its mesh into this file",
    "COHESIVESECTION": "its cells are ordinary solid ones, which never part. Give them a material",
    "GASKETSECTION": "its cells are ordinary solid ones. Give them a material",
}
"""These change the mechanics. What happens without each, and what to do."""

# The last two are cards of their own, under *COUPLING.
NAMES = (*dict.fromkeys([*READ, *GENERATORS, *REPLACED, *SKIPPED]), "KINEMATIC", "DISTRIBUTING")
