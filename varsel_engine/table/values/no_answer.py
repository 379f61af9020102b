"""Recognises labels such as "Refused" and "Don't know", which stand for the lack of an answer."""

import re

_PHRASE = re.compile(
    r"((system|user) )?missing( (value|data|answer))?|refus(ed|al|es|é)?( to (answer|say))?|declined? to \w+|unknown"
    r"|(i )?(do|does|did)(n.?t| not) (know|apply|answer|remember)|(can.?t|cannot) (choose|decide|say|tell|remember)"
    r"|no (answer|response|opinion|reply|comment|idea)|non-?response|skip(ped)?"
    r"|(i )?(prefer|(would )?rather) not( to)?( \w+)?"
    r"|not (applicable|answered|asked|ascertained|available|known|stated|recorded|reported|in universe)|inapplicable"
    r"|dk|rf|na|iap|niu|keine (angabe|antwort)|wei(ß|ss) (ich )?nicht|verweigert|trifft nicht zu|ne sai[st] pas|nsp"
    r"|sans (réponse|opinion)|no (sabe|contesta|responde)|ns|nc|não (sabe|respondeu)|non (sa|so|risponde)|weet niet",
    re.IGNORECASE,
)
_NUMBER_BEFORE = re.compile(r"^\W*\d+\W+")
_BETWEEN_PHRASES = re.compile(r"[/,;()]| or | - ", re.IGNORECASE)


def is_no_answer(label: str) -> bool:
    """Whether the whole label, or each part of one like "DK/Refused", means no answer. "No missing teeth" does not."""
    text = re.sub(r"\bn/a\b", "na", _NUMBER_BEFORE.sub("", label.replace("_", " ")), flags=re.IGNORECASE)
    phrases = [phrase for part in _BETWEEN_PHRASES.split(text) if (phrase := part.strip(" .[]"))]
    return bool(phrases) and all(map(_PHRASE.fullmatch, phrases))
