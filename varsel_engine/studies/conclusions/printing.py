"""The conclusions as the command and `print` show them."""

import pandas as pd

from varsel_engine.base import in_words, shortened
from varsel_engine.studies.conclusions.result import Conclusions
from varsel_engine.studies.conclusions.rules import NO_PROOF, UNSUPPORTED
from varsel_engine.studies.sensitivity import wording

MOST_SHOWN = 60


def summary_table(found: Conclusions) -> pd.DataFrame:
    """Each term's conclusion, beside its probability in the version of the model that the data prefer."""
    terms, best = found.in_order(MOST_SHOWN), found.best
    if found.fault:
        return terms[["conclusion"]].rename(index=shortened).rename_axis(None)
    columns = {
        "conclusion": terms["conclusion"],
        "probability": best.study.verdicts["probability"].map(wording.chance),
    }
    if best is not found.versions[0]:
        columns["in your model"] = found.study.verdicts["probability"].map(wording.chance)
    if found.both_ways is not None:
        columns["complete rows only"] = found.both_ways["dropped_probability"].dropna().map(wording.chance)
    return pd.DataFrame(columns, terms.index, dtype=object).fillna("").rename(index=shortened).rename_axis(None)


def reasons(found: Conclusions) -> list[str]:
    """A line for each term whose conclusion needs explaining."""
    if found.fault:
        return []
    details, lines = found.best.study.verdicts["flip_detail"], []
    for term, because in found.explained["because"].head(MOST_SHOWN).items():
        detail = (
            details.get(term)
            if because.startswith(("It needs a prior", "The evidence is", "It is out under most"))
            else ""
        )
        lines.append(f"{shortened(term)}: {because.removesuffix(NO_PROOF).strip()}" + f" (It {detail}.)" * bool(detail))
    if UNSUPPORTED in set(found.terms["conclusion"]):
        lines.append(f"An unsupported term is out under nearly all priors. {NO_PROOF}")
    return lines + [f"{len(found.terms) - MOST_SHOWN:,} more terms are not shown."] * (len(found.terms) > MOST_SHOWN)


def checks_in_words(found: Conclusions) -> list[str]:
    """A line for each assumption that fails, one for those that hold, and one for each version that has a vote."""
    lines = [f"The assumption of {check.name} fails. {check.finding}" for check in found.checks if not check.holds]
    if held := [check.label for check in found.checks if check.holds]:
        lines.append(f"Checked, and no fault found: {in_words(held, len(held))}.")
    if len(found.versions) > 1:
        lines.append(f"Versions with a vote: {'; '.join(version.name for version in found.voters)}.")
    return lines


def named_prior_table(found: Conclusions) -> pd.DataFrame:
    table = found.named_priors.loc[found.in_order(MOST_SHOWN).index]
    return table.map(wording.chance).rename(index=shortened).rename_axis(None)
