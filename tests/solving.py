"""Every test's forward solve goes through here.

A failed solve does not raise, and gives the readings of its last converged state. At rest those are
all zero, so a test that compares two solves, or checks a balance, would pass.
"""

import hyperbar


def solve(case, *arguments, **options):
    """`hyperbar.solve`, which must converge."""
    __tracebackhide__ = True
    results = hyperbar.solve(case, *arguments, **options)
    assert results.converged, f"{_ending(results)}. {results.advice}"
    return results


def fail_to_solve(case, *arguments, **options):
    """`hyperbar.solve`, which must not converge."""
    __tracebackhide__ = True
    results = hyperbar.solve(case, *arguments, **options)
    assert not results.converged, f"expected a failure, but {_ending(results)}"
    return results


def _ending(results):
    stage = f" of stage {results.stage!r}" if results.stage else ""
    return f"the solve ended as {results.status} at load factor {results.load_factor:g}{stage}"
