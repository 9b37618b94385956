import json
import os
import pty
import re
import signal
import subprocess
import time

import launch
import pytest
from forward_samples import as_toml, bar
from solving import solve

import hyperbar
from hyperbar.cli.progress import shown_progress
from hyperbar.runtime import signals

LINE = r"solving: stage 'pull', load 0\.5, iteration 0, residual \d\.\d\de[+-]\d\d"
CASE = bar(body=0.0) | {"stage": [{"name": "pull", "factors": {"xmax": 1}, "steps": 2}]}


def test_the_callback_sees_each_phase_and_iterate_and_all_time_is_counted(tmp_path):
    seen, start = [], time.perf_counter()
    solution = solve(CASE, out=tmp_path, report=False, on_progress=seen.append)
    assert seen[-1].seconds <= solution.elapsed <= time.perf_counter() - start
    assert {each.phase for each in seen} == {
        "reading",
        "compiling",
        "solving",
        "checking",
        "writing",
    }
    assert [each.seconds for each in seen] == sorted(each.seconds for each in seen)
    told = {(each.iteration, each.load_factor, each.residual_norm) for each in seen if each.stage}
    assert told == {tuple(vars(each).values()) for each in solution.history}


def test_a_log_gets_plain_lines_and_json_stays_alone(tmp_path):
    (tmp_path / "case.toml").write_text(as_toml(CASE))
    done = launch.hyperbar("solve", "case.toml", "--json", "--no-report", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    answer = json.loads(done.stdout)
    assert answer["elapsed"] == pytest.approx(sum(answer["seconds"].values()))
    assert answer["seconds"]["start"] > 0
    assert re.search(LINE, done.stderr)
    assert all(f" s  {phase}\n" in done.stderr for phase in ("reading", "checking", "writing"))
    assert "\x1b" not in done.stderr
    assert not (tmp_path / "results/report.html").exists()


def test_a_terminal_gets_one_line_that_goes_at_the_end(tmp_path):
    (tmp_path / "case.toml").write_text(as_toml(CASE))
    screen, terminal = pty.openpty()
    command = [launch.BIN / "hyperbar", "solve", "case.toml", "--no-report"]
    options = {"cwd": tmp_path, "env": os.environ | {"TERM": "xterm"}, "stdout": subprocess.DEVNULL}
    shown = b""
    with subprocess.Popen(command, stderr=terminal, **options) as process, pytest.raises(OSError):
        os.close(terminal)
        while True:
            shown += os.read(screen, 4096) or os.read(-1, 1)
    os.close(screen)
    assert process.returncode == 0, shown
    progress, cleared, _ = shown.decode().partition("\r\x1b[K")
    assert re.search(LINE, progress)
    assert cleared
    assert "\n" not in progress


def test_help_begins_with_init_names_the_models_and_cuts_nothing():
    from hyperbar.materials.library import builtin_names

    text = launch.hyperbar("--help").stdout.partition("Commands:")[2]
    assert text.split()[0] == "init"
    assert all(name in text for name in builtin_names())
    assert "..." not in text


def test_a_ctrl_c_that_was_discarded_stops_the_next_report(monkeypatch):
    monkeypatch.setattr(signals, "received", [signal.SIGINT])
    with shown_progress() as report, pytest.raises(KeyboardInterrupt):
        report(hyperbar.Progress("solving", 0.0))
