"""Users' text in a chart. Plotly reads HTML in every label."""

import html
import re
from collections import defaultdict
from collections.abc import Sequence
from os.path import commonprefix

from varsel_engine.base import shortened

# Far quicker than textwrap, which every frame would run for sixty models.
_LINE = re.compile(r"\S.{0,59}(?= |$)|\S{60}")


def plotly_text(text: object, most: int | None = None) -> str:
    """Text that Plotly shows as it is, in at most `most` characters. Never put it in a `hovertemplate`."""
    whole = " ".join(str(text).split())
    return html.escape(whole if most is None else abridged(whole, most), quote=False)


def plotly_lines(text: str, most: int = 9) -> str:
    """Text that is safe for Plotly, broken into at most so many short lines."""
    lines = _LINE.findall(" ".join(text.split()))
    return "<br>".join(map(plotly_text, lines[:most])) + (" …" if lines[most:] else "")


def abridged(name: str, most: int) -> str:
    """Cut in the middle, since long names often differ only at the end."""
    tail = (most - 1) // 3
    return name if len(name) <= most else f"{name[: most - 1 - tail]}…{name[len(name) - tail :]}"


def short_names(names: Sequence[str], most: int) -> list[str]:
    """Abridged, but so that names which differ still do: those that would look alike show where they part."""
    labels, head = [abridged(name, most) for name in names], most // 3
    for _ in range(3):
        alike = defaultdict(list)
        for place, label in enumerate(labels):
            alike[label].append(place)
        for places in (places for places in alike.values() if len({names[p] for p in places}) > 1):
            shared = commonprefix([names[place] for place in places])  # noqa: RUF071 (these are no paths)
            # From the start of the word, if that is near.
            start = max(shared.rfind(" ") + 1, len(shared) - head // 2)
            for place in places:
                labels[place] = f"{names[place][:head].rstrip()}…{shortened(names[place][start:], most - head - 1)}"
    return labels
