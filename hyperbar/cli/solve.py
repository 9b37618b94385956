"""hyperbar solve"""

from pathlib import Path

from hyperbar.cli.console import Outcome, console, warn
from hyperbar.cli.options import AsJson, CaseFile, Method, Out


def solve(
    case: CaseFile, method: Method = None, out: Out = Path("results"), as_json: AsJson = False
) -> Outcome:
    """Solve a case with enr-line (the default), enr, newton or snes."""
    from hyperbar.api import forward
    from hyperbar.report.solution_tables import failure_message, solution_table

    solution = forward.solve(case, method, out)
    console().print(solution_table(solution))
    for warning in solution.warnings:
        warn(warning)
    if not solution.converged:
        console(stderr=True).print(failure_message(solution), style="red", soft_wrap=True)
    console().print(f"Open {out / 'solution.xdmf'} in ParaView.", soft_wrap=True)
    return Outcome(solution.summary(), solution.converged)
