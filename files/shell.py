"""What shells do differently: the quoting of a command, and wildcards."""

import glob
import os
import re
import shlex
from collections.abc import Iterable, Iterator
from pathlib import Path

# Literal in sh, cmd.exe and PowerShell alike. PowerShell splits a bare word at a comma.
_BARE = re.compile(r"[\w+=:./-]+")
# Still expanded by sh between double quotes.
_EXPANDED = re.compile(r'["$`!\\]')


def shell_command(*words: object, windows: bool = os.name == "nt") -> str:
    """`words` as one command line, each quoted if it needs to be.

    Double quotes come first: cmd.exe knows no others, and a report may be read on any system.
    """
    return " ".join(_quoted(str(word), windows) for word in words)


def _quoted(word: str, windows: bool) -> str:
    if _BARE.fullmatch(word.replace("\\", "/") if windows else word):
        return word
    if windows:
        # The C runtime takes backslashes before a quote as escapes.
        return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""') + '"'
    return shlex.quote(word) if _EXPANDED.search(word) else f'"{word}"'


def expand_wildcards(names: Iterable[str | Path]) -> Iterator[str]:
    """Windows shells leave this to the program. A name that exists or matches nothing is kept."""
    for name in map(str, names):
        pattern = os.path.expanduser(name)  # noqa: PTH111
        if os.path.lexists(pattern):
            yield name
            continue
        # In "cell [2]/*.csv" the brackets are more likely a folder's name than a set of letters.
        literal = pattern.replace("[", "[[]")
        yield from sorted(glob.glob(literal) or glob.glob(pattern)) or [name]  # noqa: PTH207
