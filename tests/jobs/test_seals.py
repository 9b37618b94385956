import pytest
from contact_samples import gasket
from solving import solve

import hyperbar


@pytest.mark.parametrize("friction", [0, 0.2])
def test_a_fluid_stops_at_the_first_closed_contact(friction):
    solution = solve(gasket(0.1, friction))
    grid, frame = solution.fields()
    wet, (x, y) = frame.point_data["fluid_pressure"], grid.points[:, :2].T
    assert wet[(x == 0) & (y > 0)] == pytest.approx(0.1)
    assert not wet[x > 1].any()
    assert solution.applied_forces["oil"][0] == pytest.approx(0.1 * 0.9, rel=0.01)
    assert (solution.leaks, solution.warnings) == ({"oil": False}, [])


def test_a_fluid_that_lifts_the_seal_leaks_and_then_acts_all_round():
    solution = solve(gasket(2.0))
    grid, frame = solution.fields()
    assert frame.point_data["fluid_pressure"][grid.points[:, 1] > 0] == pytest.approx(2.0)
    assert solution.applied_forces["oil"] == pytest.approx([0, -4.0], abs=1e-6)
    assert (solution.leaks, solution.contacts["lid"]["area"]) == ({"oil": True}, 0)
    assert any("the seal leaks" in each for each in solution.warnings)


def test_a_fluid_needs_something_to_hold_it_back():
    with pytest.raises(hyperbar.InputError, match="nothing could hold the fluid back"):
        solve(gasket(0.1) | {"tool": [], "stage": []})
