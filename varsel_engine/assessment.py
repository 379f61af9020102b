"""Which terms can be reported, whatever the prior and whichever assumptions fail, from one call."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from html import escape
from typing import Any

import pandas as pd

from varsel_engine.analysis import Analysis
from varsel_engine.api import problem_of
from varsel_engine.base import cached_property, settings, shortened
from varsel_engine.figures import check_chart, focus_curve, forest_chart, versions_chart
from varsel_engine.figures import verdicts as figures
from varsel_engine.models.per_term import positions
from varsel_engine.numerics import elapsed_time
from varsel_engine.posterior import effect_scale
from varsel_engine.studies import write_up
from varsel_engine.studies.conclusions import Conclusions, conclude, printing
from varsel_engine.studies.default_analysis import default_analysis
from varsel_engine.studies.effects import (
    FocusEffect,
    effect_table,
    effects_heading,
    effects_in_words,
    focus_effect,
    json_rows,
    leading_version,
    readable_effects,
    with_versions,
)
from varsel_engine.studies.sensitivity import Study, grades_in_words, in_order, wording
from varsel_engine.table import as_pandas

_MOST_SHOWN, _MOST_COMPARED = 60, 15


def assess(
    table: pd.DataFrame,
    response_or_analysis: Analysis | str,
    *,
    odds_factor: float | None = None,
    executor: Executor | None = None,
    **settings: Any,
) -> "Assessment":
    """The conclusion on each term, over about 300 priors and the versions of the model that the data allow.

    It checks the model's assumptions, tries a repair for each that fails, and returns an `Assessment`.

    table, settings: as for `fit`. They set the starting prior, and with `study` which others are tried.
    response_or_analysis: a column's name, to be explained by the default candidates; a formula; or an `Analysis`.
    odds_factor: for the bounds, how far each term's prior odds may be off. By default, the analysis's: 3.
    executor: any `concurrent.futures.Executor`, in place of this process's threads. The answer is the same.

    >>> assess(load_sample("diabetes"), "progression").terms.loc["bmi", "conclusion"]
    'supported'
    """
    began, table, analysis = elapsed_time(), as_pandas(table), response_or_analysis
    warnings, notes = list[str](), list[str]()
    if odds_factor is not None:
        settings["study.odds_factor"] = odds_factor
    if not isinstance(analysis, Analysis) and ("~" not in str(analysis) or analysis in table.columns):
        default = default_analysis(table, analysis, settings)
        analysis, warnings, notes = default.analysis, list(default.warnings()), default.candidates.notes
    found = conclude(table, problem_of(table, analysis, **settings), executor)
    return Assessment(found, elapsed_time() - began, warnings, notes)


@dataclass(frozen=True, eq=False, repr=False)
class Assessment:
    """What `assess` returns. Print it, or start with `terms`, `effects`, `methods` and `results`.

    >>> found = assess(load_sample("hald"), "heat")
    >>> fit(load_sample("hald"), found.flip("dicalcium_silicate")).method
    'exact'
    """

    conclusions: Conclusions
    seconds: float
    """The time spent computing, without start-up and compiling."""
    data_warnings: Sequence[str] = ()
    data_notes: Sequence[str] = ()

    @property
    def study(self) -> Study:
        """The study of priors for the model as it was asked for."""
        return self.conclusions.study

    @property
    def analysis(self) -> Analysis:
        return self.study.problem.analysis

    @property
    def odds_factor(self) -> float:
        return self.study.odds_factor

    @property
    def rows(self) -> int:
        return self.study.problem.design.n_rows

    @property
    def priors(self) -> int:
        return len(self.study.tried)

    @property
    def bounds_exact(self) -> bool:
        """Whether the bounds are exact. If not, the true bounds are wider, and the breakdown factors smaller."""
        return self.study.reference.bounds.exact

    @cached_property
    def terms(self) -> pd.DataFrame:
        """For the priors alone, in the model as it was asked for: `verdict`, `grade`, `probability`, `lowest`,
        `highest`, `share_in`, `mcse` and `why`, and from the box of prior odds `lower_bound`, `upper_bound` and
        `breakdown`. Then `flip_detail`; and over all versions of the model, the `conclusion` with its `because`."""
        box, verdicts = self.bounds(), self.study.verdicts
        released = verdicts.drop(columns="flip_detail").assign(
            lower_bound=box["lowest"], upper_bound=box["highest"], breakdown=box["breakdown"]
        )
        return released.join([verdicts["flip_detail"], self.conclusions.terms])

    @property
    def assumptions(self) -> pd.DataFrame:
        """For each one checked: whether it `holds`, the `finding`, and the `analysis` that was tried in its place."""
        checks = self.conclusions.checks
        rows = {each.name: (each.holds, each.finding, each.version and each.version.analysis) for each in checks}
        index = pd.Index(list(rows), name="name")
        return pd.DataFrame(list(rows.values()), index, ["holds", "finding", "analysis"])

    @property
    def versions(self) -> pd.DataFrame:
        """For each version of the model: whether it `has_vote`, its `gain` in log evidence, and its `analysis`."""
        rows = {each.name: (each.has_vote, each.gain, each.analysis) for each in self.conclusions.versions}
        return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="name"), ["has_vote", "gain", "analysis"])

    @property
    def best_analysis(self) -> Analysis:
        """The version that the data prefer, ready for `fit` or `assess`. It is `analysis` if nothing needed repair."""
        return self.conclusions.best.analysis

    @property
    def named_priors(self) -> pd.DataFrame:
        """Each term's probability under the priors that referees ask for. They count in none of the shares."""
        return self.conclusions.named_priors

    @property
    def groups(self) -> pd.DataFrame:
        """The verdict on "at least one of these `terms`", for terms that stand in for one another."""
        return self.study.groups.drop(columns=["why", "flip_detail"]).rename_axis("group")

    @property
    def both_ways(self) -> pd.DataFrame | None:
        """Where gaps were filled in: `verdict`, `grade`, `probability`, `lowest` and `highest`; the same from the
        complete rows alone, after `dropped_`; and whether the conclusion `differs`."""
        return self.conclusions.both_ways

    @property
    def influence(self) -> pd.Series:
        """Each setting's share of the variation, strongest first."""
        return self.study.influence

    @property
    def dependence(self) -> pd.DataFrame:
        """Whose prior matters to whom: the slope of a row's inclusion in a column's prior log odds."""
        return self.study.dependence(200)

    def bounds(self, odds_factor: float | None = None) -> pd.DataFrame:
        """`lowest` and `highest` over the box, `own_lowest` and `own_highest` from the term's own odds alone."""
        return (self.study if odds_factor is None else self.study.with_odds_factor(odds_factor)).bounds()

    def flip(self, term: str) -> Analysis | None:
        """The nearest prior tried that puts the term on the other side of 0.5, ready for `fit`."""
        return self.study.flip(self._position(term))

    def breakdown_prior(self, term: str) -> Analysis | None:
        """The corner of the box at which the term flips, where the model prior has a p for each term."""
        return self.study.breakdown_prior(self._position(term))

    @cached_property
    def effects(self) -> pd.DataFrame:
        """By coefficient, given that its term is in, in the model as it was asked for.

        `mean` has a 95% interval from `lower` to `upper`, and ranges from `lowest` to `highest` over the priors.
        The columns that begin with `effect` are the same on the `scale` that the field uses, such as a hazard ratio.
        `overall_lowest`, `overall_highest` and `direction` also cover the versions of the model that have a vote.
        """
        return _with_scale(with_versions(self.conclusions, self.conclusions.versions[0]), self.study)

    @property
    def scale(self) -> str:
        """What an effect is, such as "difference" or "odds ratio"."""
        return effect_scale(self.study.problem.design).name

    @cached_property
    def focus(self) -> FocusEffect | None:
        """The answer about the analysis's `focus`, if it has one."""
        return focus_effect(self.conclusions)

    @cached_property
    def methods(self) -> str:
        return write_up.methods_text(self.conclusions)

    @cached_property
    def results(self) -> str:
        return write_up.results_text(self.conclusions)

    @property
    def paragraph(self) -> str:
        """`methods` and `results` together."""
        return f"{self.methods} {self.results}"

    @property
    def prior_ranges(self) -> pd.DataFrame:
        """The table of the priors tried, to which `methods` refers."""
        return write_up.prior_ranges(leading_version(self.conclusions).study)

    @property
    def references(self) -> list[str]:
        return write_up.references(self.conclusions)

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(map(str, (*self.data_warnings, *self.study.problem.warnings, *self.study.warnings))))

    @property
    def notes(self) -> list[str]:
        """The columns and the priors that were left out, and why."""
        return [*self.data_notes, *self.conclusions.notes]

    def figure(self, name: str = "verdicts", term: str | None = None) -> Any:
        """A Plotly figure: "verdicts", "effects", "versions", "bounds", "dependence", "influence", the specification
        "curve" of a term or that of the "focus", or the picture of an assumption that fails, by its name."""
        from plotly.graph_objects import Figure

        shown = in_order(self.study.verdicts, _MOST_SHOWN)
        pictures = {check.name: check.picture for check in self.conclusions.checks if check.picture}
        charts: dict[str, Callable[[], Any]] = {
            **{name: partial(check_chart, picture) for name, picture in pictures.items()},
            "effects": lambda: forest_chart(
                readable_effects(self.conclusions).head(_MOST_SHOWN), leading_version(self.conclusions).problem.design
            ),
            **({"focus": partial(focus_curve, self.focus, term)} if self.focus else {}),
            "versions": lambda: versions_chart(self.conclusions, _MOST_SHOWN),
            "verdicts": lambda: figures.verdict_chart(shown),
            "bounds": lambda: figures.bounds_chart(self.bounds().loc[shown.index], self.bounds_exact),
            "dependence": lambda: figures.dependence_chart(self.study.dependence(_MOST_COMPARED)),
            "influence": lambda: figures.influence_chart(self.influence),
            "curve": lambda: figures.specification_curve(
                self.study, self.study.least_settled if term is None else self._position(term)
            ),
        }
        chart = charts[settings.choice("name", name, charts)]()
        return Figure(
            chart["data"],
            chart["layout"] | {"height": max(160 + 22 * len(shown), 560 * (name in ("curve", "focus")), 360)},
        )

    def to_dict(self) -> dict[str, Any]:
        """The result as `varsel assess --json` prints it."""
        shared = ["verdict", "grade", "probability", "lowest", "highest", "share_in", "mcse"]
        terms = self.terms[["conclusion", "because", *shared]].to_dict("index")
        for place, row in enumerate(self.terms.itertuples()):
            flip = self.study.flip(place)
            terms[row.Index] |= {
                "flip": flip and flip.to_dict(),
                "bounds": [row.lower_bound, row.upper_bound],
                "bounds_exact": self.bounds_exact,
                "breakdown": None if math.isnan(row.breakdown) else row.breakdown,
            }
        for name, row in {} if self.both_ways is None else self.both_ways.iterrows():
            other = {key: None if pd.isna(value := row[f"dropped_{key}"]) else value for key in shared[:5]}
            terms[name]["dropping_rows"] = other | {"differs": bool(row["differs"])}
        groups = [row | {"terms": list(row["terms"])} for row in self.groups[["terms", *shared]].to_dict("records")]
        counts = {"rows": self.rows, "priors": self.priors, "seconds": self.seconds, "odds_factor": self.odds_factor}
        words = {
            "paragraph": self.paragraph,
            "methods": self.methods,
            "results": self.results,
            "prior_ranges": json_rows(self.prior_ranges),
            "references": self.references,
            "warnings": self.warnings,
            "notes": self.notes,
        }
        found, named = self.conclusions, self.named_priors
        models = {
            "headline": found.headline,
            "effects": json_rows(self.effects),
            "focus": self.focus and self.focus.to_dict(),
            "assumptions": [
                {"name": each.name, "holds": each.holds, "finding": each.finding}
                | {"analysis": each.version and each.version.analysis.to_dict()}
                for each in found.checks
            ],
            "versions": [
                {"name": each.name, "has_vote": each.has_vote, "gain": each.gain, "analysis": each.analysis.to_dict()}
                | {"probability": each.study.verdicts["probability"].to_dict()}
                | {"effects": json_rows(_with_scale(effect_table(each.study), each.study))}
                for each in found.versions
            ],
            "named_priors": {name: column.to_dict() for name, column in named.items()},
        }
        return counts | {"terms": terms, "groups": groups, "influence": self.influence.to_dict()} | models | words

    def summary(self) -> pd.DataFrame:
        """The verdicts of the priors alone on the terms and the groups, as people read them."""

        def spans(low: pd.Series, high: pd.Series) -> pd.Series:
            return low.map(wording.chance) + " to " + high.map(wording.chance)

        terms = in_order(self.terms, _MOST_SHOWN)
        table = pd.concat([terms, self.study.groups.rename(index="any of {}".format)]) if len(self.groups) else terms
        columns = {
            "verdict": grades_in_words(table),
            "priors in favour": table["share_in"].map(wording.share),
            "your prior": table["probability"].map(wording.chance),
            "all priors": spans(table["lowest"], table["highest"]),
            f"odds ×{self.odds_factor:g}{'' if self.bounds_exact else ', at least'}": spans(
                terms["lower_bound"], terms["upper_bound"]
            ),
            f"breakdown{'' if self.bounds_exact else ', at most'}": terms["breakdown"].dropna().map("{:,.3g}".format),
        }
        if self.both_ways is not None:
            columns["complete rows only"] = self.both_ways["dropped_grade"]
        return pd.DataFrame(columns, table.index, dtype=object).fillna("").rename(index=shortened).rename_axis(None)

    def _blocks(self) -> list[str | pd.DataFrame | list[str]]:
        """What is printed, in order. A text is a heading, and a list has one remark a line."""
        found, worst = self.conclusions, max(each.study.verdicts["mcse"].max() for each in self.conclusions.voters)
        blocks: list[str | pd.DataFrame | list[str]] = [self.focus.sentence, self.focus.details] if self.focus else []
        blocks += [found.headline, printing.summary_table(found)]
        blocks += [] if found.fault else [effects_heading(found), effects_in_words(found, _MOST_SHOWN)]
        blocks += [printing.reasons(found), printing.checks_in_words(found)]
        if not found.versions[0].fault:
            blocks += ["The priors alone, in your model as it stands:", self.summary()]
            if found.named_cells:
                blocks += ["Under priors that referees ask for:", printing.named_prior_table(found)]
        errors = [f"No Monte Carlo error is above ±{max(worst, 0.001):.3f}."] * bool(worst and not found.fault)
        return [block for block in (*blocks, [*errors, *found.notes]) if len(block)]

    def text(self) -> str:
        """The conclusions and their reasons, the checks, and then the verdicts of the priors alone."""

        def shown(block: str | pd.DataFrame | list[str]) -> str:
            if isinstance(block, list):
                return "\n".join(block)
            return block if isinstance(block, str) else block.to_string()

        return "\n\n".join(map(shown, self._blocks()))

    def __repr__(self) -> str:
        return "\n".join([self.text(), *self.data_notes, *(f"Warning: {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        def shown(block: str | pd.DataFrame | list[str]) -> str:
            if isinstance(block, list):
                return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in block)}</ul>"
            return f"<p><b>{escape(block)}</b></p>" if isinstance(block, str) else str(block.to_html())

        rest = [*self.data_notes, *(f"Warning: {warning}" for warning in self.warnings)]
        return "".join(map(shown, [*self._blocks(), rest]))

    def _position(self, term: str) -> int:
        return positions(self.study.problem.design, "term", [term])[0]


def _with_scale(effects: pd.DataFrame, study: Study) -> pd.DataFrame:
    return effects.drop(columns="text_unit").assign(scale=effect_scale(study.problem.design).name)
