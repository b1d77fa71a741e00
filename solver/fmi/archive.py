"""An FMU's zip file: checked and described without unpacking it, and unpacked in order to run."""

import hashlib
import os
import secrets
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

from cellwire.solver.errors import InputError, Place, blame, listing
from cellwire.solver.fmi.description import Description, read_description
from cellwire.solver.fmi.platforms import host_platform
from cellwire.solver.limits import MAX_FMU_BYTES, MAX_FMU_FILES, MAX_FMU_XML_BYTES
from cellwire.solver.native.cache import writable_directory

_XML = "modelDescription.xml"


@dataclass(frozen=True, eq=False)
class Archive:
    path: Path
    description: Description
    members: dict[str, zipfile.ZipInfo]

    def binary(self) -> str:
        """The path in it of this machine's binary."""
        host, about = host_platform(), self.description
        wanted = [host.binary(about.identifier, version) for version in (3, 2)]
        if found := next((name for name in wanted if name in self.members), None):
            return found
        held = {name.split("/")[1] for name in self.members if name.startswith("binaries/")}
        raise InputError(
            f"{self.path.name} has no {wanted[about.version == 2]}, which this machine needs. "
            f"It has binaries for: {listing(sorted(held))}. Export it for {host}."
        )

    @cached_property
    def _digest(self) -> str:
        with _reading(self.path), self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:32]

    @cached_property
    def unpacked(self) -> Path:
        """Its folder in the cache, which several processes may be filling at once."""
        folder = writable_directory() / f"fmu_{self._digest}"
        with _reading(self.path), zipfile.ZipFile(self.path) as archive:
            for name, member in self.members.items():
                target = folder / name
                if not target.is_file() or target.stat().st_size != member.file_size:
                    _extract(archive, member, target)
        return folder


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".draft-{secrets.token_hex(6)}")
    try:
        with archive.open(member) as source, draft.open("wb") as file:
            shutil.copyfileobj(source, file)
        draft.chmod(0o700)  # some FMUs start programs among their resources
        with suppress(PermissionError):  # on Windows, another process has loaded it meanwhile
            draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    with blame(Place(str(path))):
        try:
            yield
        except InputError:
            raise
        except OSError as error:
            raise InputError(f"cannot be unpacked: {error}. Check the file and the disk.") from None
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
            raise InputError(f"is not a whole FMU: {error}. Copy or export it again.") from None


def read_archive(path: Path) -> Archive:
    with _reading(path):
        facts = path.stat()
        return _read(path, facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns, facts.st_ino)


@lru_cache(maxsize=16)
def _read(path: Path, size: int, *_: int) -> Archive:
    _within(size, MAX_FMU_BYTES, "it")
    with zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
        if len(entries) > MAX_FMU_FILES:
            raise InputError(f"holds over {MAX_FMU_FILES:,} files, which is the limit. Trim it.")
        _within(sum(each.file_size for each in entries), MAX_FMU_BYTES, "unpacked, it")
        members = {_checked(each): each for each in entries if each.filename[-1:] not in "/\\"}
        if _XML not in members:
            raise InputError(f"has no {_XML} at its top, so it is no FMU. Export it again.")
        _within(members[_XML].file_size, MAX_FMU_XML_BYTES, f"its {_XML}")
        with archive.open(members[_XML]) as file:
            return Archive(path, read_description(file.read(MAX_FMU_XML_BYTES)), members)


def _within(size: int, most: int, subject: str) -> None:
    if size > most:
        raise InputError(f"{subject} is over {most // 2**20:,} MiB, which is the limit. Trim it.")


def _checked(member: zipfile.ZipInfo) -> str:
    """Its path, with the backslashes and leading ./ that some tools write put right."""
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("is compressed in a way that FMI does not allow. Zip it with deflate.")
    name = member.filename.replace("\\", "/")
    parts = [part for part in name.split("/") if part not in ("", ".")]
    # Windows drops the dots and spaces at the end of a name, and a colon names a drive.
    escapes = any(not part.strip(". ") or (":" in part and os.name == "nt") for part in parts)
    if name.startswith("/") or name[1:2] == ":" or escapes or not parts:
        raise InputError(
            f"holds the path {member.filename!r:.120}, which leads out of it. Export it again."
        )
    return "/".join(parts)
