"""Keeps users' text as text, and words numbers. Imports no Streamlit.

Streamlit reads Markdown in messages, captions, labels, help and the options of radios and pills (but not in those of
select boxes, nor in tables' cells). Plotly reads HTML in every label.
"""

import html
import re

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# Links, emoji codes and arrows are recognised after escapes are undone, so an invisible joiner breaks them up.
_RECOGNISED = re.compile(r"(?<=[:@])(?=\S)|(?<=www)(?=\.)|(?<=[-<>~])(?=[-=>])", re.IGNORECASE)
# Far quicker than textwrap, which every frame would run for sixty models.
_LINE = re.compile(r"\S.{0,59}(?= |$)|\S{60}")


def markdown_text(text: object) -> str:
    """Text that Markdown shows as it is, on one line."""
    return _PUNCTUATION.sub(r"\\\g<0>", _RECOGNISED.sub("\u2060", " ".join(str(text).split())))


def plotly_text(text: object, most: int | None = None) -> str:
    """Text that Plotly shows as it is, in at most `most` characters. Never put it in a `hovertemplate`."""
    whole = " ".join(str(text).split())
    return html.escape(whole if most is None else abridged(whole, most), quote=False)


def plotly_lines(text: str, most: int = 9) -> str:
    """As `plotly_text`, broken into at most so many short lines."""
    lines = _LINE.findall(" ".join(text.split()))
    return "<br>".join(map(plotly_text, lines[:most])) + (" …" if lines[most:] else "")


def abridged(name: str, most: int) -> str:
    """Cut in the middle, since long names often differ only at the end."""
    tail = (most - 1) // 3
    return name if len(name) <= most else f"{name[: most - 1 - tail]}…{name[len(name) - tail :]}"


def per_cent(probability: float) -> str:
    """Never rounded to a certainty."""
    if 0 < probability < 0.001:
        return "under 0.1%"
    if 0.99 < probability < 1:
        return "over 99%"
    return f"{probability:.1%}" if 0 < probability < 0.1 else f"{probability:.0%}"
