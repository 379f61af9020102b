"""The first answer to "Are these rows independent?", which an upload gets before the user has been asked."""

from contextlib import suppress

from varsel_engine.analysis import Analysis
from varsel_engine.base import VarselError
from varsel_engine.design import Noticed, columns_used, notice_dependence
from varsel_ui.state.carry_over import CarryOver
from varsel_ui.state.roles import CANDIDATE, Roles
from varsel_ui.state.table_cache import TableCache
from varsel_ui.state.table_facts import facts_of

_KEYS = ("cluster", "time_order")


def guess_dependence(carried: CarryOver) -> None:
    """Allows for the clusters or the time order that the data show, in an analysis that has neither."""
    cache = carried.cache
    cache.guessed_dependence = None
    with suppress(VarselError):
        noticed = notice_dependence(cache.data.table, cache.design(carried.analysis))
        if noticed and noticed.evidence and noticed.caution.remedies:
            remedy, roles = noticed.caution.remedies[0], Roles(facts_of(cache.data), carried.analysis)
            roles.reserved = roles.reserved._replace(**remedy.settings)
            roles.remove(lambda term: not set(remedy.leave_out).isdisjoint(columns_used(term)))
            guess = carried.analysis.with_settings(roles.settings())
            cache.problem(guess)
            carried.analysis, cache.guessed_dependence = guess, noticed


def standing_guess(cache: TableCache, analysis: Analysis) -> Noticed | None:
    """The finding behind the analysis's clusters and time order, unless the user has changed them since."""
    noticed = cache.guessed_dependence
    return noticed if noticed and all(noticed.changes.get(key) == getattr(analysis, key) for key in _KEYS) else None


def guess_again(carried: CarryOver, withdrawn: Noticed | None) -> None:
    """For a new response, since whether rows are alike depends on what is explained. `withdrawn` is the old guess."""
    if withdrawn:
        with suppress(VarselError):
            roles = Roles(facts_of(carried.cache.data), carried.analysis)
            roles.reserved = roles.reserved._replace(cluster=None, time_order=None)
            usual = roles.facts.candidates(columns_used(roles.response)[0]).chosen
            roles.assign([name for name in withdrawn.caution.remedies[0].leave_out if name in usual], CANDIDATE)
            carried.analysis = carried.analysis.with_settings(roles.settings())
    if not (carried.analysis.cluster or carried.analysis.time_order):
        guess_dependence(carried)
