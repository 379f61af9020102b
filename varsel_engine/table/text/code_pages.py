"""Guesses the legacy code page of text that is not Unicode."""

import codecs
import re

from varsel_engine.base.errors import listed
from varsel_engine.table.read_log import ReadLog

HIGH_RUN = re.compile(rb"[\x80-\xff]+")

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


def guess_code_page(data: bytes, log: ReadLog) -> str:
    """The likeliest code page, judged on the cells that are not ASCII, since digits would otherwise dominate."""
    first = HIGH_RUN.search(data)
    start = max(first.start() - 30, 0) if first else 0
    cells = list(dict.fromkeys(_FOREIGN_CELL.findall(data, start, start + _SAMPLE_BYTES)))
    sample = b" ".join(cells)
    # A no-break space is the same in nearly every page.
    runs = [run for run in HIGH_RUN.findall(sample) if run != b"\xa0"]
    ranked = sorted(_LATIN_LETTERS, key=lambda page: _count_odd_letters(sample, page))
    # Accents stand alone among plain letters, while other scripts come in runs.
    in_runs = sum(len(run) for run in runs if len(run) > 2) > 0.3 * sum(map(len, runs))
    if in_runs or _count_odd_letters(sample, ranked[0]) > len(runs) / 3:
        ranked = _other_scripts(sample, runs) + ranked
    page = next(page for page in ranked if decodes(data, page))
    pages_by_text: dict[str, str] = {}
    for other in [page, *ranked]:
        if decodes(sample, other) or other == page:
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


def decodes(data: bytes, encoding: str) -> bool:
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

    if re.search("[ぁ-ヶー]{3}", sample.decode("cp932", "replace")) and decodes(sample, "cp932"):
        return ["cp932"]
    matches = from_bytes(sample, cp_isolation=_OTHER_PAGES, threshold=0.5, preemptive_behaviour=False)
    scores = {page: match.chaos - match.coherence / 10 for match in matches for page in match.could_be_from_charset}
    ranked = sorted(scores.keys() & _OTHER_PAGES, key=lambda page: scores[page] + 0.02 * _OTHER_PAGES.index(page))
    # Short Chinese or Korean text also decodes as half-width kana, which Japanese files seldom hold.
    if ranked[:1] == ["cp932"] and re.search("[\uff61-\uff9f]", sample.decode("cp932", "replace")):
        korean = all(re.fullmatch(rb"([\xb0-\xc8][\xa1-\xfe])+", run) for run in runs)
        ranked.insert(0, "cp949" if korean else "gb2312")
    return ranked
