"""Commands that a user can paste into a shell."""

import os
import re
import shlex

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
