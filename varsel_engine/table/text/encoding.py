"""Turns text in any character set, with any line ending, into UTF-8 with plain newlines."""

import codecs
import re
from itertools import islice

from varsel_engine.base.errors import VarselError
from varsel_engine.table.options import DETECT
from varsel_engine.table.read_log import ReadLog
from varsel_engine.table.source import SAVE_AS
from varsel_engine.table.text.code_pages import HIGH_RUN, decodes, guess_code_page

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1e]")
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}


def to_utf8(data: bytes, encoding: str, log: ReadLog) -> tuple[bytes, str]:
    """The text, and the character set that it was in. Clean UTF-8 is not copied."""
    is_chosen = encoding != DETECT
    if not is_chosen:
        encoding = _declared(data)
    if not encoding.startswith(("utf-16", "utf-32")):
        _refuse_binary(data)
    if encoding == DETECT:
        encoding = "utf-8" if _mostly_utf8(data) else guess_code_page(data, log)
    if encoding.startswith("utf-8"):
        data = data if _is_utf8(data) else _mend_utf8(data, is_chosen, log)
    else:
        data = _transcode(data, encoding)
        log.assume(f"The text is encoded as {encoding}.")
    data = data.removeprefix(codecs.BOM_UTF8).removesuffix(b"\x1a").replace(b"\0", b"")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, encoding


def _declared(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of every digit and delimiter.
    even, odd = data[0:4096:2], data[1:4096:2]
    for encoding, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if high.count(0) > len(high) / 3 and low.count(0) < len(low) / 10:
            return encoding
    return DETECT


def _refuse_binary(data: bytes) -> None:
    start = data[:4096].rstrip(b"\0")
    if len(_CONTROLS.findall(start)) > 2 + len(start) / 20:
        raise VarselError(f"The file is not text or a table in a known format, or it is damaged. {SAVE_AS}")


def _is_utf8(data: bytes) -> bool:
    return data.isascii() or decodes(data, "utf-8")


def _mostly_utf8(data: bytes) -> bool:
    if _is_utf8(data):
        return True
    runs = [found[0] for found in islice(HIGH_RUN.finditer(data), 2_000)]
    return sum(map(_is_utf8, runs)) > 0.6 * len(runs)


def _mend_utf8(data: bytes, is_chosen: bool, log: ReadLog) -> bytes:
    finding = "Some bytes are not UTF-8, and were read as Western European letters."
    if is_chosen:
        log.assume(finding)
    else:
        log.warn("encoding", finding, "Check names with accents.", [log.accept_encoding("utf-8")])
    return data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES).encode()


def _transcode(data: bytes, encoding: str) -> bytes:
    try:
        return data.decode(encoding).encode()
    except UnicodeError:
        raise VarselError(
            f"The file is not valid {encoding} text, or it is cut short. Choose another encoding, or save it as UTF-8."
        ) from None
