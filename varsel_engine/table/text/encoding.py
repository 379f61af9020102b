"""Turns text in any character set, with any line ending, into UTF-8 with plain newlines."""

import codecs
import re
from itertools import islice

from varsel_engine.base import VarselError, listed
from varsel_engine.table.formats import SAVE_AS
from varsel_engine.table.options import DETECT
from varsel_engine.table.read_log import ReadLog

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
_HIGH_RUN = re.compile(rb"[\x80-\xff]+")

_SAMPLE_BYTES = 2**16
_FOREIGN_CELL = re.compile(rb"[^,;\t\r\n\x80-\xff]{0,30}[\x80-\xff][^,;\t\r\n]{0,200}")
_SIGNS = "€£°µ²³±×–—‘’“”…\xa0"
_WESTERN = "àáâãäåæçèéêëìíîïñòóôõöøœùúûüßºª"
# Both lists have the commonest first, which settles ties.
_LATIN_LETTERS = {
    "cp1252": _WESTERN,
    "cp1250": "áäâăąčćďđéěęíîľĺłňńóôöőřšśşťţúůüűýžźżß",
    "cp1254": "çğıİöşüâî",
    "cp1257": "āąäčēęėģīįķļņõöšūųüž",
    "mac_roman": _WESTERN,
    "cp850": _WESTERN,
}
_OTHER_PAGES = ["cp1251", "cp932", "gb18030", "cp949", "big5", "euc_jp", "cp1253", "cp1255", "cp1256", "cp874"]


def to_utf8(data: bytes, encoding: str, log: ReadLog) -> tuple[bytes, str]:
    """The text, and the character set that it was in. Clean UTF-8 is not copied."""
    is_chosen = encoding != DETECT
    if not is_chosen:
        encoding = _declared(data)
    if not encoding.startswith(("utf-16", "utf-32")):
        _refuse_binary(data)
    if encoding == DETECT:
        encoding = "utf-8" if _mostly_utf8(data) else _guess_code_page(data, log)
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
    return data.isascii() or _decodes(data, "utf-8")


def _mostly_utf8(data: bytes) -> bool:
    if _is_utf8(data):
        return True
    runs = [found[0] for found in islice(_HIGH_RUN.finditer(data), 2_000)]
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


def _guess_code_page(data: bytes, log: ReadLog) -> str:
    """The likeliest legacy code page, judged on the cells that are not ASCII, since digits would otherwise dominate."""
    first = _HIGH_RUN.search(data)
    start = max(first.start() - 30, 0) if first else 0
    cells = list(dict.fromkeys(_FOREIGN_CELL.findall(data, start, start + _SAMPLE_BYTES)))
    sample = b" ".join(cells)
    # A no-break space is the same in nearly every page.
    runs = [run for run in _HIGH_RUN.findall(sample) if run != b"\xa0"]
    ranked = sorted(_LATIN_LETTERS, key=lambda page: _count_odd_letters(sample, page))
    # Accents stand alone among plain letters, while other scripts come in runs.
    in_runs = sum(len(run) for run in runs if len(run) > 2) > 0.3 * sum(map(len, runs))
    if in_runs or _count_odd_letters(sample, ranked[0]) > len(runs) / 3:
        ranked = _other_scripts(sample, runs) + ranked
    page = next(page for page in ranked if _decodes(data, page))
    pages_by_text: dict[str, str] = {}
    for other in [page, *ranked]:
        if _decodes(sample, other) or other == page:
            pages_by_text.setdefault(listed([cell.decode(other, "replace").strip('" ') for cell in cells[:2]]), other)
    examples, *others = pages_by_text
    log.warn(
        "encoding",
        f"The file does not say how its letters are encoded. As {page} it has {examples}.",
        "If that looks wrong, choose another encoding, or save the file as UTF-8.",
        [
            log.accept_encoding(page),
            *(log.set_layout(f"Read it as {text}", "encoding", pages_by_text[text]) for text in others[:3]),
        ],
    )
    return codecs.lookup(page).name


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _count_odd_letters(sample: bytes, page: str) -> int:
    """The letters that are unusual in this page. charset-normalizer needs more text to tell Latin pages apart."""
    usual = _LATIN_LETTERS[page] + _LATIN_LETTERS[page].upper() + _SIGNS
    return sum(not letter.isascii() and letter not in usual for letter in sample.decode(page, "replace"))


def _other_scripts(sample: bytes, runs: list[bytes]) -> list[str]:
    from charset_normalizer import from_bytes

    if re.search("[ぁ-ヶー]{3}", sample.decode("cp932", "replace")) and _decodes(sample, "cp932"):
        return ["cp932"]
    matches = from_bytes(sample, cp_isolation=_OTHER_PAGES, threshold=0.5, preemptive_behaviour=False)
    scores = {page: match.chaos - match.coherence / 10 for match in matches for page in match.could_be_from_charset}
    ranked = sorted(scores.keys() & _OTHER_PAGES, key=lambda page: scores[page] + 0.02 * _OTHER_PAGES.index(page))
    # Short Chinese or Korean text also decodes as half-width kana, which Japanese files seldom hold.
    if ranked[:1] == ["cp932"] and re.search("[\uff61-\uff9f]", sample.decode("cp932", "replace")):
        korean = all(re.fullmatch(rb"([\xb0-\xc8][\xa1-\xfe])+", run) for run in runs)
        ranked.insert(0, "cp949" if korean else "gb2312")
    return ranked
