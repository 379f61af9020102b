"""The answer to "how large is this one effect?", as tables and as sentences."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from varsel_engine.base import cached_property, capitalised, counted, in_words, shortened
from varsel_engine.design import Design, Term, number_text
from varsel_engine.models.confounders import focus_model
from varsel_engine.posterior import Posterior
from varsel_engine.posterior.effects import Scale, effect_scale, effect_terms
from varsel_engine.studies.conclusions import Conclusions, Version
from varsel_engine.studies.effects.adjustment import NORMAL_POINT, Adjustment, adjustment, robustness_value
from varsel_engine.studies.effects.display import json_rows, scale_phrase
from varsel_engine.studies.effects.table import (
    ON_SCALE,
    effect_table,
    has_same_scale,
    leading_version,
    text_units,
    two_values,
)
from varsel_engine.studies.effects.wording import (
    effect_text,
    interval_text,
    range_text,
    rounding,
    unit_text,
    version_clause,
)

_MOST_CONTRASTS, _MOST_MOVERS = 3, 3
_NOTABLE_MOVE = 0.05
"""An adjustment is named if it moves the effect by this share of the half-width of its interval."""


def focus_effect(found: Conclusions) -> "FocusEffect | None":
    return FocusEffect(found) if found.study.problem.design.focus else None


@dataclass(frozen=True, eq=False, repr=False)
class FocusEffect:
    """The effect of the analysis's `focus`. Its messages are plain text."""

    conclusions: Conclusions

    @property
    def design(self) -> Design:
        return self.conclusions.study.problem.design

    @property
    def term(self) -> Term:
        assert self.design.focus is not None
        return self.design.focus

    @property
    def scale(self) -> Scale:
        return effect_scale(self.design)

    @property
    def labels(self) -> list[str]:
        return list(self.effects.index)

    @cached_property
    def version(self) -> Version:
        """The version that the details describe: the leading one, unless its effect is on another scale."""
        own, leading = self.conclusions.versions[0], leading_version(self.conclusions)
        return leading if has_same_scale(leading, own) else own

    @cached_property
    def effects(self) -> pd.DataFrame:
        """The focus's rows of `effect_table` in that version."""
        return self.effects_in(self.version)

    def effects_in(self, version: Version) -> pd.DataFrame:
        # Leaving out rows can change a column's spread, but every version must be stated per the same amount.
        return effect_table(version.study).iloc[self.places_in(version)].assign(text_unit=_focus_unit(self.design))

    def places_in(self, version: Version) -> list[int]:
        """The positions of the focus's coefficients among a version's effects."""
        terms = effect_terms(version.study.problem.design).values()
        return [place for place, term in enumerate(terms) if term.name == self.term.name]

    @cached_property
    def adjustment(self) -> Adjustment:
        return _adjustment_in(self.version)

    @cached_property
    def confounders(self) -> pd.DataFrame:
        """By candidate, with those that move the effect most first: its probability in the model for the focus
        (`predicts_focus`) and in that for the response (`probability`), and the effect without it."""
        study, design = self.version.study, self.version.problem.design
        columns = {"predicts_focus": focus_model(design).inclusion, "probability": study.current.inclusion}
        table = pd.DataFrame(columns, pd.Index(design.names, name="term"))
        without = self.adjustment.without
        rest = table.drop(without.index).sort_values("predicts_focus", ascending=False, kind="stable")
        return table.join(without.add_prefix("without: ")).loc[[*without.index, *rest.index]]

    @cached_property
    def robustness(self) -> pd.DataFrame | None:
        """For a linear model, by coefficient: the robustness value of the fully adjusted `estimate`, and that of its
        95% `interval`."""
        if self._least_squares is None:
            return None
        found = _adjustment_in(self._least_squares)
        t_values, dof = found.t_values, found.residual_dof
        assert t_values is not None
        values = [(robustness_value(t, dof), robustness_value(t, dof, 0.05)) for t in t_values]
        return pd.DataFrame(values, self.effects.index, ["estimate", "interval"])

    @cached_property
    def _least_squares(self) -> Version | None:
        """The version that gives the robustness value. A repair may have left the linear model, as Student's t does."""
        linear = (
            each for each in (self.version, self.conclusions.versions[0]) if each.problem.design.family.has_closed_form
        )
        return next((each for each in linear if _adjustment_in(each).t_values is not None), None)

    @property
    def is_untrusted(self) -> bool:
        return bool(self.conclusions.fault)

    @property
    def sentence(self) -> str:
        """The answer. If the data reject the model as it was asked for, it also has the version that they prefer."""
        own, leading = self.conclusions.versions[0], leading_version(self.conclusions)
        if self.is_untrusted:
            return self.conclusions.fault
        if leading is own:
            return f"{capitalised(self.statement(own))}."
        if has_same_scale(leading, own):
            return (
                f"The data reject the model as specified; {version_clause(leading)}, {self.statement(leading)}, "
                f"against {self._estimates(own, brief=True)} as specified."
            )
        # A version on another scale answers another question, so the effect that was asked for comes first.
        return (
            f"As specified, {self.statement(own)}. The data reject that model; {version_clause(leading)}, "
            f"{self.statement(leading, brief=True)}."
        )

    def statement(self, version: Version, brief: bool = False) -> str:
        """The effect in one version, as a clause."""
        return f"the adjusted {scale_phrase(version.problem.design)} is {self._estimates(version, brief)}"

    def _estimates(self, version: Version, brief: bool) -> str:
        table, is_ratio, parts = self.effects_in(version), effect_scale(version.problem.design).is_ratio, []
        for row in table.head(_MOST_CONTRASTS).itertuples():
            contrast = "" if brief and len(table) == 1 else f" {self._contrast(row.Index, version)}"
            span = range_text(row, is_ratio, row.effect_lowest, row.effect_highest)
            span = span if " to " in span else "unchanged"
            estimate, interval = rounding(row, is_ratio)(row.effect), interval_text(row, is_ratio)
            if not effect_text(row, is_ratio):
                parts.append(f"too imprecise to state{contrast}")
            elif brief:
                parts.append(f"{estimate}{contrast} ({interval})")
            elif parts:
                parts.append(f"{estimate}{contrast} ({interval}; {span} over the priors)")
            else:
                priors = counted(len(version.study.tried), "prior") if version.has_vote else "the priors"
                parts.append(f"{estimate}{contrast} (95% interval {interval}; {span} over {priors})")
        rest = len(table) - _MOST_CONTRASTS
        return in_words([*parts, *[f"as tabulated for {counted(rest, 'other contrast')}"] * (rest > 0)])

    @property
    def _name(self) -> str:
        return shortened(self.term.name, 40)

    def _contrast(self, label: str, version: Version | None = None) -> str:
        return _contrast((version or self.version).problem.design, label, _focus_unit(self.design))

    @property
    def other_versions(self) -> str:
        """The first coefficient's estimate in the other versions that have a vote."""
        leading, parts = leading_version(self.conclusions), []
        for version in self.conclusions.versions[1:]:
            table, scale = self.effects_in(version), effect_scale(version.study.problem.design)
            if version.has_vote and version is not leading and len(table):
                units = (
                    "" if has_same_scale(version, leading) else f", as a {scale_phrase(version.study.problem.design)}"
                )
                parts.append(f"{effect_text(table.iloc[0], scale.is_ratio)} {version_clause(version)}{units}")
        return f"In other versions that the data allow, it is {'; '.join(parts[:3])}." if parts else ""

    def intervals(self, label: str) -> str:
        """Under how many of the priors one coefficient's interval leaves out "no effect"."""
        version, place = self.version, self.labels.index(label)
        cells = [cell.effects for cell in version.study.cells if cell.effects and cell.effects.sd is not None]
        ratios = np.array([np.abs(cell.mean[-1]) / np.asarray(cell.sd)[-1] for cell in cells])[
            :, self.places_in(version)[place]
        ]
        # Each standard deviation comes from draws, so the share is rough.
        share = float((ratios > NORMAL_POINT).mean())
        verb, share = ("includes", 1 - share) if share < 0.05 else ("leaves out", share)
        amount = (
            "all"
            if share == 1
            else "nearly all"
            if share >= 0.95
            else f"about {np.clip(round(share, 1), 0.1, 0.9):.0%}"
        )
        return self._opened(f"the 95% interval {verb} {int(self.scale.is_ratio)} under {amount} of the priors.")

    def _opened(self, *clauses: str) -> str:
        """A sentence, which begins by naming its version if the data reject the model as it was asked for."""
        where = (
            []
            if self.conclusions.versions[0].has_vote
            else ["in the preferred version" if self.version.repairs else "as specified"]
        )
        return capitalised(", ".join([*where, *clauses]))

    def comparison(self, label: str | None = None) -> str:
        """The unadjusted and the fully adjusted estimates of one coefficient, by default the first."""
        label, found = label or self.labels[0], self.adjustment
        text = self._format(label)
        named = {"with no adjustment": found.unadjusted, "adjusted for every candidate": found.full}
        parts = [f"{text(table['effect'][label])} {name}" for name, table in named.items() if table is not None]
        contrast = [self._contrast(label)] * (len(self.labels) > 1)
        return self._opened(*contrast, f"the {self.scale.noun} is {', and '.join(parts)}.") if parts else ""

    def movers(self, label: str | None = None) -> str:
        """The adjustments that move one coefficient most."""
        label, found = label or self.labels[0], self.adjustment
        row = self.effects.loc[label] if found.full is None else found.full.loc[label]
        moves = (found.without[label] - row["effect"]).abs().sort_values(ascending=False, kind="stable")
        notable = moves.index[moves > _NOTABLE_MOVE * (row["effect_upper"] - row["effect_lower"]) / 2][:_MOST_MOVERS]
        if not len(notable):
            return "No single adjustment moves it much."
        text = self._format(label)
        first, *others = ((shortened(name, 40), text(found.without[label][name])) for name in notable)
        parts = [f"{first[0]} ({first[1]} without it)", *(f"{name} ({effect})" for name, effect in others)]
        return f"{'The adjustments that move it most are' if others else 'It moves most with'} {in_words(parts)}."

    def robustness_sentence(self, label: str | None = None) -> str:
        if self.robustness is None or self._least_squares is None:
            return ""
        estimate, interval = self.robustness.loc[label or self.labels[0]]
        # The second value rests on the standard error, which is wrong if the data reject the model.
        has_interval = interval > 0 and self._least_squares.has_vote
        where = "" if self._least_squares is self.version else " as specified"
        return (
            f"To remove the fully adjusted effect{where}, an unmeasured confounder would have to explain "
            f"{percent(estimate)} of the remaining variance of both {self._name} and "
            f"{shortened(self.design.response, 40)} (the robustness value)"
            f"{f'; {percent(interval)} would bring 0 into its interval' * has_interval}."
        )

    @property
    def caveat(self) -> str:
        return (
            f"Columns measured after {self._name} must be left out, since adjusting for them biases the effect. Unless "
            f"{self._name} was randomised, confounding by what was not measured remains."
        )

    @property
    def details(self) -> list[str]:
        """What follows `sentence`."""
        parts = [self.other_versions, self.comparison(), self.movers(), self.robustness_sentence(), self.caveat]
        return [] if self.is_untrusted else list(filter(None, parts))

    def _format(self, label: str) -> Any:
        return rounding(self.effects.loc[label], self.scale.is_ratio)

    def to_dict(self) -> dict[str, Any]:
        return {
            "term": self.term.name,
            "sentence": self.sentence,
            "version": self.version.name,
            "details": self.details,
            "unadjusted": json_rows(self.adjustment.unadjusted),
            "fully_adjusted": json_rows(self.adjustment.full),
            "confounders": json_rows(self.confounders),
            "robustness_value": json_rows(self.robustness),
        }

    def __repr__(self) -> str:
        return " ".join([self.sentence, *self.details])


