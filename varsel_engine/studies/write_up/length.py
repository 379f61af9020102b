"""The limit on the length of a section."""

from collections.abc import Iterable

from varsel_engine.base import in_words, shortened

MOST_WORDS = 149


def first_that_fits(drafts: Iterable[Iterable[str]], ending: str) -> str:
    """Each draft is a list of sentences, and is shorter than the one before.

    If none fits, the last one loses sentences from its end, and `ending` says where to find the rest.
    """
    for draft in drafts:
        sentences = list(filter(None, draft))
        if _words(sentences) <= MOST_WORDS:
            return " ".join(sentences)
    while _words([*sentences, ending]) > MOST_WORDS:
        sentences.pop()
    return " ".join([*sentences, ending])


def _words(sentences: Iterable[str]) -> int:
    return sum(len(sentence.split()) for sentence in sentences)


def named(names: Iterable[object], most: int) -> str:
    return in_words((shortened(str(name), 40) for name in names), most)
