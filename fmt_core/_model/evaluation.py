"""Asking an interpolant at many places, a chunk at a time, so that memory stays bounded."""

from collections.abc import Callable

import numpy as np

from fmt_core._engines.interpolant import Answer, Interpolant, Places, Wanted
from fmt_core._system.workers import Progress, Workers, spans

# A task takes its full number of places if there are at most this many columns, and else fewer.
_USUAL_WIDTH = 8


def in_chunks(
    interpolant: Interpolant,
    count: int,
    places_of: Callable[[slice], Places],
    wanted: Wanted,
    take: Callable[[slice, Answer], object],
    workers: int | None,
    progress: Progress | None = None,
) -> None:
    """Answer what is `wanted` at `count` places, on several threads.

    `places_of` gives a run of the places, and `take` is given the answer for that run.
    """

    def answer(rows: slice) -> None:
        take(rows, interpolant.answer(places_of(rows), wanted))

    size = interpolant.queries_per_task * _USUAL_WIDTH // max(interpolant.width, _USUAL_WIDTH)
    if wanted.covered:  # Among bare samples that costs more than a value.
        size //= 2
    chunks = spans(0, count, max(size, 1))
    if len(chunks) == 1:
        answer(chunks[0])
    elif chunks:
        # Search trees are built on first use. One place builds them once, and not on each thread.
        interpolant.answer(places_of(slice(0, 1)), wanted)
        with Workers(workers, progress) as pool:
            pool.run(answer, chunks, 1.0)


def answer_at(
    interpolant: Interpolant,
    places: Places,
    wanted: Wanted,
    workers: int | None,
    progress: Progress | None = None,
) -> Answer:
    """The whole answer at `places`, of which there may be none."""
    whole = Answer.blank(len(places), interpolant.width, wanted)
    in_chunks(interpolant, len(places), places.__getitem__, wanted, whole.put, workers, progress)
    return whole


def parts_at(interpolant: Interpolant, places: Places, workers: int | None) -> np.ndarray:
    """The part that answers at each of `places`."""
    chunks = spans(0, len(places), interpolant.queries_per_task)
    with Workers(workers) as pool:
        found = pool.map(lambda rows: interpolant.parts_at(places[rows]), chunks)
        return np.concatenate([np.empty(0, np.intp), *found])
