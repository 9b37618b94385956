import os
from pathlib import Path

import pytest
from hypothesis import settings

import hyperbar  # noqa: F401  (pins BLAS to one thread before NumPy loads)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("HYPERBAR_REFERENCE_DATA")
    if not folder:
        pytest.skip("HYPERBAR_REFERENCE_DATA does not name the folder of public reference files")
    return Path(folder).resolve()
