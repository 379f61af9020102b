"""The Results section: the conclusions, with their effects."""

from collections.abc import Iterator

import pandas as pd

from varsel_engine.base import counted, in_words, shortened
from varsel_engine.studies.conclusions import Conclusions
from varsel_engine.studies.effects import (
    FocusEffect,
    focus_effect,
    leading_version,
    readable_effects,
    scale_phrase,
    version_clause,
)
from varsel_engine.studies.effects.focus import percent
from varsel_engine.studies.effects.table import MIXED
from varsel_engine.studies.write_up.citations import ROBUSTNESS, citation
from varsel_engine.studies.write_up.length import first_that_fits, named


def results_text(found: Conclusions) -> str:
    """In under 150 words, however many terms there are."""
    return first_that_fits(_drafts(found), "The table has the rest.")


def _drafts(found: Conclusions) -> Iterator[list[str]]:
    focus, effects = focus_effect(found), readable_effects(found)
    if found.fault:
        yield [_checks(found, 3), found.fault]
    for most in (8, 6, 4, 3, 2, 1):
        answer = _focus(focus, most) if focus else _terms(found, effects, most)
        yield [_checks(found, most, names_version=not focus), *answer, found.dropping_rows]


def _checks(found: Conclusions, most: int, names_version: bool = True) -> str:
    failed = [check.name for check in found.checks if not (check.holds or check.is_side_effect)]
    if not failed:
        return "No check of the model's assumptions failed." if found.checks else ""
    checked = counted(len(found.checks), "assumption")
    sentence = f"The data cast doubt on {len(failed)} of {checked} ({named(failed, max(most, 3))})"
    if (leading := leading_version(found)) is found.versions[0] or not names_version:
        return f"{sentence}."
    return f"{sentence}, and rejected the model as specified; what follows holds {version_clause(leading)}."


def _focus(focus: FocusEffect, most: int) -> list[str]:
    sentences = [focus.sentence, focus.other_versions, focus.comparison(), focus.movers() * (most > 3)]
    if focus.robustness is not None:
        sentences.append(
            f"The robustness value ({citation(ROBUSTNESS)}) is {percent(focus.robustness['estimate'].iloc[0])}: an "
            "unmeasured confounder that explained this share of both residual variances would remove the effect."
        )
    else:
        sentences.append("Unmeasured confounding cannot be excluded without randomisation.")
    return sentences


def _terms(found: Conclusions, effects: pd.DataFrame, most: int) -> list[str]:
    design = leading_version(found).study.problem.design
    conclusions = found.terms["conclusion"]
    ordered = list(dict.fromkeys(name for name in effects["term"] if name in conclusions))
    ordered += [name for name in conclusions.index if name not in set(ordered)]
    supported, undecided, unsupported = (
        [name for name in ordered if conclusions[name] == kind] for kind in ("supported", "undecided", "unsupported")
    )
    total = counted(len(supported + undecided + unsupported), "term")
    names = f": {named(supported, 2 * most)}" if supported else ""
    sentences = [f"Of {total}, {len(supported) or 'none'} {_were(supported)} supported{names}."]
    rows = effects[effects["term"].isin(supported) & (effects["span"] != "")]
    if len(rows):
        listing = [f"{row.estimate} for {shortened(row.Index, 50)}" for row in rows.head(most).itertuples()]
        sentences.append(f"The {scale_phrase(design)} per unit or level (95% interval) was {in_words(listing, most)}.")
        mixed = rows.index[rows["direction"] == MIXED]
        sentences.append(
            f"The direction was not settled for {named(mixed, most)}."
            if len(mixed)
            else f"Each kept its direction under all priors{' and plausible versions' * (len(found.voters) > 1)}."
        )
    if bent := list(
        dict.fromkeys(effects.loc[effects["has_curve"] & ~effects["curved"] & effects["term"].isin(supported), "term"])
    ):
        sentences.append(f"The effect was curved for {named(bent, most)}.")
    if undecided:
        sentences.append(f"Undecided {_were(undecided)} {named(undecided, most)}.")
    sentences += [f"At least one of {named(group, max(most, 2))} was needed." for group in found.groups[: most // 3]]
    if unsupported:
        names = named(unsupported, most) if len(unsupported) <= most else f"the other {len(unsupported):,}"
        sentences.append(f"Unsupported {_were(unsupported)} {names}, which is no proof of no effect.")
    return sentences


def _were(names: list[str]) -> str:
    return "were" if len(names) > 1 else "was"
