"""The time and memory that self-contact adds to a large model, and how its search grows.

A block with a slit is pressed until the slit closes, with and without [contact].
"""

import multiprocessing
import resource
import tempfile
import timeit
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from support.harness import Row, Study, run

# isort: split
from mpi4py import MPI
from support.forward_cases import Case
from support.rubbing_cases import slit_block_case

import hyperbar
from hyperbar.case.forward.job import build_job, read_case
from hyperbar.fem.contact.term import Contact


def solved(case: Case) -> Row:
    found = hyperbar.solve(case, comm=MPI.COMM_SELF)
    return {
        "contact": "contact" in case,
        "unknowns": found.unknowns,
        "converged": found.converged,
        "iterations": found.iterations,
        "seconds per iteration": round(found.seconds["solve"] / found.iterations, 2),
        "peak GB": round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20, 2),
        "area in contact": found.contacts.get("body", {}).get("area"),
    }


def search(case: Case) -> Row:
    """Finding the faces that are near each other, and the quadrature points of their overlaps."""
    model = build_job(read_case(case, MPI.COMM_SELF), MPI.COMM_SELF).model
    (contact,) = (each for each in model.external if isinstance(each, Contact))
    rest, faces = contact.surface.gather(model.localise(model.x)), len(contact.surface.faces)
    seconds = min(timeit.repeat(lambda: contact.obstacle.touch(rest, {}), number=1, repeat=5))
    return {"faces": faces, "seconds": seconds, "µs per face": round(1e6 * seconds / faces, 1)}


def main(study: Study) -> None:
    if study.comm.size > 1:
        study.skip("it measures one process, so run it without mpirun")
    sizes = (0.5, 0.35) if study.quick else (0.38, 0.27, 0.19, 0.135, 0.095)
    with tempfile.TemporaryDirectory() as folder:
        solved(slit_block_case(Path(folder), 0.5) | {"solver": {"linear": "iterative"}})  # compiles
        study.table("search", [search(slit_block_case(Path(folder), each)) for each in sizes])
        cases = [slit_block_case(Path(folder), sizes[-1], each) for each in (False, True)]
        # A process knows only its peak so far, so each solve has its own.
        context = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
            study.table("cost", list(pool.map(solved, cases)))


if __name__ == "__main__":
    run(main)
