"""Ten synthetic CalculiX decks.

A `fineness` of 2 halves the cells and the increments under friction, and doubles the penalties.
CalculiX's RF on a node includes the loads there, so loads keep clear of the held components.
"""

from collections.abc import Callable

import numpy as np

from support.deck_writing import Model, at, block, spaced, unstructured
from support.meshing import box, combined, disc, extruded, polygon, rectangle

type Files = dict[str, str]


def bracket(fineness: float = 1.0) -> Files:
    model = Model("bracket", "a pierced plastic arm, bent down and then sideways instead")
    outline = combined("cut", polygon([[0, -8], [80, -4], [80, 4], [0, 8]]), disc(25, 0, 3))
    model.part("ARM", "C3D10", unstructured(extruded(outline, 4), 2.6 / fineness, 3))
    model.nodes("WALL", "ARM", at("x", 0))
    count = model.nodes("TIP", "ARM", at("x", 80))
    cards = f"""
        *MATERIAL, NAME=NYLON
        *ELASTIC
        2000., 0.35
        *SOLID SECTION, ELSET=ARM, MATERIAL=NYLON
        *BOUNDARY
        WALL, 1, 3
        *STEP, NLGEOM
        *STATIC
        0.5, 1.
        *CLOAD
        TIP, 2, {-80 / count:.8g}
        *NODE FILE
        U
        *END STEP
        ** The first load is taken off as the second comes on.
        *STEP, NLGEOM
        *STATIC
        0.25, 1.
        *CLOAD, OP=NEW
        TIP, 3, {20 / count:.8g}
        TIP, 1, {10 / count:.8g}
        *END STEP
        """
    return model.files(cards, include=True)


