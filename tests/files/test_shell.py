import subprocess
import sys
from pathlib import Path

import pytest

from cellwire.files.shell import expand_wildcards, shell_command


def test_a_suggested_command_reaches_the_program_word_for_word():
    words = ["a b", "it's", "x=[1, 2]", "", "$HOME", "a&b", "*", "C:\\my logs\\", 'say "hi"', "~"]
    line = shell_command(sys.executable, "-c", "import sys; print(sys.argv[1:])", *words)
    ran = subprocess.run(line, shell=True, capture_output=True, text=True, check=True)
    assert ran.stdout.strip() == repr(words)


@pytest.mark.parametrize("windows", [False, True])
def test_a_name_with_a_space_gets_the_quotes_that_every_shell_knows(windows):
    assert shell_command("run", "my drive.yaml", windows=windows) == 'run "my drive.yaml"'


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        ("a?.csv", ["a1.csv", "a2.csv"]),
        ("a[12].csv", ["a1.csv", "a2.csv"]),
        ("a[1].csv", ["a[1].csv"]),
        ("cell [2]/*.csv", ["cell [2]/b.csv"]),
        ("*.xlsx", ["*.xlsx"]),
    ],
)
def test_wildcards_are_expanded_and_real_names_are_kept(given, meant, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cell [2]").mkdir()
    for name in ("a2.csv", "a1.csv", "a[1].csv", "cell [2]/b.csv"):
        Path(name).touch()
    assert [Path(name).as_posix() for name in expand_wildcards([given])] == meant
