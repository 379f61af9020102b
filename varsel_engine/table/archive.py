"""Takes the one table out of a compressed file, reading no further than the limit on a file's size."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO, Any

from varsel_engine.base import VarselError, limits, listed
from varsel_engine.table.formats import FILE_EXTENSIONS, ZIP, check_bytes, is_zipped_document, open_zip
from varsel_engine.table.read_log import ReadLog

_STREAMS: dict[bytes, Callable[[io.BytesIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
# R compresses its own files, so one in an archive is two deep.
_MOST_NESTING = 3
_DAMAGE = (OSError, EOFError, ValueError, MemoryError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def unpacked(data: bytes, log: ReadLog) -> tuple[bytes, bytes]:
    """The table's file, and the SAS catalog of value labels that was zipped with it, if any.

    Data that is not compressed is returned unchanged.
    """
    catalog = b""
    for _ in range(_MOST_NESTING + 1):
        try:
            if data.startswith(ZIP) and not is_zipped_document(data):
                data, catalog = _unzipped(open_zip(data), log)
            elif opener := next((opener for start, opener in _STREAMS.items() if re.match(start, data)), None):
                data = _contents(opener(io.BytesIO(data)))
            else:
                return data, catalog
        except VarselError:
            raise
        except _DAMAGE:
            raise VarselError("The compressed file is damaged or cut short. Get or compress it again.") from None
    raise VarselError("The file holds archives within archives. Unpack it, and choose the table.")


def _contents(stream: IO[bytes]) -> bytes:
    with stream:
        data = stream.read(limits.MAX_FILE_BYTES + 1)
    check_bytes(len(data), "Unpacked, the file")
    return data


def _unzipped(archive: zipfile.ZipFile, log: ReadLog) -> tuple[bytes, bytes]:
    ranks = {member: _rank(PurePosixPath(member.filename.lower())) for member in archive.infolist() if member.file_size}
    best = max([1, *ranks.values()])
    tables = [member for member in ranks if ranks[member] == best]
    if len(tables) != 1:
        held = f"several files that could be the table: {listed(m.filename for m in tables)}" if tables else "no table"
        raise VarselError(f"The archive holds {held}. Unpack it, and choose one table.")
    catalogs = [member for member in ranks if ranks[member] and member.filename.lower().endswith(".sas7bcat")]
    catalogs = catalogs if tables[0].filename.lower().endswith((".sas7bdat", ".xpt")) else []
    if len(catalogs) > 1:
        raise VarselError(f"The archive holds several catalogs: {listed(m.filename for m in catalogs)}. Keep one.")
    log.assume(f"Read {listed(member.filename for member in tables + catalogs)} from the archive.")
    return _member(archive, tables[0]), _member(archive, catalogs[0]) if catalogs else b""


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    if member.flag_bits & 1:
        raise VarselError("The archive is protected by a password. Unpack it, and choose the table.")
    # The zipfile module bounds its output only for these methods.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise VarselError("The archive is compressed by an unusual method. Unpack it, and choose the table.")
    return _contents(archive.open(member))


def _rank(path: PurePosixPath) -> int:
    """A score for how likely an archive's member is to be the table, and not a note or a system file."""
    if "__macosx" in path.parts or path.name.startswith((".", "~$")):
        return 0
    if path.suffix[1:] not in FILE_EXTENSIONS or path.stem.startswith(("readme", "licen", "codebook")):
        return 1
    return 2 if path.suffix == ".txt" else 3
