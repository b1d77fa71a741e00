"""The manual's code runs, and its links lead somewhere."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from c_support import require

from support import command

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def follow(page):
    """Save each listing that starts with a file's name, and run the commands and the Python."""
    scope, ran = {}, 0
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if named := re.match(r"# (\w+\.(?:yaml|py))\n", code):
            Path(named[1]).write_text(code, "utf-8")
        elif language == "python":
            exec(compile(code, page, "exec"), scope)
            ran += 1
        elif language == "sh":
            for program, *arguments in (shlex.split(line, True) for line in code.splitlines()):
                if program == "cellwire":
                    done = command(*arguments)
                    assert done.status == 0, f"{page.name}: {arguments}: {done.err}"
                    ran += 1
    assert ran, f"{page.name} has nothing to run"


@pytest.mark.parametrize(
    "pages",
    [
        ["tutorials/first-diagram", "tutorials/swap-estimators", "tutorials/batch", "python"],
        ["tutorials/closed-loop"],
        ["tutorials/own-cell"],
        ["tutorials/own-block"],
        ["tutorials/whole-bms"],
        ["modes"],
        ["export", "foreign"],
        ["../README"],
    ],
    ids=lambda pages: Path(pages[0]).name,
)
def test_code_in_the_manual_runs(pages, tmp_path, monkeypatch):
    if "export" in pages:
        require("cc")
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    for page in pages:
        follow(ROOT / "docs" / f"{page}.md")


def test_the_firmware_tutorial_ends_on_the_emulated_board(tmp_path, monkeypatch):
    for tool in ("cc", "arm-none-eabi-gcc", "qemu-system-arm"):
        require(tool)
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "examples", "examples")
    follow(page := ROOT / "docs/tutorials/firmware.md")
    build, run = re.search(r"```console\n(.*?)```", page.read_text("utf-8"), re.S)[1].splitlines()
    subprocess.run(build.split(), check=True)
    first, second = (subprocess.check_output(run.split(), text=True, timeout=60) for _ in range(2))
    assert first.startswith("Starting afresh") and second.startswith("Going on")
    truth = float(Path("results/road/signals.csv").read_text().split()[-1].split(",")[-1])
    assert float(first.split()[-3]) == pytest.approx(truth, abs=0.01)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_the_readme_lists_the_page(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
    assert page == PAGES[0] or page.relative_to(ROOT).as_posix() in PAGES[0].read_text("utf-8")
