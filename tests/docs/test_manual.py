"""Run each page's commands and snippets in order, in a folder that looks like a checkout."""

import os
import re
import tomllib

import launch
import pytest

PAGES = [launch.ROOT / "README.md", *sorted((launch.ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(bash|python|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
# CI runs the make targets itself, and the studies have tests of their own.
RUN_ELSEWHERE = re.compile(r"^(make |.*python studies/)")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda page: page.name
)
def test_the_commands_and_snippets_run(page, tmp_path):
    for name in ("studies", "meshes"):
        (tmp_path / name).symlink_to(launch.ROOT / name)
    (tmp_path / ".venv").symlink_to(launch.BIN.parent)
    path = f"{launch.BIN}{os.pathsep}{os.environ['PATH']}"
    here = {"cwd": tmp_path, "env": {**os.environ, "PATH": path}}
    for language, text in BLOCK.findall(page.read_text()):
        if language == "toml":
            assert tomllib.loads(text)
            if named := re.match(r"# (\S+\.toml)\n", text):
                (tmp_path / named[1]).write_text(text)
            continue
        if language == "python":
            done = launch.python("-c", text, **here)
        else:
            lines = [line for line in text.splitlines() if not RUN_ELSEWHERE.match(line)]
            done = launch.run("bash", "-ec", "\n".join(lines), **here)
        assert done.returncode == 0, f"{text}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_scripts_exist(page):
    text = page.read_text()
    for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in titles]
    for script in re.findall(r"studies/[\w/]+\.\w+", text):
        assert (launch.ROOT / script).exists(), script
