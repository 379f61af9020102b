"""The designs, problems and fits that have been computed on one table."""

from collections.abc import Callable, Hashable
from copy import copy
from typing import TypeVar
from weakref import WeakKeyDictionary

from varsel_engine.analysis import Analysis
from varsel_engine.base import Caution
from varsel_engine.design import Design, Noticed
from varsel_engine.problem import Problem, build_problem, design_of, design_settings, with_dependence_warning
from varsel_engine.table import leakage_warnings
from varsel_ui.state.data import Data
from varsel_ui.state.fitting import Fitting

Value = TypeVar("Value")
_KEPT_DESIGNS = 2
_KEPT_PROBLEMS = 6
_KEPT_FITS = 3


class TableCache:
    """A cache of the latest few of each. Use it from the page's thread, never from a job."""

    def __init__(self, data: Data) -> None:
        self.data = data
        self.fits: dict[Hashable, Fitting] = {}
        """The fits, keyed by their analysis with its default priors filled in."""
        self.guessed_dependence: Noticed | None = None
        """The finding from which the clusters and the time order of an upload were guessed."""
        self._designs: dict[Hashable, Design] = {}
        self._problems: dict[Hashable, Problem] = {}
        self._leakage: WeakKeyDictionary[Design, list[Caution]] = WeakKeyDictionary()

    def design(self, analysis: Analysis) -> Design:
        key = design_settings(analysis)
        design = _cached(self._designs, key, lambda: design_of(self.data.table, analysis), _KEPT_DESIGNS)
        # A design is as large as the table, and a problem would keep alive one that has been dropped.
        for stale, problem in list(self._problems.items()):
            if problem.design not in self._designs.values():
                self._problems.pop(stale, None)
        return design

    def problem(self, analysis: Analysis) -> Problem:
        def build() -> Problem:
            return with_dependence_warning(self.data.table, build_problem(self.design(analysis), analysis))

        return _cached(self._problems, analysis, build, _KEPT_PROBLEMS)

    def fitting(self, analysis: Analysis) -> Fitting:
        problem = self.problem(analysis)
        return _cached(self.fits, problem.analysis, lambda: Fitting(problem), _KEPT_FITS)

    def leakage(self, analysis: Analysis) -> list[Caution]:
        """A warning for each column used that may be the response under another name."""
        design = self.design(analysis)
        if design not in self._leakage:
            response, *others = design.response_columns
            found = [] if others else leakage_warnings(self.data.table, response, design.predictor_columns)
            self._leakage[design] = found
        return self._leakage[design]

    def without_fits(self) -> "TableCache":
        """A copy for another workspace. A fit can be lengthened, so it must have one owner."""
        new = copy(self)
        new._designs = self._designs.copy()
        new._problems = self._problems.copy()
        new._leakage = self._leakage.copy()
        new.fits = {}
        return new


def _cached(cache: dict[Hashable, Value], key: Hashable, make: Callable[[], Value], most: int) -> Value:
    """Looks up a key in a least-recently-used cache."""
    value = cache[key] = cache.pop(key, None) or make()
    for stale in list(cache)[:-most]:
        cache.pop(stale, None)
    return value
