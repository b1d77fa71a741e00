"""The systems that an FMU can hold binaries for, and the building of those."""

import platform
import struct
import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from cellwire.solver.c.compiler import cross_compiler, has_zig, host_compiler, shared_library
from cellwire.solver.errors import InputError, listing, suggest


class Platform(NamedTuple):
    processor: str
    system: str

    def __str__(self) -> str:
        return f"{self.processor}-{self.system}"

    def binary(self, identifier: str, version: int) -> str:
        """Its binary's path in an FMU."""
        older, suffix, _ = _SYSTEMS[self.system]
        has_older = self.processor == "x86_64" or self.system == "darwin"
        return f"binaries/{older if version == 2 and has_older else self}/{identifier}{suffix}"


# FMI 2.0's folder, the suffix, and zig's target. glibc 2.17 is that of 2012.
_SYSTEMS = {
    "linux": ("linux64", ".so", "linux-gnu.2.17"),
    "windows": ("win64", ".dll", "windows-gnu"),
    "darwin": ("darwin64", ".dylib", "macos"),
}
PLATFORMS = {
    "linux": [Platform("x86_64", "linux")],
    "windows": [Platform("x86_64", "windows")],
    "macos": [Platform("x86_64", "darwin"), Platform("aarch64", "darwin")],
}
PLATFORMS["all"] = [each for group in PLATFORMS.values() for each in group]
_PAGE_BITS = 14


def host_platform() -> Platform:
    machine = platform.machine().lower()
    processor = {"amd64": "x86_64", "arm64": "aarch64"}.get(machine, machine)
    return Platform(processor, {"win32": "windows", "darwin": "darwin"}.get(sys.platform, "linux"))


def compilers_for(names: Iterable[str]) -> dict[Platform, list[str]]:
    """For the named platforms, and always for this machine's."""
    host, compilers = host_platform(), {}
    for name in names:
        if name not in PLATFORMS:
            raise InputError(
                f"there is no platform {name!r:.60}.{suggest(name, PLATFORMS)} "
                f"The platforms are: {listing(PLATFORMS)}."
            )
        for each in PLATFORMS[name]:
            if each != host or has_zig():
                compilers[each] = cross_compiler(f"{each.processor}-{_SYSTEMS[each.system][2]}")
    return compilers if host in compilers else {host: host_compiler()} | compilers


def binaries(
    sources: Mapping[str, bytes],
    flags: Sequence[str],
    compilers: Mapping[Platform, Sequence[str]],
    identifier: str,
    version: int,
) -> dict[str, bytes]:
    """By their paths in the FMU."""
    built: dict[str, list[bytes]] = {}
    compiled = [name for name in sources if name.endswith(".c")]
    for target, compiler in compilers.items():
        path = target.binary(identifier, version)
        library = shared_library(compiler, sources, [*flags, *compiled], Path(path).name)
        built.setdefault(path, []).append(library)
    return {path: _universal(each) if each[1:] else each[0] for path, each in built.items()}


def _universal(libraries: Sequence[bytes]) -> bytes:
    """FMI 2.0 has one folder for macOS, so its processors share one file."""
    page = 2**_PAGE_BITS
    table, body = struct.pack(">2I", 0xCAFEBABE, len(libraries)), b""
    for library in libraries:
        processor = struct.unpack_from("<2I", library, 4)
        table += struct.pack(">5I", *processor, page + len(body), len(library), _PAGE_BITS)
        body += library + bytes(-len(library) % page)
    return table.ljust(page, b"\0") + body
