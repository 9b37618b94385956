"""An FEBio deck, section by section."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from hyperbar.errors import InputError, unknown
from hyperbar.importers.body import CELLS
from hyperbar.importers.febio import interfaces
from hyperbar.importers.febio.axes import Axes
from hyperbar.importers.febio.conditions import Conditions
from hyperbar.importers.febio.curves import Curves
from hyperbar.importers.febio.materials import Material
from hyperbar.importers.febio.mesh import Mesh
from hyperbar.importers.febio.rigid_bodies import RigidBodies
from hyperbar.importers.febio.tags import Tag, read_tags
from hyperbar.importers.findings import Findings
from hyperbar.importers.model import Model, Step

# In this order, since a load may ask how the rigid bodies and the supports move.
_CONDITIONS = (
    "Rigid",
    "Boundary",
    "Loads",
    "Contact",
    "Constraints",
    "Initial",
    "Discrete",
    "MeshAdaptor",
)
_OF_MODEL = ("Module", "Globals", "Material", "Mesh", "MeshDomains", "MeshData", "LoadData", "Step")
_CURES = {
    "Initial": "initial conditions are not supported. Apply that state as a load in a first step.",
    "Discrete": "springs and other discrete elements are not supported. Mesh them as solids.",
    "MeshAdaptor": "the mesh cannot change during a run. Remove it.",
}


def read(path: Path) -> Model:
    root, findings = read_tags(path), Findings()
    if not (version := root.attributes.get("version", "")).startswith(("3.", "4.")):
        raise InputError(
            f"{root.place}: format '{version[:20]}' is not read. Open the deck in FEBio Studio, "
            "and export it in format 3 or 4."
        )
    scopes = list(root.within("Step")) or [root]
    _check_sections(root, scopes, findings)
    steps = [_step(scope, number, findings) for number, scope in enumerate(scopes, start=1)]
    materials = {tag.attributes.get("name", ""): tag for tag in root.within("Material")}
    rigid = {name: tag for name, tag in materials.items() if tag.kind == "rigid body"}
    mesh = Mesh(root, rigid, findings)
    mesh.keep_names(findings)
    model = Model(mesh.body, steps, findings)
    used = _read_regions(model, mesh, Axes(root, mesh), materials)
    conditions = Conditions(model, mesh, Curves(root, steps, findings), used)
    bodies = RigidBodies(conditions, rigid)
    spans = [(root, range(len(steps)))]
    spans += [(each, range(n, n + 1)) for n, each in enumerate(scopes) if each is not root]
    for section in _CONDITIONS:
        for scope, span in spans:
            for tag in scope.within(section):
                with findings.card(tag.place):
                    _reader(section, tag, conditions, bodies)(tag, span)
        if section == "Rigid":
            bodies.settle()
    return model


def _check_sections(root: Tag, scopes: list[Tag], findings: Findings) -> None:
    for tag in root.children + [each for s in scopes if s is not root for each in s.children]:
        if tag.name == "Output":
            findings.passed_over.append("<Output>")
        elif tag.name == "Module" and tag.kind != "solid":
            findings.refuse(tag.place, 'only type="solid" is supported. Model the solid alone.')
        elif tag.name not in (*_OF_MODEL, *_CONDITIONS, "Control"):
            findings.refuse(tag.place, "this section is not supported. Remove it if it is idle.")
    if (control := root.find("Control")) and scopes != [root]:
        findings.refuse(control.place, "the deck has steps too. Make this its first <step>.")
    for tag in root.within("MeshData"):
        what = tag.attributes.get("var", tag.kind)
        is_read = what in ("fiber", "mat_axis", "shell thickness")
        if not (is_read or "name" in tag.attributes):  # what names it is refused, or reads it
            findings.refuse(tag.place, f"'{what}' cannot vary between elements. Give a constant.")


def _step(scope: Tag, number: int, findings: Findings) -> Step:
    name, length = scope.attributes.get("name") or f"step-{number}", 1.0
    with findings.card((scope.find("Control") or scope).place):
        control = scope.child("Control")
        findings.passed_over.append("<Control>")
        if (analysis := control.find("analysis")) and (
            (analysis.kind or analysis.text).upper() not in ("STATIC", "STEADY-STATE", "0")
        ):
            findings.refuse(
                analysis.place, "only a static analysis is supported. Set it to STATIC."
            )
        solver = control.find("solver") or control
        if solver.word("arc_length", "0").upper() not in ("0", "NONE"):
            raise InputError(
                'arc length is not read. Import the deck without it, and set follow = "path".'
            )
        given = control.number("final_time", 0.0)
        given = given if given > 0 else control.number("time_steps") * control.number("step_size")
        if not given > 0:
            raise InputError("the step takes no time. Give positive <time_steps> and <step_size>.")
        length = float(f"{given:.12g}")
    return Step(name, length, length)


def _read_regions(
    model: Model, mesh: Mesh, axes: Axes, materials: dict[str, Tag]
) -> dict[str, Tag]:
    """Returns the material of each deformable part."""
    used = {}
    for part, cells in mesh.parts.items():
        domain = mesh.domains[part]
        if (name := domain.attributes.get("mat", "")) not in materials:
            model.findings.refuse(domain.place, unknown("material", name, materials))
        elif model.body.deforms[cells].any():
            used[part] = tag = materials[name]
            with model.findings.card(tag.place):
                table = Material(axes, model.body, cells, part).table(tag, domain)
                on = model.body.named(CELLS, part, cells)
                model.regions.append({"name": part, "on": on, "material": table})
    return used


def _reader(
    section: str, tag: Tag, conditions: Conditions, bodies: RigidBodies
) -> Callable[[Tag, range], None]:
    by_name = {
        "nodal_load": conditions.nodal_load,
        "surface_load": conditions.surface_load,
        "body_load": conditions.body_load,
    }
    if section == "Rigid":
        return bodies.condition
    if section == "Boundary":
        return bodies.attach if tag.kind == "rigid" else conditions.support
    if section == "Loads" and tag.name in by_name:
        return by_name[tag.name]
    if tag.kind == "rigid_wall":
        return partial(interfaces.wall, conditions)
    if section == "Contact":
        return partial(interfaces.interface, conditions)
    if section == "Constraints" and tag.kind == "volume":
        return conditions.volume
    raise InputError(
        _CURES.get(section, "is not supported. Remove it if the model can do without.")
    )
