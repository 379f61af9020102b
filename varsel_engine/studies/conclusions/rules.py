"""From the versions' verdicts to one conclusion for each term, with the reason in a plain sentence."""

from collections.abc import Sequence

import numpy as np

from varsel_engine.base import in_words
from varsel_engine.models.confounders import log_odds_factors
from varsel_engine.studies.assumptions import Check, Repair, joined_clauses
from varsel_engine.studies.assumptions.repair import rows_in_words
from varsel_engine.studies.conclusions.version import Version
from varsel_engine.studies.sensitivity.plain_flips import belief_behind, prior_in_words
from varsel_engine.studies.sensitivity.verdicts import HELD, IN, NEARLY_ALL, OUT, UNSETTLED

SUPPORTED, UNDECIDED, UNSUPPORTED, _ = CONCLUSIONS = ("supported", "undecided", "unsupported", HELD)
SIMPLY_OUT = "It is out under nearly all priors"
NO_PROOF = "That is no proof of no effect."


def conclusion_for(
    term: str, versions: Sequence[Version], best: Version, checks: Sequence[Check[Version]]
) -> tuple[str, str]:
    """The conclusion, and the sentence that explains it. The first version is the model as it was asked for."""
    own, voters = versions[0], sorted((each for each in versions if each.has_vote), key=lambda each: each is not best)
    if own.sides[term] == HELD:
        if np.isinf(log_odds_factors(own.problem.design)[own.sides.index.get_loc(term)]):
            return HELD, "It predicts the focus, so every model adjusts for it."
        return HELD, "The prior on models fixes it, so the data have no say."
    if faulty := next((each for each in voters if each.fault), None):
        where = "" if faulty is own else f" once {joined_clauses(faulty.repairs)}"
        return UNDECIDED, f"Nothing can be concluded, because {faulty.fault}{where}."
    if lacking := next((each for each in voters if term not in each.sides), None):
        return UNDECIDED, _why_absent(term, lacking)
    if any(each.too_imprecise[term] for each in voters):
        return UNDECIDED, "The sampler's errors are too large to say whether it is in. A longer study may settle it."
    # A version can hold a term that the user's own model leaves free, such as a confounder of the focus.
    voters = [each for each in voters if each.sides[term] != HELD] or [own]
    sides = {each.sides[term] for each in voters}
    doubt = next((check for check in checks if term in check.in_doubt), None)
    if doubt and UNSETTLED not in sides and len(sides) == 1:
        usual = f"It rests on the assumption of {doubt.name}, which fails and could not be repaired."
        return UNDECIDED, doubt.because or usual
    where = f", in all {len(voters)} versions of the model that the data allow" if voters[1:] else ""
    where = where.replace("all 2", "both") or ("" if voters[0] is own else f" once {joined_clauses(voters[0].repairs)}")
    if sides == {IN}:
        if min(each.odds_ratios[term] for each in voters) <= 1:
            return UNDECIDED, "It is in because the prior favours it; the data did not raise its odds."
        return SUPPORTED, f"The data raised its odds, and it is in under nearly all priors{where}."
    if sides == {OUT}:
        return UNSUPPORTED, _why_unsupported(term, versions, voters[0], where)
    return UNDECIDED, _why_undecided(term, versions, voters)


def _added(version: Version, other: Version) -> list[Repair]:
    """The repairs that the version has and the other lacks."""
    return [repair for repair in version.repairs if repair.name not in {each.name for each in other.repairs}]


def _probability(version: Version, term: str) -> float:
    return float(version.study.verdicts["probability"].get(term, 0.0))


def _rows(term: str, repairs: Sequence[Repair]) -> str:
    return rows_in_words(row for repair in repairs for row in repair.rows_by_term.get(term, repair.rows))


def _why_absent(term: str, version: Version) -> str:
    if any(repair.drop_columns for repair in version.repairs) and term not in version.problem.design.columns:
        return "It labels the clusters, whose differences are allowed for rather than tested."
    if omitting := [repair for repair in version.repairs if repair.rows]:
        return f"It rests on {_rows(term, omitting)}, without which it does not vary."
    return f"It does not vary once {joined_clauses(version.repairs)}."


def _cause(term: str, versions: Sequence[Version], start: Version, end: Version) -> list[Repair]:
    """The repairs that lead from one version to another, or one of them if that alone moves the term across 0.5."""
    added, was_in = _added(end, start), _probability(start, term) > 0.5
    for single in versions:
        step = _added(single, start)
        is_on_the_way = len(step) == 1 and not _added(start, single) and not _added(single, end)
        if is_on_the_way and (_probability(single, term) > 0.5) != was_in:
            return step
    return added


def _loses(term: str, cause: Sequence[Repair], version: Version) -> str:
    if all(repair.rows for repair in cause):
        return f"rests on {_rows(term, cause)}"
    return f"{'disappears' if _probability(version, term) < 0.5 else 'weakens'} once {joined_clauses(cause)}"


def _why_unsupported(term: str, versions: Sequence[Version], voter: Version, where: str) -> str:
    own, groups = versions[0], voter.study.groups
    for members, share in zip(groups["terms"], groups["share_in"], strict=True):
        if term in members and share >= NEARLY_ALL:
            others = in_words((name for name in members if name != term), 4, "or")
            return f"It is not needed by itself, since {others} can stand in for it, but one of these terms is needed."
    if _probability(own, term) > 0.5 and not own.has_vote:
        return f"It looks real in your model, but {_loses(term, _cause(term, versions, own, voter), voter)}. {NO_PROOF}"
    return f"{SIMPLY_OUT}{where}. {NO_PROOF}"


def _why_undecided(term: str, versions: Sequence[Version], voters: Sequence[Version]) -> str:
    own = versions[0]
    in_favour = [each for each in (*voters, own) if each.sides[term] == IN]
    against = sorted((each for each in voters if each.sides[term] != IN), key=lambda each: _probability(each, term))
    if in_favour:
        start = min(in_favour, key=lambda each: len(_added(each, against[0])) + len(_added(against[0], each)))
        # Versions that differ little can fall either side of "nearly all". The prior is then the real cause.
        if _probability(start, term) - _probability(against[0], term) > 0.1:
            gained, cause = _added(start, against[0]), _cause(term, versions, start, against[0])
            if cause and not any(repair.rows for repair in gained):
                return f"It {_loses(term, cause, against[0])}."
            return f"It is clear only once {joined_clauses(gained)}, and the data do not say whether that is right."
    unsettled = next((each for each in voters if each.sides[term] == UNSETTLED), against[0])
    return _why_prior_matters(term, unsettled)


def _why_prior_matters(term: str, version: Version) -> str:
    study, is_in = version.study, _probability(version, term) >= 0.5
    if (point := study.flips_by_data.get(study.verdicts.index.get_loc(term))) is not None:
        belief, prior = belief_behind(point, is_in), prior_in_words(point, is_in)
        if not is_in and study.verdicts.loc[term, "share_in"] < 0.5:
            return f"It is out under most priors, but comes in under {prior}, so an effect cannot be ruled out."
        if belief:
            return f"It needs a prior that {belief.lenient}."
        return f"The evidence is modest: it {'drops out' if is_in else 'comes in'} under {prior}."
    if version.odds_ratios[term] > 1:
        return "The data favour it, but too weakly to outweigh a prior that expects few terms to matter."
    return "The data count against it, but too weakly to outweigh a prior that expects many terms to matter."
