"""Ports for blocks that take any number of like inputs."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from string import ascii_lowercase

from cellwire.solver.contract.ports import ANY, Input, Output, Ports


def lettered(wired: Iterable[str], port: Input, least: int = 2) -> dict[str, Input]:
    """Inputs a, b, c and so on, as far as the last letter that is wired."""
    letters = list(ascii_lowercase)
    count = max([least, *(letters.index(name) + 1 for name in wired if name in letters)])
    return dict.fromkeys(letters[:count], port)


def several_or_vector(wired: Mapping[str, int], port: Input, out: Output) -> Ports:
    """Lettered inputs, or one vector whose elements stand for them, for the kernel `across`."""
    inputs = lettered(wired, port, least=1)
    if len(inputs) > 1:
        return inputs, {"out": out}
    return {"a": replace(port, width=ANY)}, {"out": replace(out, kernel="across")}
