"""Fitting each part by itself, so that whatever the engine is, no two parts are blended."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fmt_core._engines.interpolant import Answer, Interpolant, Places, Wanted, joined_leaves
from fmt_core._engines.regions import Region
from fmt_core._engines.samples import PlainSamples
from fmt_core._system.diagnostic import Diagnostic
from fmt_core._system.workers import Progress, Workers
from fmt_core._tree.fit import Fit
from fmt_core._tree.leaves import Leaves

# Parts of fewer samples are fitted side by side, as one of them is too little to share out.
_SMALL = 1000


@dataclass(frozen=True, eq=False)
class ByParts(Interpolant):
    """An interpolant for each part of a `region`, which says what is covered and which answers."""

    parts: tuple[Interpolant, ...]
    region: Region

    def answer(self, places: Places, wanted: Wanted) -> Answer:
        answer, numbers = (
            Answer.blank(len(places), self.width, wanted),
            wanted._replace(covered=False),
        )
        if not wanted.has_numbers:
            answer.covered = self.region.covers(places.points)
            return answer
        if wanted.covered:
            owners, answer.covered = self.region.locate(places)
        else:
            owners = self.region.parts_at(places)
        if places.parts is not None:
            owners = np.where(places.parts >= 0, places.parts, owners)
        for part, rows in _grouped(owners):
            answer.put(rows, self.parts[part].answer(Places(places.points[rows]), numbers))
        return answer

    @property
    def width(self) -> int:
        return self.parts[0].width

    @property
    def box(self) -> np.ndarray:
        return self.region.box if self.parts[1:] else self.parts[0].box

    def octrees(self) -> tuple[Fit, ...]:
        return tuple(fit for part in self.parts for fit in part.octrees())

    def at_depth(self, depth: int) -> Self:
        return replace(self, parts=tuple(part.at_depth(depth) for part in self.parts))

    def leaves(self) -> Leaves:
        return joined_leaves(part.leaves() for part in self.parts)

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        return tuple(dict.fromkeys(doubt for part in self.parts for doubt in part.warnings))

    @property
    def queries_per_task(self) -> int:
        return self.parts[0].queries_per_task

    @property
    def n_parts(self) -> int:
        return len(self.parts)

    def parts_at(self, places: Places) -> np.ndarray:
        return self.region.parts_at(places)

    @property
    def heeds_sides(self) -> bool:
        return len(self.parts) > 1 and self.region.heeds_sides


def _grouped(owners: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each number that stands in `owners`, with the rows in which it does."""
    order = np.argsort(owners, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1):
        yield int(owners[rows[0]]), rows


def fit_each(
    samples: PlainSamples,
    members: list[np.ndarray],
    fit: Callable[[PlainSamples, Progress | None], Interpolant],
    progress: Progress | None,
) -> tuple[Interpolant, ...]:
    """The `fit` of each part, whose `members` are its rows of the `samples`."""
    counts = np.array(list(map(len, members)))
    shares, small = counts / counts.sum(), np.flatnonzero(counts < _SMALL).tolist()
    on_one_thread = replace(samples, settings=replace(samples.settings, workers=1))
    done = float(shares[small].sum())
    with Workers(samples.settings.workers, progress) as workers:
        fits = workers.map(lambda part: fit(on_one_thread.at(members[part]), None), small, done)
        fitted = dict(zip(small, fits, strict=True))
    for part in np.flatnonzero(counts >= _SMALL).tolist():

        def advance(fraction: float, done: float = done, share: float = shares[part]) -> object:
            return progress and progress(min(done + fraction * share, 1.0))

        fitted[part] = fit(samples.at(members[part]), advance)
        done += shares[part]
    return tuple(fitted[part] for part in range(len(members)))
