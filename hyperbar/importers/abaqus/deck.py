"""A deck of Abaqus or CalculiX, card by card."""

from pathlib import Path

from hyperbar.importers.abaqus.boundaries import Boundaries
from hyperbar.importers.abaqus.index import Index
from hyperbar.importers.abaqus.interactions import Interactions
from hyperbar.importers.abaqus.loads import Loads
from hyperbar.importers.abaqus.parts import body_of
from hyperbar.importers.abaqus.rigid_bodies import RigidBodies
from hyperbar.importers.abaqus.sections import read_sections
from hyperbar.importers.abaqus.steps import Steps
from hyperbar.importers.abaqus.temperatures import read_temperatures
from hyperbar.importers.abaqus.test_data import Fitter
from hyperbar.importers.findings import Findings
from hyperbar.importers.model import Model
from hyperbar.mesh.formats.abaqus.inp import assembled
from hyperbar.mesh.formats.abaqus.keywords import read_keywords


def read(path: Path, fit: Fitter) -> Model:
    findings, assembly = Findings(), assembled(read_keywords(path, whole=True))
    findings.warnings += assembly.warnings
    index = Index(assembly, findings)
    steps = Steps(index)
    body, mesh, is_hybrid = body_of(index)
    model = Model(body, steps.all, findings, mesh)
    sections = read_sections(index, model, is_hybrid, fit)
    bodies = RigidBodies(index, model)
    Boundaries(index, model, steps, bodies.references).read()
    Loads(index, model, steps, bodies).read(sections)
    read_temperatures(index, model, steps, sections)
    Interactions(index, model, bodies).read()
    return model
