"""Finds the labelled codes that lie beyond a scale, such as 8 for "Can't choose" beside answers from 1 to 5.

The codes' positions decide, so the labels may be in any language. Wording only settles what the positions leave open.
"""

import re
from collections.abc import Mapping

import numpy as np

from varsel_engine.base import Floats
from varsel_engine.table.cells import cell_text
from varsel_engine.table.values.missing_codes import FarCodes, far_codes, is_no_answer

_USUAL_CODE = re.compile(r"-.*|[6-9]|9+\d|9+\.9+|6{2,}|7{2,}|8{2,}")
_LONGEST_SCALE = 11
_MOST_SHARE_UNLABELLED = 0.05


def are_categories(values: Floats, labels: Mapping[float, str], beyond: FarCodes) -> bool:
    """Whether nearly every answer has a label. If not, the column is a scale with labelled ends, or a quantity."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    answers = ~np.isin(distinct, [*beyond.missing, *beyond.doubtful])
    bare = answers & ~np.isin(distinct, list(labels))
    few_bare = counts[bare].sum() <= _MOST_SHARE_UNLABELLED * counts[answers].sum()
    return bool((answers & ~bare).sum() > bare.sum() and few_bare)


def codes_beyond_scale(values: Floats, labels: Mapping[float, str], ordered: bool) -> FarCodes:
    """The codes among `values` that surely are no answer, and those that may be none."""
    distinct = np.unique(values[~np.isnan(values)])
    far = far_codes(values)
    bare = np.array([code for code in distinct.tolist() if code not in labels and code not in far.missing])
    # Unlabelled values are answers, and so is everything between them. Without any, the longest run of codes is.
    is_labelled_throughout = len(bare) < 2 and (not len(bare) or len(labels) > 3)
    outer = _beyond_run(labels, bare, ordered) if is_labelled_throughout else _beyond_numbers(labels, bare)
    missing = {code for code in far.missing if code not in labels} | set(outer.missing)
    doubtful = {code for code in far.doubtful if code not in labels} | set(outer.doubtful)
    found = FarCodes(*(sorted(codes.intersection(distinct.tolist())) for codes in (missing, doubtful)))
    if len(distinct) - len(found.missing) < 2 and is_labelled_throughout:
        return FarCodes([], [])
    return found


def _beyond_run(labels: Mapping[float, str], bare: Floats, ordered: bool) -> FarCodes:
    """The codes beyond a run of labels. They leave only a scale or a yes/no pair, since elsewhere they do no harm."""
    answers = sorted({code for code, label in labels.items() if not is_no_answer(label)} | set(bare.tolist()))
    if len(answers) < 2:
        return FarCodes([], [])
    runs = np.split(np.array(answers), np.flatnonzero(np.diff(answers) > 1) + 1)
    # Of runs that are equally long, the scale is the one that starts nearest to 1.
    run = max(runs, key=lambda run: (run[0] in (0, 1) and len(run) > 1, len(run), -abs(run[0] - 1)))
    rest = [code for code in answers if code not in run]
    if len(run) < 2 or not all(_USUAL_CODE.fullmatch(cell_text(code)) for code in rest):
        run, rest = np.array(answers), []
    worded = [code for code in labels if code not in answers and not run[0] < code < run[-1]]
    if len(run) == 2 or (ordered and len(run) <= _LONGEST_SCALE):
        # One further code beside a pair could be a third answer, such as "Other".
        unclear = rest if len(run) == 2 and len(rest + worded) == 1 and rest[:1] > [0] else []
        return FarCodes([code for code in rest + worded if code not in unclear], unclear)
    return FarCodes([], rest + worded)


def _beyond_numbers(labels: Mapping[float, str], bare: Floats) -> FarCodes:
    """The codes beyond the unlabelled values. On each side, only the first labelled code can end the scale."""
    found = FarCodes([], [])
    below = sorted((code for code in labels if code < bare.min()), reverse=True)
    above = sorted(code for code in labels if code > bare.max())
    step = max(float(np.diff(bare).max(initial=1)), 1.0)
    adjacent = [_adjacent(below, bare.min(), labels), _adjacent(above, bare.max(), labels)]
    for codes, edge, near, opposite in zip(
        (below, above), (bare.min(), bare.max()), adjacent, adjacent[::-1], strict=True
    ):
        for place, code in enumerate(codes):
            is_usual, label = bool(_USUAL_CODE.fullmatch(cell_text(code))), labels[code]
            is_next = abs(code - edge) <= step
            if is_no_answer(label):
                # Opposite a labelled end, the next code may be the other end, whatever its words.
                could_be_end = place == 0 and is_next and opposite and len(bare) < _LONGEST_SCALE and code >= 0
                (found.doubtful if could_be_end else found.missing).append(code)
            elif place == 0:
                # A label such as "99 or older" names its own value.
                if is_next or not is_usual or cell_text(code) in re.findall(r"-?\d+", label.replace(",", "")):
                    continue
                is_far = abs(code - edge) > np.ptp(bare) / 2 + step or code < 0 <= edge
                (found.missing if is_far else found.doubtful).append(code)
            elif code not in near:
                found.missing.append(code)
            elif len(near) > len(opposite):
                found.doubtful.append(code)
    return found


def _adjacent(codes: list[float], edge: float, labels: Mapping[float, str]) -> list[float]:
    """The labelled answers that go on from `edge` in steps of one. Some ends have two, like "Never" and "Rarely"."""
    return [code for place, code in enumerate(codes, 1) if abs(code - edge) == place and not is_no_answer(labels[code])]
