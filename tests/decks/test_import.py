"""hyperbar import, and decks on the command line."""

import json
import tomllib

import launch
import pytest
from deck_samples import FIXED, FULL, cube, feb, moved, saved, step, tension
from solving import solve

import hyperbar
from hyperbar.api.decks import import_deck


@pytest.mark.slow
@pytest.mark.parametrize("kind", FULL)
def test_the_deck_its_case_and_two_ranks_give_one_answer(tmp_path, kind):
    deck = saved(tmp_path, FULL[kind])
    done = launch.hyperbar("import", deck.name, "--json", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    case, answers = json.loads(done.stdout)["case"], []
    for file, ranks in ((deck, 1), (case, 1), (deck, 2)):
        done = launch.hyperbar("solve", file, "--json", cwd=tmp_path, ranks=ranks)
        assert done.returncode == 0, done.stderr
        answers.append(json.loads(done.stdout)["reactions"])
    assert answers[0] == answers[1]
    for name, force in answers[0].items():
        assert answers[2][name] == pytest.approx(force, rel=1e-5, abs=1e-7)


@pytest.mark.slow
def test_a_refusal_ends_all_ranks_without_a_traceback(tmp_path):
    deck = saved(tmp_path, cube(step("", procedure="*DYNAMIC\n")))
    done = launch.hyperbar("solve", deck, cwd=tmp_path, ranks=2, timeout=60)
    assert done.returncode == 2
    assert done.stderr.count("*DYNAMIC") == 1
    assert "Traceback" not in done.stderr


@pytest.mark.parametrize(
    "name", ['a"]]\\n[solver] # \\', "*NODE, NSET=x", "Ünï 顶 <&>", "body", "7", "xmin"]
)
def test_names_stay_text(tmp_path, name):
    quoted = name.replace("&", "&amp;").replace("<", "&lt;").replace('"', "&quot;")
    text = (
        feb(boundary=FIXED + moved(1))
        .replace('"Z1"', f'"{quoted}"')
        .replace('"part"', f'"{quoted}&#10;"')
    )
    import_deck(saved(tmp_path, text), tmp_path / "case")
    case = tmp_path / "case" / "case.toml"
    assert set(tomllib.loads(case.read_text())) == {"mesh", "region", "boundary", "stage"}
    [force] = [each for key, each in solve(case).reactions.items() if key.startswith(name)]
    assert force[2] == pytest.approx(tension(2), rel=1e-5)


def test_the_mesh_keeps_the_sets_that_the_deck_does_not_use(tmp_path):
    import_deck(saved(tmp_path, cube(step("*BOUNDARY\nZ1, 3, 3, 1.\n"))), tmp_path / "case")
    with (case := tmp_path / "case" / "case.toml").open("a") as file:
        file.write('[[boundary]]\non = "SX1"\n')
    assert solve(case).mean_displacements["SX1"][0] == pytest.approx(2**-0.5 - 1)


def test_an_edited_case_is_not_overwritten(tmp_path):
    deck = saved(tmp_path, cube(step("*BOUNDARY\nZ1, 3, 3, 1.\n")))
    for _ in range(2):
        import_deck(deck, tmp_path / "case")
    (tmp_path / "case" / "case.toml").write_text("# mine")
    with pytest.raises(hyperbar.InputError, match="will not be overwritten"):
        import_deck(deck, tmp_path / "case")
    assert (tmp_path / "case" / "case.toml").read_text() == "# mine"


def test_a_run_that_is_stopped_within_a_curve_resumes(tmp_path):
    deck = saved(tmp_path, FULL["inp"])
    whole = solve(deck)

    def stop(progress):
        if progress.stage == list(whole.stages)[-1]:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(deck, out=tmp_path / "out", on_progress=stop)
    resumed = solve(deck, out=tmp_path / "out", resume=True, report=False)
    assert resumed.notes == whole.notes
    for name, force in whole.reactions.items():
        assert resumed.reactions[name] == pytest.approx(force, rel=1e-6, abs=1e-8)
