"""Public tests with a history, against the misfits of SciPy's and of ANSYS's fits."""

from pathlib import Path

import history_fits
import pytest
from mpi4py import MPI
from support.harness import Study

import hyperbar


@pytest.mark.parametrize("number", range(9))
def test_no_start_is_needed_to_fit_as_closely(number, reference_data):
    study = Study("", False, Path(), MPI.COMM_SELF)
    name, tables, known = list(history_fits.public_sets(study))[number]
    found = hyperbar.fit(tables)
    assert found.converged
    assert round(100 * found.relative_misfit, 2) <= known
    assert any("permanent set" in each for each in found.warnings) or name != "filled rubber"
