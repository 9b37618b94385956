"""Small synthetic decks of blocks, and closed forms for them."""

import itertools

import numpy as np

CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
EDGES = [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5), (5, 6), (6, 7), (7, 4)]
EDGES += [(0, 4), (1, 5), (2, 6), (3, 7)]
SIDES = {"Z0": [0, 3, 2, 1], "Z1": [4, 5, 6, 7], "Y0": [0, 1, 5, 4]}
SIDES |= {"X1": [1, 2, 6, 5], "Y1": [2, 3, 7, 6], "X0": [3, 0, 4, 7]}
"""Facing outward, in the order of Abaqus's S1 to S6."""


class Block:
    """Bricks in a box. Its sets are called X0 to Z1, after its `prefix`."""

    def __init__(self, cells=(1, 1, 1), size=(1, 1, 1), origin=(0, 0, 0), **options):
        self.prefix, first = options.get("prefix", ""), options.get("first", 1)
        places = [2 * np.array(each) for each in CORNERS]
        if options.get("quadratic"):
            places += [(places[a] + places[b]) // 2 for a, b in EDGES]
        numbers, self.elements, self.faces = {}, {}, {side: [] for side in SIDES}
        for label, at in enumerate(itertools.product(*map(range, cells)), start=first):
            keys = [tuple(2 * np.array(at) + each) for each in places]
            self.elements[label] = [numbers.setdefault(key, first + len(numbers)) for key in keys]
            for side in SIDES:
                axis = "XYZ".index(side[0])
                if at[axis] == int(side[1]) * (cells[axis] - 1):
                    self.faces[side].append(label)
        self.nodes = {n: origin + np.multiply(key, size) / 2 / cells for key, n in numbers.items()}
        self.sets = {
            side: [n for key, n in numbers.items() if key[axis] == 2 * cells[axis] * int(side[1])]
            for side in SIDES
            for axis in ["XYZ".index(side[0])]
        }

    def inp(self, kind="C3D8H"):
        p, lines = self.prefix, [f"*NODE, NSET={self.prefix}NALL"]
        lines += [f"{n}, {listed(x)}" for n, x in self.nodes.items()]
        lines.append(f"*ELEMENT, TYPE={kind}, ELSET={p}ALL")
        lines += [f"{n}, {listed(nodes)}" for n, nodes in self.elements.items()]
        for number, side in enumerate(SIDES, start=1):
            lines += [f"*NSET, NSET={p}{side}", *map(str, self.sets[side])]
            lines += [f"*SURFACE, NAME={p}S{side}", *(f"{n}, S{number}" for n in self.faces[side])]
        return "\n".join(lines) + "\n"

    def feb(self, version=4):
        p = self.prefix
        nodes = "\n".join(f'<node id="{n}">{listed(x)}</node>' for n, x in self.nodes.items())
        cells = "\n".join(f'<elem id="{n}">{listed(x)}</elem>' for n, x in self.elements.items())
        text = f'<Nodes name="{p}nodes">\n{nodes}\n</Nodes>\n'
        text += f'<Elements type="hex8" name="{p}part">\n{cells}\n</Elements>\n'
        for side, corners in SIDES.items():
            members = self.sets[side]
            inner = listed(members) if version == 4 else "".join(f'<n id="{n}"/>' for n in members)
            faces = (listed(np.take(self.elements[n], corners)) for n in self.faces[side])
            quads = "".join(f'<quad4 id="{n}">{each}</quad4>' for n, each in enumerate(faces, 1))
            text += f'<NodeSet name="{p}{side}">{inner}</NodeSet>\n'
            text += f'<Surface name="{p}S{side}">{quads}</Surface>\n'
        return text


def listed(numbers):
    return ", ".join(map(str, np.asarray(numbers).tolist()))


RUBBER = "*HYPERELASTIC, NEO HOOKE\n0.5, 0\n"
ROLLERS = "*BOUNDARY\nX0, 1\nY0, 2\nZ0, 3\n"


def step(cards, options="", procedure="*STATIC\n"):
    return f"*STEP, NLGEOM{options}\n{procedure}{cards}*END STEP\n"


def section(material=RUBBER, cells="ALL", name="RUBBER", options=""):
    head = f"*SOLID SECTION, ELSET={cells}, MATERIAL={name}{options}\n"
    return f"{head}*MATERIAL, NAME={name}\n{material}"


def cube(*steps, material=RUBBER, model="", block=None, kind="C3D8H"):
    """A unit cube on three planes of symmetry."""
    return (block or Block()).inp(kind) + section(material) + model + ROLLERS + "".join(steps)


MOONEY = '<material id="1" name="rubber" type="Mooney-Rivlin"><c1>0.5</c1><k>1e7</k></material>'
FIXED = "".join(
    f'<bc name="{axis}0" type="zero displacement" node_set="{axis}0">'
    f"<{axis.lower()}_dof>1</{axis.lower()}_dof></bc>\n"
    for axis in "XYZ"
)
RAMP = '<load_controller id="1" type="loadcurve"><points><pt>0,0</pt><pt>1,1</pt></points>'
RAMP += "</load_controller>"


def control(length=1.0):
    return f"<Control><time_steps>10</time_steps><step_size>{length / 10}</step_size></Control>\n"


def moved(value, nodes="Z1", axis="z", curve=1, more=""):
    return (
        f'<bc name="{nodes}" type="prescribed displacement" node_set="{nodes}"><dof>{axis}</dof>'
        f'<value lc="{curve}">{value}</value>{more}</bc>\n'
    )


def feb(rest="", material=MOONEY, boundary=FIXED, mesh=None, curves=RAMP, **options):
    domains = '<SolidDomain name="part" mat="rubber"/>' + options.get("domains", "")
    version = options.get("version", 4)
    return (
        f'<?xml version="1.0" encoding="ISO-8859-1"?>\n<febio_spec version="{version}.0">\n'
        f'<Module type="solid"/>\n{"" if "<Step>" in rest else control(options.get("length", 1))}'
        f"<Material>\n{material}\n</Material>\n<Mesh>\n{mesh or Block().feb(version)}</Mesh>\n"
        f"<MeshDomains>{domains}</MeshDomains>\n<Boundary>\n{boundary}</Boundary>\n{rest}\n"
        f"<LoadData>{curves}</LoadData>\n</febio_spec>\n"
    )


def saved(folder, text):
    path = folder / ("model.feb" if "<febio_spec" in text else "model.inp")
    path.write_text(text, encoding="utf-8")
    return path


def tension(stretch):
    """The nominal stress of an incompressible neo-Hookean bar with a shear modulus of 1."""
    return stretch - stretch**-2


FULL = {
    "inp": cube(
        step(
            "*BOUNDARY\nRP, 1, 6\nRP, 3, 3, -0.2\n*CLOAD\n"
            "X1, 1, 0.01\n*DLOAD\nALL, GRAV, 0.01, 0, 0, -1\n"
            "*BOUNDARY\nY1, 2, 2, 0.05\n*TEMPERATURE\nNALL, 10.\n"
        ),
        step(
            ROLLERS.replace("Y\n", "Y, OP=NEW\n")
            + "RP, 1, 6\nRP, 3, 3, -0.2\n*DSLOAD, AMPLITUDE=A\nSY1, P, 0.1\n"
        ),
        material=RUBBER + "*DENSITY\n1.\n*EXPANSION\n1e-4\n",
        model="*NODE, NSET=RP\n99, 0, 0, 1.\n*SURFACE, TYPE=CYLINDER, NAME=lid\n0, 0, 0, 1, 0, 0\n"
        "0, 1, 0\nSTART, 4, 2\nCIRCL, 3, 1, 3, 2\nLINE, -1, 1\n"
        "*RIGID BODY, REF NODE=RP, ANALYTICAL SURFACE=lid\n"
        "*SURFACE INTERACTION, NAME=I\n*FRICTION\n0.\n"
        "*CONTACT PAIR, INTERACTION=I\nSZ1, lid\n*AMPLITUDE, NAME=A\n0, 0, 0.5, 1, 1, 0.5\n",
        block=Block((2, 2, 1)),
    ),
    "feb": feb(
        '<Rigid>\n<rigid_bc type="rigid_fixed"><rb>2</rb><dofs>Rx,Ry,Ru,Rv,Rw</dofs></rigid_bc>\n'
        '<rigid_bc type="rigid_displacement"><rb>2</rb>'
        '<dof>z</dof><value lc="1">-0.2</value></rigid_bc>\n'
        "</Rigid>\n<Contact>\n"
        '<contact type="sliding-elastic" surface_pair="pair"/>\n</Contact>\n<Loads>\n'
        '<surface_load type="traction" surface="SX1">'
        '<traction lc="1">0.1,0,0</traction></surface_load>\n'
        '<nodal_load type="nodal_force" node_set="Y1">'
        '<value lc="1">0,0.01,0</value></nodal_load>\n</Loads>',
        '<material id="1" name="rubber" type="trans iso Mooney-Rivlin">\n'
        "<c1>1</c1><c3>1</c3><c4>1</c4>\n"
        '<lam_max>2</lam_max><k>100</k>\n<fiber type="local">1,3</fiber></material>\n'
        '<material id="2" name="steel" type="rigid body"/>',
        mesh=Block((2, 2, 1)).feb()
        + Block(size=(3, 3, 1), origin=(0, 0, 1), prefix="U", first=50).feb()
        + '<SurfacePair name="pair"><primary>SZ1</primary>'
        "<secondary>USZ0</secondary></SurfacePair>",
        domains='<SolidDomain name="Upart" mat="steel"/>',
    ),
}
"""Each uses many kinds of cards at once."""
