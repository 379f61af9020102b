"""One chain's record, in bounded memory: sums by batch, visits by model, and a thinned set of draws."""

from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.methods.sampler import Block
from varsel_engine.numerics.jit import inline, kernel
from varsel_engine.numerics.linear import add_scaled, copy

_BATCHES = 64
_FIRST_MODELS, _MOST_MODELS, _MOST_MODEL_WORDS = 2**11, 2**17, 2**19
_DRAWS, _BATCH_SIZE, _MODELS, _INDEXED, _CURRENT, _KEY, _SIZE = range(7)


class Visits(NamedTuple):
    """Models in order of first visit. A key is the exclusive or of a random number for each term in."""

    keys: Ints
    words: Ints
    """The indicators, 64 to a word."""
    counts: Ints
    arrivals: Ints


class _Counts(NamedTuple):
    numbers: Ints
    batches: Floats
    switches: Ints
    times_in: Ints
    sizes: Ints
    gamma: Flags
    words: Ints
    term_keys: Ints
    lookup: Ints
    """Open addressing: positions in `Visits`, or −1."""


class Record(NamedTuple):
    """A tally at one moment. Later draws leave it unchanged."""

    draws: int
    batch_size: int
    batches: Floats
    """The sums of the chances in each complete batch."""
    total: Floats
    switches: Ints
    times_in: Ints
    sizes: Ints
    """The number of draws with each number of terms in."""
    visits: Visits
    complete: bool
    thinning: int
    thinned: Block


class Tally:
    def __init__(self, terms: int, beta_width: int, most_thinned: int) -> None:
        words = (terms + 63) // 64
        self._most_models = min(_MOST_MODELS, 1 << (_MOST_MODEL_WORDS // words).bit_length())
        capacity = min(_FIRST_MODELS, self._most_models)
        self._visits = _no_visits(capacity, words)
        self._counts = _Counts(
            np.array([0, 1, 0, 0, -1, 0, 0]),
            np.zeros((_BATCHES, terms)),
            np.zeros(terms, dtype=np.int64),
            np.zeros(terms, dtype=np.int64),
            np.zeros(terms + 1, dtype=np.int64),
            np.zeros(terms, dtype=bool),
            np.zeros(words, dtype=np.int64),
            np.random.default_rng(0).integers(2**63, size=terms),
            np.full(2 * capacity, -1),
        )
        self._thinned = Block(
            np.zeros((most_thinned, terms), dtype=bool),
            np.zeros((most_thinned, 0)),
            np.zeros((most_thinned, beta_width)),
            np.zeros(most_thinned),
        )
        self._thinning, self._complete = 1, True

    def add(self, block: Block) -> None:
        self._thin(block, int(self._counts.numbers[_DRAWS]))
        done = _count(self._counts, self._visits, block.gamma, block.chance)
        while done < len(block.gamma):
            self._grow_or_prune()
            done += _count(self._counts, self._visits, block.gamma[done:], block.chance[done:])

    def _thin(self, block: Block, before: int) -> None:
        while before + len(block.gamma) > self._thinning * len(self._thinned.gamma):
            # New arrays, since earlier records hold views of the old ones.
            self._thinned = Block._make(np.concatenate([part[::2], np.zeros_like(part[::2])]) for part in self._thinned)
            self._thinning *= 2
        place, picked = -(-before // self._thinning), slice(-before % self._thinning, None, self._thinning)
        for name in ("gamma", "beta", "variance"):
            values = getattr(block, name)[picked]
            getattr(self._thinned, name)[place : place + len(values)] = values

    def _grow_or_prune(self) -> None:
        """A larger table of models, or at the limit, one without the rarer half."""
        held = len(self._visits.keys)
        self._complete = held < self._most_models
        kept = np.arange(held) if self._complete else np.argsort(self._visits.counts, kind="stable")[held // 2 :]
        capacity = min(4 * held, self._most_models)
        old, self._visits = self._visits, _no_visits(capacity, len(self._counts.words))
        for new_part, old_part in zip(self._visits, old, strict=True):
            new_part[: len(kept)] = old_part[kept]
        self._counts = self._counts._replace(lookup=np.full(2 * capacity, -1))
        self._counts.numbers[[_MODELS, _INDEXED]] = len(kept), 0
        if not self._complete:
            self._counts.numbers[_CURRENT] = -1

    def record(self) -> Record:
        counts = self._counts
        draws, batch_size, models = map(int, counts.numbers[[_DRAWS, _BATCH_SIZE, _MODELS]])
        keys, words, visits, arrivals = (part[:models] for part in self._visits)
        return Record(
            draws,
            batch_size,
            counts.batches[: draws // batch_size].copy(),
            counts.batches.sum(axis=0),
            counts.switches.copy(),
            counts.times_in + draws * counts.gamma,
            counts.sizes.copy(),
            Visits(keys, words, visits.copy(), arrivals.copy()),
            self._complete,
            self._thinning,
            Block._make(part[: -(-draws // self._thinning)] for part in self._thinned),
        )


def _no_visits(capacity: int, words: int) -> Visits:
    keys, counts, arrivals = np.zeros((3, capacity), dtype=np.int64)
    return Visits(keys, np.zeros((capacity, words), dtype=np.int64), counts, arrivals)


@inline
def _place(index: Ints, keys: Ints, key: int) -> int:
    place = key & (len(index) - 1)
    while index[place] >= 0 and keys[index[place]] != key:
        place = (place + 1) & (len(index) - 1)
    return place


@kernel
def _count(counts: _Counts, visits: Visits, gammas: Flags, chances: Floats) -> int:
    """Returns how many draws were counted, which is fewer than all if the table of models filled up."""
    numbers, index, batches = counts.numbers, counts.lookup, counts.batches
    for model in range(numbers[_INDEXED], numbers[_MODELS]):
        index[_place(index, visits.keys, visits.keys[model])] = model
    numbers[_INDEXED] = numbers[_MODELS]
    for draw in range(len(gammas)):
        if numbers[_MODELS] == len(visits.keys):
            return draw
        gamma, number = gammas[draw], numbers[_DRAWS]
        for term in range(len(gamma)):
            if gamma[term] != counts.gamma[term]:
                change = 1 if gamma[term] else -1
                counts.gamma[term] = gamma[term]
                counts.switches[term] += number > 0
                counts.times_in[term] -= change * number
                counts.words[term >> 6] ^= 1 << (term & 63)
                numbers[_KEY] ^= counts.term_keys[term]
                numbers[_SIZE] += change
                numbers[_CURRENT] = -1
        if numbers[_CURRENT] < 0:
            place = _place(index, visits.keys, numbers[_KEY])
            if index[place] < 0:
                index[place] = numbers[_MODELS]
                visits.keys[index[place]] = numbers[_KEY]
                copy(visits.words[index[place]], counts.words)
                numbers[_MODELS] = numbers[_INDEXED] = numbers[_MODELS] + 1
            numbers[_CURRENT] = index[place]
            visits.arrivals[index[place]] += 1
        visits.counts[numbers[_CURRENT]] += 1
        counts.sizes[numbers[_SIZE]] += 1
        if number == _BATCHES * numbers[_BATCH_SIZE]:
            for batch in range(_BATCHES):
                for term in range(len(gamma)):
                    paired = 2 * batch < _BATCHES
                    batches[batch, term] = batches[2 * batch, term] + batches[2 * batch + 1, term] if paired else 0.0
            numbers[_BATCH_SIZE] *= 2
        add_scaled(batches[number // numbers[_BATCH_SIZE]], chances[draw], 1.0)
        numbers[_DRAWS] += 1
    return len(gammas)
