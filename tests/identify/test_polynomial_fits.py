"""A polynomial has the terms that a fit names, and "all" leaves it and its like out."""

from pathlib import Path

import numpy as np
import pytest

import hyperbar
from hyperbar.case.fit.candidates import candidates_of
from hyperbar.case.fit.schema import FitSpec

TRUTH = {"C10": 0.4, "C01": 0.05, "C30": 0.002}


@pytest.fixture
def data(tmp_path):
    x = np.linspace(0.5, 3, 25)
    W1 = TRUTH["C10"] + 3 * TRUTH["C30"] * (x**2 + 2 / x - 3) ** 2
    rows = np.c_[x, 2 * (x - x**-2) * (W1 + TRUTH["C01"] / x)]
    np.savetxt(
        tmp_path / "pull.csv", rows, delimiter=",", header="stretch,nominal stress", comments=""
    )
    return [{"file": str(tmp_path / "pull.csv"), "mode": "uniaxial"}]


@pytest.mark.parametrize(
    ("starts", "options"), [({"C10": 1, "C01": 0, "C30": 0}, {}), ({}, {"free": list(TRUTH)})]
)
def test_the_named_coefficients_come_back(data, starts, options):
    material = {"model": "polynomial", **starts}
    fit = hyperbar.fit({"material": material, "data": data, "fit": options})
    assert fit.parameters == pytest.approx(TRUTH, rel=1e-6)


def test_no_coefficients_are_refused(data):
    with pytest.raises(hyperbar.InputError, match=r"fit\.free = \['C10'"):
        hyperbar.fit({"material": {"model": "polynomial"}, "data": data})


def test_all_means_the_models_for_rubber_tissue_and_foam():
    material = {"model": "all", "fibres": [[1, 0, 0], [0, 1, 0]]}
    spec = FitSpec.model_validate(
        {"material": material, "data": [{"file": "unread.csv", "mode": "volumetric"}]}
    )
    assert {each.model.name for each in candidates_of(spec, Path())} == {
        *("neo-hooke", "mooney-rivlin", "veronda-westmann", "yeoh", "gent", "arruda-boyce"),
        *("ogden", "holzapfel-gasser-ogden", "guccione", "holzapfel-ogden", "hyperfoam"),
    }
