"""Are the rows independent, or do they come in clusters or in time order?"""

from functools import partial

import numpy as np

from varsel_engine.base import in_words, shortened
from varsel_engine.design import FILE_ORDER, Design, Noticed, notice_dependence
from varsel_engine.design.dependence.evidence import Evidence
from varsel_engine.studies.assumptions.base import Assumption, Diagnosis, Line, Picture
from varsel_engine.studies.assumptions.model_fit import ModelFit
from varsel_engine.studies.assumptions.repair import Repair

_MOST_CLUSTERS_DRAWN = 60


class IndependentRows(Assumption):
    name = "independent rows"
    comes_first = True

    def check(self, fit: ModelFit) -> Diagnosis | None:
        noticed = notice_dependence(fit.table, fit.design)
        if noticed is None:
            if known := fit.design.dependence:
                parts = in_words(["clusters"] * bool(known.cluster) + ["time order"] * bool(known.time_order))
                return Diagnosis(True, "The model allows for the rows that belong together.", apart_from=f"the {parts}")
            return Diagnosis(True, "No grouping or order was found in which rows have similar residuals.")
        evidence = noticed.evidence
        if evidence is None:
            return Diagnosis(False, noticed.finding)
        if _has_own_term(fit.design, evidence):
            finding = f"Rows with the same {evidence.dependence.cluster} are alike, and its term allows for that."
            return Diagnosis(True, finding, apart_from="groups that have a term")
        repairs = (self._repair(fit, noticed),) if noticed.changes else ()
        is_clustered = evidence.dependence.cluster is not None and len(evidence.rows) == fit.design.n_rows
        affected = partial(_changed_by_clusters, fit, evidence) if is_clustered and fit.residuals else None
        return Diagnosis(False, noticed.finding, repairs, _picture(evidence), affected)

    def _repair(self, fit: ModelFit, noticed: Noticed) -> Repair:
        earlier = fit.repairs.get(self.name, Repair("", ""))
        settings = {**earlier.settings, **{key: value for key, value in noticed.changes.items() if key != "formula"}}
        parts = [f"clusters by {shortened(settings['cluster'], 24)}"] if "cluster" in settings else []
        if order := settings.get("time_order"):
            parts.append("the order of the rows" if order == FILE_ORDER else f"time order by {shortened(order, 24)}")
        name, verb = " and ".join(parts), "are" if "cluster" in settings else "is"
        dropped = (*earlier.drop_columns, *noticed.caution.remedies[0].leave_out)
        return Repair(f"allowing for {name}", f"{name} {verb} allowed for", settings, drop_columns=dropped)


def _has_own_term(design: Design, evidence: Evidence) -> bool:
    """Whether the grouping is a categorical term, and no other term varies mainly by group and so could replace it."""
    dependence = evidence.dependence
    own = next((term for term in design.terms if term.name == dependence.cluster and term.is_one_category), None)
    if own is None or dependence.times is not None:
        return False
    others = np.delete(design.rows.x[evidence.rows], own.columns, axis=1)
    others = others - others.mean(axis=0)
    between = [(np.bincount(dependence.codes, column) ** 2 / dependence.sizes).sum() for column in others.T]
    return bool((np.array(between) <= (others**2).sum(axis=0) / 2).all())


def _changed_by_clusters(fit: ModelFit, evidence: Evidence) -> list[str]:
    assert fit.residuals is not None
    codes = np.empty(fit.design.n_rows, dtype=np.int64)
    codes[evidence.rows] = evidence.dependence.codes
    return fit.residuals.changed_terms(fit.residuals.robust_evidence(codes))


def _picture(evidence: Evidence) -> Picture:
    dependence, residuals = evidence.dependence, evidence.residuals
    if dependence.cluster is None:
        assert dependence.times is not None
        title = "Row of the file" if dependence.time_order == FILE_ORDER else f"Steps of {dependence.time_order}"
        caption = "Independent residuals would jump about at random. These stay high or low for long runs."
        return Picture(title, "Residual", dependence.times - dependence.times.min() + 1, residuals, caption)
    drawn = np.unique(np.linspace(0, dependence.n_clusters - 1, _MOST_CLUSTERS_DRAWN).round().astype(int))
    means = np.bincount(dependence.codes, residuals) / dependence.sizes
    drawn = drawn[np.argsort(means[drawn], kind="stable")]
    place = np.zeros(dependence.n_clusters)
    place[drawn] = np.arange(len(drawn)) + 1
    rows = place[dependence.codes] > 0
    line = Line("Mean of each cluster", place[drawn], means[drawn])
    caption = (
        "Each column of points is one cluster. If rows were independent, the columns would lie at much one height."
    )
    title = f"Clusters by {dependence.cluster}, sorted by their mean residual"
    return Picture(title, "Residual", place[dependence.codes][rows], residuals[rows], caption, (line,))
