"""From what a deck says to the tables of a case."""

from hyperbar.importers import rigid, supports
from hyperbar.importers.body import FACETS, unique
from hyperbar.importers.model import Drive, Model, Table
from hyperbar.importers.timeline import Timeline, in_components

_RESERVED = {"body", "material"}


def case_tables(model: Model, mesh_file: str) -> Table:
    loads = [part for each in model.loads for part in in_components(each, model.steps)]
    # A rigid body's nodes follow it whatever else holds them, so it comes after the supports.
    drives = [*supports.ordered(model), *rigid.bonded_faces(model), *rigid.tools(model), *loads]
    pairs, taken = list(rigid.pairs(model)), set(_RESERVED)
    joints = pairs + [(table, step) for table, step in model.ties if step]
    for drive in drives:
        drive.name = _claimed(drive, model, taken)
        drive.table["name"] = drive.name
    for table, _ in joints:
        table["name"] = unique(table["name"], taken, "contact")
        taken.add(table["name"].casefold())
    _name_regions(model, drives)
    engaged = {each.name: each.engaged_in for each in drives} | {t["name"]: n for t, n in joints}
    timeline = Timeline(model, drives, engaged)
    model.findings.check()

    contact: Table = {"pair": [table for table, _ in pairs]} if pairs else {}
    if model.general_friction is not None:
        contact = {"friction": model.general_friction} | contact
    elif pairs:
        contact = {"only_pairs": True} | contact
    # Contact bears hard on corners, which this element keeps from being crushed.
    is_touched = bool(contact) or any(each.kind == "tool" for each in drives)
    found = {
        "mesh": {"file": mesh_file} | model.mesh | ({"stabilised": True} if is_touched else {}),
        "region": list(map(_tidied, model.regions)),
        **{
            kind: [_tidied(each.table, kind) for each in drives if each.kind == kind]
            for kind in ("boundary", "tool", "body")
        },
        "contact": contact,
        "tie": [table for table, _ in model.ties],
        "curve": timeline.curves,
        "stage": timeline.stages,
    }
    return {key: value for key, value in found.items() if value}


def _claimed(drive: Drive, model: Model, taken: set[str]) -> str:
    """A contact would take a boundary for the surface whose name it bears."""
    groups, on = model.body.groups, drive.table.get("on")
    is_misleading = groups.get(drive.name, ("",))[0] == FACETS and on not in (None, drive.name)
    hint = drive.kind if drive.kind != "boundary" else next(iter(drive.courses), ("rigid",))[0]
    avoided = taken | {drive.name.casefold()} if is_misleading else taken
    name = unique(drive.name, avoided, hint.replace("_", " "))
    taken.add(name.casefold())
    return name


def _name_regions(model: Model, drives: list[Drive]) -> None:
    """A region may share its name with a boundary, unless it grows."""
    growing = [id(each.table) for each in drives if each.kind == "region"]
    taken = _RESERVED | {each.name.casefold() for each in drives if each.kind != "boundary"}
    for table in (each for each in model.regions if id(each) not in growing):
        table["name"] = unique(table["name"], taken, "cells")
        taken.add(table["name"].casefold())


def _tidied(table: Table, kind: str = "region") -> Table:
    """With its name first, unless that goes without saying."""
    rest = {key: value for key, value in table.items() if key != "name"}
    is_plain = table["name"] == table.get("on") and kind != "body"
    return rest if is_plain else {"name": table["name"]} | rest
