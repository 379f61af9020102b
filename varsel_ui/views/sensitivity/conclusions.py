"""The three conclusions with their reasons, and the checks of assumptions with the versions that can be adopted."""

from bisect import bisect
from html import escape
from itertools import accumulate

import streamlit as st

from varsel_engine.base import in_words
from varsel_engine.figures import CONCLUSION_COLOURS, short_names
from varsel_engine.studies.conclusions import SUPPORTED, UNDECIDED, UNSUPPORTED, Conclusions, Version
from varsel_ui.controls import bound
from varsel_ui.controls.panels import draw_panel, heading
from varsel_ui.report import conclusions as panels
from varsel_ui.runtime.session import notify, workspace
from varsel_ui.text import markdown_text

_ADVICE = {
    SUPPORTED: "You can report these.",
    UNDECIDED: "Report these only with what they rest on.",
    UNSUPPORTED: "The data give these no support. That is no proof of no effect.",
}
_MANY_CHARACTERS, _MOST_CHARACTERS, _MOST_REASONS = 110, 220, 8


def cards(found: Conclusions | None) -> None:
    """A card for each conclusion, under a notice of a rejected model and of any fault that has no repair."""
    if found and found.done and found.rejection:
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="rejection"):
            st.warning(markdown_text(found.rejection), icon=":material/build:")
            _adopt_button(found.best, "Use that version", "best", primary=True)
    for check in panels.failures(found) if found and found.done else ():
        if check.version is None and not panels.is_also_a_warning(check):
            st.warning(markdown_text(f"{check.finding} {panels.outcome(check)}".strip()), icon=":material/warning:")
    if found and found.done and found.fault:
        st.error(markdown_text(found.fault), icon=":material/error:")
    st.html(f'<div class="varsel-verdicts">{"".join(_card(found, each) for each in _ADVICE)}</div>')


def _card(found: Conclusions | None, conclusion: str) -> str:
    table = found.in_order() if found else None
    names = [] if table is None else short_names(list(table.index[table["conclusion"] == conclusion]), 60)
    if found and conclusion == SUPPORTED:
        names += [f"at least one of {in_words(short_names(group, 30))}" for group in found.groups]
    lengths = list(accumulate(len(name) + 3 for name in names))
    shown = names[: bisect(lengths, _MOST_CHARACTERS)]
    terms = "".join(f'<span class="term">{escape(name)}</span>' for name in shown)
    terms += f"and {len(names) - len(shown):,} more" if len(shown) < len(names) else ""
    many = bool(names) and lengths[-1] > _MANY_CHARACTERS
    note = (_ADVICE[conclusion] if names else "None.") if found and found.done else "So far; more is to come."
    return (
        f'<section class="{"many" * many}" data-verdict="{conclusion}" '
        f'style="--verdict:{CONCLUSION_COLOURS[conclusion]}">'
        f"<strong>{conclusion.capitalize()}</strong><small>{note}</small>{terms}</section>"
    )


def reasons_view(found: Conclusions) -> None:
    """A sentence for each undecided term, and for each that is unsupported for a reason that is not plain."""
    if not found.done or found.fault:
        return
    lines = [f"- **{markdown_text(terms)}**: {markdown_text(because)}" for terms, because in panels.reasons(found)]
    if lines:
        with st.container(key="reasons"):
            st.markdown("\n".join(lines[:_MOST_REASONS]))
            if lines[_MOST_REASONS:]:
                with st.expander(f"{len(lines) - _MOST_REASONS:,} more", type="compact"):
                    st.markdown("\n".join(lines[_MOST_REASONS:]))


def assumptions_view(found: Conclusions) -> None:
    if not found.done:
        st.caption("This is shown once every version of the model has been tried.")
        return
    failures = panels.failures(found)
    for start in range(0, len(failures), 2):
        for column, check in zip(st.columns(2, gap="medium"), failures[start : start + 2], strict=False):
            with column:
                draw_panel(panels.check_panel(check))
    if len(found.versions) > 1:
        draw_panel(panels.versions_panel(found))
        heading("The versions that were tried")
        for place, version in enumerate(found.versions[1:]):
            with st.container(horizontal=True, vertical_alignment="center", gap="small"):
                _adopt_button(version, "Use this version", str(place), primary=version is found.best)
                st.markdown(f"{_badge(found, version)} {markdown_text(version.name)}")
    passed = [check for check in found.checks if check.holds or check.is_side_effect]
    if passed:
        heading("The other checks" if failures else "No check found a fault")
        st.markdown(
            "\n".join(f"- **{check.label.capitalize()}.** {markdown_text(check.finding)}" for check in passed),
        )
    st.caption(markdown_text(panels.checks_panel(found).note))


def _badge(found: Conclusions, version: Version) -> str:
    if version is found.best:
        return ":green-badge[The data prefer it]"
    return ":blue-badge[Has a vote]" if version.has_vote else ":gray-badge[Rejected]"


def _adopt_button(version: Version, label: str, key: str, primary: bool) -> None:
    # The key names the version, so that a late second click cannot fall on the one that takes its place.
    key, kind = f"adopt {key} {version.name}", "primary" if primary else "secondary"
    bound.button(label, _adopt, version, key=key, type=kind)


def _adopt(version: Version) -> None:
    workspace().change(version.changes)
    notify(f"Your model is now this version, on every page: {version.name[0].lower()}{version.name[1:]}.")
