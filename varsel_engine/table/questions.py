"""The doubts about what cells mean, which the user can settle in `reading.meanings`."""

from typing import NamedTuple


class Answer(NamedTuple):
    button: str
    effect: str
    """A sentence that says what was done, for when this answer is the reader's own guess."""


class Question(NamedTuple):
    kind: str
    """The kind of its warning."""
    doubt: str
    """The words after the quoted cell in the warning. A question about the whole file has its own, and none here."""
    answers: dict[str, Answer]


QUESTIONS = {
    "limit": Question(
        "beyond_limit",
        "may say only that the value lies beyond a limit.",
        {
            "limit": Answer(
                "Use the limit itself",
                "The limit itself was used. That understates the spread, and in a response it flattens every slope.",
            ),
            "half": Answer("Use half of a lower limit", "Half of the limit was used."),
            "missing": Answer(
                "Leave them missing", "Such cells became missing, and are never filled in, as they are not random."
            ),
        },
    ),
    "sign": Question(
        "doubtful_sign",
        "could be a negative number, or a positive one with a mark, as for an open-ended class.",
        {
            "positive": Answer("Read them as positive", "Such cells were read as positive."),
            "negative": Answer("Read them as negative", "Such cells were read as negative."),
        },
    ),
    "dash": Question(
        "dash_for_zero",
        "could mean zero, as in accounts, or that the value is missing.",
        {
            "zero": Answer("Read them as zero", "Such cells were read as zero."),
            "missing": Answer("Read them as missing", "Such cells became missing."),
        },
    ),
    "letters": Question(
        "lettered_codes",
        "could be a number with a footnote's mark, or a code.",
        {
            "drop": Answer("Keep the numbers, without the marks", "The marks were dropped and the numbers were kept."),
            "labels": Answer("Read the column as labels", "The column was read as labels."),
            "missing": Answer("Read the marked cells as missing", "The marked cells became missing."),
        },
    ),
    "time": Question(
        "duration",
        "could be a duration or a time of day.",
        {
            "seconds": Answer("A duration that ends in seconds", "It was read as a duration, in seconds."),
            "minutes": Answer("Hours and minutes", "It was read as hours and minutes, in minutes."),
            "text": Answer("A time of day, kept as text", "It was kept as text, like any time of day."),
        },
    ),
    "blank": Question(
        "tick_box",
        "is the only value, so a blank could be an unticked box, or a missing answer.",
        {
            "unticked": Answer("Blanks are unticked", "A tick was read as 1, and a blank as 0."),
            "missing": Answer("Blanks are missing", "The blanks stayed missing."),
        },
    ),
    "same_label": Question(
        "shared_label",
        "labels more than one code, which could be one group or several.",
        {
            "apart": Answer("Keep the codes apart", "Each code was kept as a level of its own."),
            "merged": Answer("Merge the codes", "The codes were merged."),
        },
    ),
    "period": Question(
        "period",
        "is stored as a count of weeks, months, quarters or years.",
        {
            "date": Answer("Read it as a date", "It was read as the date on which the period starts."),
            "count": Answer("Use the count, as a trend", "The count was kept."),
        },
    ),
    "hidden_rows": Question(
        "hidden_rows",
        "",
        {
            "keep": Answer("Use the hidden rows", "Hidden rows were read with the others."),
            "skip": Answer("Leave out the hidden rows", "They were left out."),
        },
    ),
    "weight": Question(
        "declared_weight",
        "",
        {"ignore": Answer("Count each row once", "Each row was counted once.")},
    ),
}
