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


def refuse_a_skip(report):
    """Where everything should be installed, a skip would hide that a test never runs."""
    is_skip = report.skipped and not hasattr(report, "wasxfail")
    if is_skip and os.environ.get("HYPERBAR_FAIL_ON_SKIP") == "1":
        path, line, reason = report.longrepr
        report.outcome = "failed"
        report.longrepr = f"{path}:{line}: {reason}, but HYPERBAR_FAIL_ON_SKIP allows no skips"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return refuse_a_skip((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return refuse_a_skip((yield))


def pytest_configure(config):
    """Keep each worker, and the ranks that it launches, on a core of their own.

    A rank spins while it waits. If its partner has lost its core to another worker's test, every
    message costs a time slice; on one core the two hand over to each other at once.
    """
    if hasattr(config, "workerinput") and hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        share = max(1, len(cores) // config.workerinput["workercount"])
        first = int(config.workerinput["workerid"].removeprefix("gw")) * share % len(cores)
        os.sched_setaffinity(0, cores[first : first + share])