def mount(fineness: float = 1.0) -> Files:
    model = Model("mount", "half a steel mass tied to a rubber pad, under weight and pressure")
    across = spaced(-15, 15, 2 * round(5 * fineness), 0.8)
    half, up = across[len(across) // 2 :], spaced(0, 20, 8 * fineness, 0.8)
    model.part("PAD", "C3D20R", block(across, half, up))
    model.part("MASS", "C3D10", unstructured(box([-20, 0, 20], [20, 20, 32]), 10 / fineness, 3))
    model.nodes("MASSMIRROR", "MASS", at("y", 0))
    # CalculiX cannot hold a node that the tie already leads.
    model.nodes("PADMIRROR", "PAD", lambda x, y, z: at("y", 0)(x, y, z) & ~at("z", 20)(x, y, z))
    model.nodes("FLOOR", "PAD", at("z", 0))
    model.surface("PADTOP", "PAD", at("z", 20))
    model.surface("SEAT", "MASS", at("z", 20))
    model.surface("LID", "MASS", at("z", 32))
    cards = """
        *ELSET, ELSET=EALL
        PAD, MASS
        *NSET, NSET=MIRROR
        PADMIRROR, MASSMIRROR
        *MATERIAL, NAME=RUBBER
        *HYPERELASTIC, MOONEY-RIVLIN
        0.2, 0.05, 0.08
        *DENSITY
        1.1e-9
        *MATERIAL, NAME=STEEL
        *ELASTIC
        210000., 0.3
        *DENSITY
        7.85e-9
        *SOLID SECTION, ELSET=PAD, MATERIAL=RUBBER
        *SOLID SECTION, ELSET=MASS, MATERIAL=STEEL
        *TIE, NAME=GLUE, POSITION TOLERANCE=0.05
        PADTOP, SEAT
        *BOUNDARY
        FLOOR, 1, 3
        MIRROR, 2, 2
        ** 30 g, at a slant
        *STEP, NAME=Shock, NLGEOM
        *STATIC
        0.5, 1.
        *DLOAD
        EALL, GRAV, 294300., 0.6, 0., -0.8
        *END STEP
        *STEP, NAME=Press, NLGEOM
        *STATIC
        0.5, 1.
        *DSLOAD
        LID, P, 0.06
        *END STEP
        """
    return model.files(cards)


def twist(fineness: float = 1.0) -> Files:
    model = Model("twist", "a rubber bar whose rigid end is pulled and turned, and then shifted")
    edges = spaced(-8, 8, 6 * fineness, 0.6), spaced(-5, 5, 4 * fineness, 0.6)
    model.part("BAR", "C3D20R", block(*edges, spaced(0, 30, 10 * fineness, 0.7)))
    model.nodes("Base", "BAR", at("z", 0))
    model.nodes("End", "BAR", at("z", 30))
    reference, rotation = model.point("Grip", [0, 0, 35]), model.point("Turn", [0, 0, 35])
    cards = f"""
        *Rigid Body, Nset=End, Ref Node={reference}, Rot Node={rotation}
        *Material, Name=Rubber
        *Hyperelastic, Yeoh
        0.5, -0.02, 0.005, 0.04, 1., 1.
        *Solid Section, Elset=BAR, Material=Rubber
        *Boundary
        Base, 1, 3
        Grip, 1, 2
        Turn, 1, 3
        *Step, Name=wring, Nlgeom
        *Static
        0.08, 1., 1e-4, 0.1
        *Cload
        Grip, 3, 60.
        *Boundary
        Turn, 3, 3, 1.2
        *End Step
        *Step, Name=shift, Nlgeom
        *Static
        0.25, 1.
        *Cload, Op=New
        *Boundary
        Grip, 1, 1, 8.
        Grip, 3, 3, 3.
        *End Step
        """
    return model.files(cards)


def buffer(fineness: float = 1.0) -> Files:
    model = Model("buffer", "a rubber cylinder with a coupled end, warmed and then sheared")
    size = f"(2.8 - 1.5 * ((z - 20) / 20)^4) / {fineness}"
    model.part("RUBBER", "C3D10", unstructured(extruded(disc(0, 0, 5), 40), size, 3))
    model.nodes("FOOT", "RUBBER", at("z", 0))
    model.surface("HEAD", "RUBBER", at("z", 40))
    stud = model.point("STUD", [0, 0, 40])
    cards = f"""
        *COUPLING, REF NODE={stud}, SURFACE=HEAD, CONSTRAINT NAME=PLATE
        *KINEMATIC
        1, 3
        *MATERIAL, NAME=NR
        *HYPERELASTIC, POLYNOMIAL, N=2
        0.4, 0.1, 0.02, -0.01, 0.005, 0.04, 1.
        *EXPANSION, ZERO=20.
        1.e-4
        *SOLID SECTION, ELSET=RUBBER, MATERIAL=NR
        *INITIAL CONDITIONS, TYPE=TEMPERATURE
        NALL, 20.
        *BOUNDARY
        FOOT, 1, 3
        STUD, 1, 3
        *STEP, NLGEOM
        *STATIC
        1., 1.
        *TEMPERATURE
        NALL, 45.
        *END STEP
        *STEP, NLGEOM
        *STATIC
        0.5, 1.
        *BOUNDARY
        STUD, 1, 1, 8.
        STUD, 3, 3, 1.
        *END STEP
        """
    return model.files(cards)


def hose(fineness: float = 1.0) -> Files:
    model = Model("hose", "an axisymmetric hose, stretched, filled and squeezed by a cuff")
    along = spaced(0, 40, 2 * round(15 * fineness))
    model.part("WALL", "CAX8R", block(spaced(6, 9, 4 * fineness), along))
    model.nodes("MIDDLE", "WALL", at("y", 0))
    model.nodes("FITTING", "WALL", at("y", 40))
    side = model.elements("BORE", "WALL", lambda x, y: at("x", 6)(x, y) & (y < 20 + 1e-6))
    outside = model.elements("CUFF", "WALL", lambda x, y: at("x", 9)(x, y) & (y > 20 - 1e-6))
    cards = f"""
        *MATERIAL, NAME=LATEX
        *HYPERELASTIC, OGDEN, N=2
        0.6, 2.5, 0.1, -2., 0.03, 1.
        *SOLID SECTION, ELSET=WALL, MATERIAL=LATEX
        *AMPLITUDE, NAME=PUMP
        0., 0., 1., 1., 2., 0.8
        *BOUNDARY
        MIDDLE, 2, 2
        *STEP, NAME=STRETCH, NLGEOM
        *STATIC
        0.25, 1.
        *BOUNDARY
        FITTING, 2, 2, 12.
        *END STEP
        *STEP, NAME=FILL, NLGEOM
        *STATIC
        0.25, 2., 1e-4, 0.25
        *DLOAD, AMPLITUDE=PUMP
        BORE, P{side}, 0.15
        *END STEP
        ** The inner pressure stays where the last step left it.
        *STEP, NAME=CLAMP, NLGEOM
        *STATIC
        0.25, 1.
        *DLOAD
        CUFF, P{outside}, 0.15
        *END STEP
        """
    return model.files(cards)


def cushion(fineness: float = 1.0) -> Files:
    model = Model("cushion", "a bonded foam block, squeezed, sheared and let slide back")
    edges = spaced(0, 40, 14 * fineness, 0.5), spaced(0, 15, 6 * fineness, 0.5)
    model.part("FOAM", "C3D8", block(*edges, spaced(0, 20, 10 * fineness, 0.5), linear=True))
    model.nodes("BOTTOM", "FOAM", at("z", 0))
    model.nodes("TOP", "FOAM", at("z", 20))
    model.nodes("MIRROR", "FOAM", at("y", 0))
    cards = """
        *MATERIAL, NAME=PU
        *HYPERFOAM, N=2
        0.15, 4., 0.02, -2., 0.1, 0.1
        *SOLID SECTION, ELSET=FOAM, MATERIAL=PU
        *AMPLITUDE, NAME=RAM, TIME=TOTAL TIME
        0., 0., 2., 1., 4., 0.4
        *AMPLITUDE, NAME=SLIDE
        0., 0., 0.5, 0.2, 2., 0.9
        *BOUNDARY
        BOTTOM, 1, 3
        TOP, 1, 2
        MIRROR, 2, 2
        *STEP, NLGEOM
        *STATIC
        0.5, 1.
        *BOUNDARY, AMPLITUDE=RAM
        TOP, 3, 3, -5.
        *END STEP
        ** The ram goes on by the total time.
        *STEP, NLGEOM
        *STATIC
        0.5, 2.
        *BOUNDARY, AMPLITUDE=SLIDE
        TOP, 1, 1, 5.
        *END STEP
        ** The top is let go along x.
        *STEP, NLGEOM
        *STATIC
        0.5, 1.
        *BOUNDARY, OP=NEW
        BOTTOM, 1, 3
        TOP, 2, 2
        MIRROR, 2, 2
        *BOUNDARY, OP=NEW, AMPLITUDE=RAM
        TOP, 3, 3, -5.
        *END STEP
        """
    return model.files(cards, include=True)


def punch(fineness: float = 1.0) -> Files:
    model = Model("punch", "a quarter of a smooth rigid dome that is pressed into a pad")
    across = 20 * spaced(0, 1, 10 * fineness) ** 1.3
    model.part("PAD", "C3D20R", block(across, across, -10 * spaced(1, 0, 5 * fineness) ** 1.3))
    dome = block(*[spaced(-1, 11, 4 * fineness)] * 2, [0, 1])
    x, y, share = dome.points.T
    dome.points[:, 2] = (1 - share) * (x**2 + y**2) / 40 + share * 8
    model.part("DOME", "C3D20R", dome)
    model.nodes("TABLE", "PAD", at("z", -10))
    model.nodes("XSYM", "PAD", at("x", 0))
    model.nodes("YSYM", "PAD", at("y", 0))
    model.surface("SKIN", "PAD", lambda x, y, z: at("z", 0)(x, y, z) & (np.maximum(x, y) < 10))
    model.surface("NOSE", "DOME", lambda x, y, z: z < 8 - 1e-6)
    reference, rotation = model.point("RAM", [0, 0, 8]), model.point("TILT", [0, 0, 8])
    cards = f"""
        *MATERIAL, NAME=SILICONE
        *HYPERELASTIC, ARRUDA-BOYCE
        0.8, 2.5, 0.04
        *MATERIAL, NAME=STEEL
        *ELASTIC
        210000., 0.3
        *SOLID SECTION, ELSET=PAD, MATERIAL=SILICONE
        *SOLID SECTION, ELSET=DOME, MATERIAL=STEEL
        *RIGID BODY, ELSET=DOME, REF NODE={reference}, ROT NODE={rotation}
        *SURFACE INTERACTION, NAME=OILED
        *SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR
        {300 * fineness:g}
        *CONTACT PAIR, INTERACTION=OILED, TYPE=SURFACE TO SURFACE
        SKIN, NOSE
        *BOUNDARY
        TABLE, 1, 3
        XSYM, 1, 1
        YSYM, 2, 2
        RAM, 1, 2
        TILT, 1, 3
        *STEP, NLGEOM, INC=1000
        *STATIC
        0.25, 1., 1e-4, 0.25
        *BOUNDARY
        RAM, 3, 3, -2.
        *END STEP
        """
    return model.files(cards)


def roller(fineness: float = 1.0) -> Files:
    model = Model("roller", "half a roller on a softer mat, without friction, in plane strain")
    half = combined("intersect", disc(0, 10, 10), rectangle(-11, -1, 11, 10))
    size = f"(0.9 + 0.12 * Sqrt(x^2 + y^2)) / {fineness}"
    model.part("ROLL", "CPE6", unstructured(half, size))
    model.part("MAT", "CPE6", unstructured(rectangle(-20, -10, 20, 0), size))
    model.nodes("AXLE", "ROLL", at("y", 10))
    model.nodes("BED", "MAT", at("y", -10))
    model.surface("TREAD", "ROLL", lambda x, y: y < 6)
    model.surface("FACE", "MAT", at("y", 0))
    cards = f"""
        *MATERIAL, NAME=HARD
        *HYPERELASTIC, NEO HOOKE
        1., 0.02
        *MATERIAL, NAME=SOFT
        *HYPERELASTIC, MOONEY-RIVLIN
        0.4, 0.1, 0.04
        *SOLID SECTION, ELSET=ROLL, MATERIAL=HARD
        5.
        *SOLID SECTION, ELSET=MAT, MATERIAL=SOFT
        5.
        *SURFACE INTERACTION, NAME=SMOOTH
        *SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR
        {300 * fineness:g}
        *CONTACT PAIR, INTERACTION=SMOOTH, TYPE=SURFACE TO SURFACE
        TREAD, FACE
        *BOUNDARY
        BED, 1, 2
        AXLE, 1, 1
        *STEP, NLGEOM, INC=1000
        *STATIC
        0.1, 1., 1e-4, 0.2
        *BOUNDARY
        AXLE, 2, 2, -3.
        *END STEP
        *STEP, NLGEOM, INC=1000
        *STATIC
        0.25, 1., 1e-4, 0.25
        *BOUNDARY
        AXLE, 2, 2, -2.
        *END STEP
        """
    return model.files(cards)


def slider(fineness: float = 1.0) -> Files:
    model = Model("slider", "a rubber shoe, pressed on a strip and dragged, in plane strain")
    shoe = combined("intersect", disc(0, 12, 12), rectangle(-13, -1, 13, 7))
    model.part("SHOE", "CPE6", unstructured(shoe, f"(0.8 + 0.15 * y) / {fineness}"))
    strip = block(spaced(-14, 18, 24 * fineness), spaced(-5, 0, 3 * fineness))
    model.part("STRIP", "CPE8R", strip)
    model.nodes("HOLDER", "SHOE", at("y", 7))
    model.nodes("GROUND", "STRIP", at("y", -5))
    model.surface("SOLE", "SHOE", lambda x, y: y < 4)
    model.surface("TRACK", "STRIP", at("y", 0))
    increments = f"{0.05 / fineness:.6g}, 1., 1e-5, {0.05 / fineness:.6g}"
    cards = f"""
        *MATERIAL, NAME=SBR
        *HYPERELASTIC, NEO HOOKE
        0.5, 0.04
        *MATERIAL, NAME=TPU
        *HYPERELASTIC, NEO HOOKE
        2., 0.01
        *SOLID SECTION, ELSET=SHOE, MATERIAL=SBR
        1.
        *SOLID SECTION, ELSET=STRIP, MATERIAL=TPU
        1.
        *SURFACE INTERACTION, NAME=DRY
        *SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR
        {250 * fineness:g}
        *FRICTION
        0.3, {50 * fineness:g}
        *CONTACT PAIR, INTERACTION=DRY, TYPE=SURFACE TO SURFACE
        SOLE, TRACK
        *BOUNDARY
        GROUND, 1, 2
        *STEP, NAME=PRESS, NLGEOM, INC=1000
        *STATIC
        {increments}
        *BOUNDARY
        HOLDER, 1, 1, 0.
        HOLDER, 2, 2, -1.2
        *END STEP
        *STEP, NAME=DRAG, NLGEOM, INC=1000
        *STATIC
        {increments}
        *BOUNDARY
        HOLDER, 1, 1, 3.
        *END STEP
        """
    return model.files(cards)


def seal(fineness: float = 1.0) -> Files:
    model = Model("seal", "an O-ring that is squeezed between steel flanges, with friction")
    model.part("RING", "CAX6", unstructured(disc(12, 0, 2.5), 0.45 / fineness))
    for name, face, side in (("LOWER", "SEAT", -1), ("UPPER", "COVER", 1)):
        heights = np.sort(side * np.array([2.5, 4.5]))
        model.part(name, "CAX8R", block(spaced(8, 16, 5 * fineness), heights))
        model.nodes(f"N{name}", name, at("y", 4.5 * side))
        model.surface(face, name, at("y", 2.5 * side))
        model.surface(f"RING{name}", "RING", lambda x, y, s=side: s * y > 0.5)
    increments = f"{0.04 / fineness:.6g}, 1., 1e-5, {0.04 / fineness:.6g}"
    cards = f"""
        *MATERIAL, NAME=NBR
        *HYPERELASTIC, REDUCED POLYNOMIAL, N=2
        0.8, 0.05, 0.02, 1.
        *MATERIAL, NAME=STEEL
        *ELASTIC
        210000., 0.3
        *SOLID SECTION, ELSET=RING, MATERIAL=NBR
        *SOLID SECTION, ELSET=LOWER, MATERIAL=STEEL
        *SOLID SECTION, ELSET=UPPER, MATERIAL=STEEL
        *SURFACE INTERACTION, NAME=GREASED
        *SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR
        {1500 * fineness:g}
        *FRICTION
        0.15, {150 * fineness:g}
        *CONTACT PAIR, INTERACTION=GREASED, TYPE=SURFACE TO SURFACE
        RINGLOWER, SEAT
        *CONTACT PAIR, INTERACTION=GREASED, TYPE=SURFACE TO SURFACE
        RINGUPPER, COVER
        *BOUNDARY
        NLOWER, 1, 2
        NUPPER, 1, 1
        *STEP, NLGEOM, INC=1000
        *STATIC
        {increments}
        *BOUNDARY
        NUPPER, 2, 2, -1.25
        *END STEP
        """
    return model.files(cards)


DECKS: dict[str, Callable[[float], Files]] = {
    make.__name__: make
    for make in (bracket, mount, twist, buffer, hose, cushion, punch, roller, slider, seal)
}
