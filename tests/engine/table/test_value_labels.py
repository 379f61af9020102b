import numpy as np
import pytest

from varsel_engine.table import is_no_answer
from varsel_engine.table.stored.value_labels import codes_beyond_scale

ENDS = {1: "Ei lainkaan", 5: "Täysin"}
LIKERT = dict(enumerate("abcde", 1))
YES_NO = {1: "Kyllä", 2: "Ei"}


@pytest.mark.parametrize(
    ("answers", "labels", "missing", "doubtful"),
    [
        (range(1, 6), ENDS | {7: "Kieltäytyi", 8: "En osaa valita", 9: "EOS"}, [7, 8, 9], []),
        (range(1, 6), ENDS | {-1: "Ohitettu", 9: "EOS"}, [-1, 9], []),
        (range(1, 6), ENDS | {6: "Don't know"}, [6], []),
        (range(1, 6), ENDS | {6: "EOS"}, [], [6]),
        (range(1, 6), ENDS | {0: "Ei koske"}, [], [0]),
        (range(1, 6), {9: "EOS"}, [9], []),
        (range(1, 8), {1: "Declined a lot", 4: "Not sure", 7: "Improved a lot"}, [], []),
        (range(1, 8), {1: "Unknown", 7: "Famous"}, [], [1]),
        (range(29), {0: "No missing teeth"}, [], []),
        (range(-3, 4), {-3: "Worse", 3: "Better"}, [], []),
        (range(8), {0: "Left", 10: "Right", 77: "a", 88: "b"}, [77, 88], []),
        (range(18, 90), {89: "89 or older", 98: "a", 99: "b"}, [98, 99], []),
        (range(18, 60), {99: "99 or older"}, [], []),
        ([0, 1], {8: "a", 9: "b"}, [8, 9], []),
        ([], YES_NO | {8: "a", 9: "b"}, [8, 9], []),
        ([], YES_NO | {3: "Refused"}, [3], []),
        ([], YES_NO | {9: "Muu"}, [], [9]),
        ([], {1: "Granted", 2: "Refused"}, [], []),
        ([], LIKERT | {8: "a", 9: "b"}, [], [8, 9]),
        ([], {1: "Improved", 2: "Same", 3: "Declined"}, [], []),
        ([], {10: "a", 20: "b", 30: "c"}, [], []),
        ([], {-1: "Against", 0: "Neutral", 1: "For"}, [], []),
    ],
)
def test_codes_beyond_a_scale_are_found_by_position(answers, labels, missing, doubtful):
    values = np.array([*answers, *labels] * 10, float)
    assert codes_beyond_scale(values, labels, ordered=False) == (missing, doubtful)


def test_codes_leave_a_column_that_is_declared_ordinal():
    labels = LIKERT | {8: "a", 9: "b"}
    assert codes_beyond_scale(np.array([*labels] * 10, float), labels, ordered=True) == ([8, 9], [])


def test_only_a_whole_label_means_no_answer():
    assert all(map(is_no_answer, ["Refused", "DK/NA", "9. Don’t know", "N/A", "Weiß nicht", "Prefer not to say"]))
    assert not any(map(is_no_answer, ["Declined a lot", "No missing teeth", "Refused treatment", "No", ""]))