def _adjustment_in(version: Version) -> Adjustment:
    return adjustment(version.problem, version.study.current.inclusion >= 0.5)


def effect_under_prior(posterior: Posterior) -> str:
    """The effect of the focus in one fit, as a clause."""
    design, found, parts = posterior.problem.design, posterior.coefficients, []
    scale, terms = effect_scale(design), effect_terms(design)
    ratio = "hazard_ratio" if "hazard_ratio" in found else "ratio"
    columns = [ratio, f"{ratio}_lower", f"{ratio}_upper"] if scale.is_ratio else ["mean", "lower", "upper"]
    table = found.loc[list(terms), columns].set_axis(ON_SCALE[:3], axis=1).assign(text_unit=text_units(design))
    for row in table[[term is design.focus for term in terms.values()]].itertuples():
        parts.append(f"{effect_text(row, scale.is_ratio)} {_contrast(design, row.Index, row.text_unit)}")
    return f"the adjusted {scale_phrase(design)} (95% interval) is {in_words(parts, _MOST_CONTRASTS)}"


def _focus_unit(design: Design) -> float:
    return float(text_units(design)[[term is design.focus for term in effect_terms(design).values()].index(True)])


def _contrast(design: Design, label: str, unit: float) -> str:
    """Such as "for treat = 1 vs 0". In a multinomial model it also names the levels of the response."""
    assert design.focus is not None
    name = shortened(design.focus.name, 40)
    equation = next(each for each in design.family.equations if label.endswith(each))
    values = two_values(design.rows.controls[:, design.focus.columns.start])
    if design.focus.categorical:
        return f"for {shortened(label.removesuffix(equation), 80).replace(': ', ' = ', 1)}{equation}"
    if values and values[1] - values[0] == 1:
        return f"for {name} = {number_text(values[1])} vs {number_text(values[0])}{equation}"
    return f"per {'unit' if unit == 1 else unit_text(unit) + ' units'} of {name}{equation}"


def percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.095 else f"{share:.1%}" if share >= 0.001 else "under 0.1%"
