import re

from cellwire.commands import _options as options
from cellwire.commands import _terminal as terminal
from cellwire.diagrams.reference.pages import SUBSYSTEM, blocks_by_role, summary
from cellwire.workflows.shipped import KINDS


def command(plugins: options.Plugins = None) -> None:
    """List the blocks, and the shipped diagrams, scenarios and cells."""
    options.load_plugins(plugins)
    sections = {
        f"Blocks: {role}": {name: _first_sentence(block.__doc__) for name, block in blocks.items()}
        for role, blocks in blocks_by_role().items()
    }
    sections["Blocks: structure"] = {"subsystem": _first_sentence(SUBSYSTEM)}
    for kind in KINDS.values():
        titles = {name: kind.text(name, "title") for name in kind.shipped()}
        sections[f"{kind.name.capitalize()}s"] = titles
    terminal.print_sections(sections)
    terminal.say("'cellwire describe NAME' tells more, and 'cellwire new NAME' copies a file.")


def _first_sentence(doc: str | None) -> str:
    return re.split(r"(?<=[a-z0-9`)]{2}\.) (?=[A-Z`])", summary(doc), maxsplit=1)[0]
