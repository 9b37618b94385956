"""hyperbar compare"""

from pathlib import Path

from hyperbar.cli.console import Outcome, console, warn
from hyperbar.cli.options import AsJson, CaseFile, Out
from hyperbar.cli.progress import shown_progress


def compare(case: CaseFile, out: Out = Path("results"), as_json: AsJson = False) -> Outcome:
    """Solve a case with every method, side by side.

    The exit status is 1 only if none of them converges.
    """
    from hyperbar.api import forward
    from hyperbar.report.solution_tables import comparison_table

    with shown_progress() as show:
        solutions = forward.compare(case, out, on_progress=show)
    console().print(comparison_table(list(solutions.values())))
    for warning in dict.fromkeys(text for each in solutions.values() for text in each.warnings):
        warn(warning)
    console().print(f"The convergence plot is {out / 'compare.png'}.", soft_wrap=True)
    converged = any(each.converged for each in solutions.values())
    methods = {method: each.summary() for method, each in solutions.items()}
    return Outcome({"converged": converged, "methods": methods}, converged)
