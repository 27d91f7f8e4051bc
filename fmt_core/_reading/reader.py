"""The public reader."""

import os
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from fmt_core._reading.between_steps import between_steps
from fmt_core._reading.errors import ReadError
from fmt_core._reading.field_kinds import labels_by_values_alone, with_fractions
from fmt_core._reading.files.source import Mesh, Request, Series, single
from fmt_core._reading.files.unpacking import check_unpacked
from fmt_core._reading.meaning.angles import checked_system
from fmt_core._reading.meaning.coordinates import Columns, choose_coordinates
from fmt_core._reading.meaning.missing import Missing, MissingValues
from fmt_core._reading.meaning.names import find_name
from fmt_core._reading.opening.sources import PREVIEW_ROWS, is_upload, opened
from fmt_core._reading.opening.upload import confined
from fmt_core._reading.samples import Samples
from fmt_core._reading.selection import select_samples
from fmt_core._reading.tables.mesh import table_of_mesh
from fmt_core._reading.tables.series import TOGETHER, choice_note, position_of, steps_around
from fmt_core._reading.tables.stacked import split_sets
from fmt_core._reading.tables.table import Table
from fmt_core._system import remedies
from fmt_core._system.arguments import bad_value
from fmt_core._system.diagnostic import Diagnostic
from fmt_core._system.warning import SamplingWarning


def read_samples(
    source: Any = None,
    coords: Columns | None = None,
    fields: Columns | None = None,
    missing: MissingValues | None = None,
    time: float | str | None = None,
    *,
    system: str | None = None,
    path: str | os.PathLike[str] | None = None,
) -> Samples:
    """Read scattered samples from a file, a mesh, a DataFrame or an xarray object.

    Parameters
    ----------
    source : path-like, PyVista data set, DataFrame, xarray object, or open binary file
        It is never changed. An open file is not trusted: it can refer to no other file, and has the
        limits of an upload. Its `name` gives its suffix.
    coords : sequence of str or int, optional
        The three coordinate columns, or two for a plane. By default they are found by name. Where
        the columns have no names, they are the first three that look like coordinates.
    fields : str or sequence of str or int, optional
        The fields to keep; by default, all. "V[0]" is a component and "|V|" a magnitude.
    missing : float, str or sequence of them, optional
        What marks a missing value, besides an empty cell, NaN, infinity and words like "N/A".
    time : float or str, optional
        Which of several data sets to take; by default, the first. It is one of `Samples.times`, or
        else a position from 0, or "last". "#2" is always a position, and "together" keeps all the
        rows of a table. Any other time between two steps is interpolated.
    system : {"cartesian", "axisymmetric", "cylindrical", "spherical", "geographic"}, optional
        What the coordinates are; by default, their names tell. The last three may end in "-degrees"
        or "-radians".
    path : path-like, optional
        Another name for `source`.

    Returns
    -------
    Samples
        Its `notes` say what was chosen, skipped and dropped.

    Raises
    ------
    ReadError
        A `ValueError`, if the source is damaged or ambiguous. It names the cause and the remedy.

    Warns
    -----
    SamplingWarning
        For each choice that may be wrong.

    Notes
    -----
    A column's name may be given in any case and without its unit. An integer is an index from 0.
    """
    if (source is None) == (path is None):
        raise TypeError("read_samples takes one source: a path, a mesh, a table or an open file")
    source = path if source is None else source
    reading = _Reading.of(coords, fields, missing, time, system)
    if is_upload(source):
        samples: Samples = confined(source, reading.one, reading.request)
    else:
        samples = reading.one(source, reading.request)
    for doubt in samples.doubts:
        warnings.warn(doubt, SamplingWarning, stacklevel=2)
    return samples


def read_steps(
    source: Any,
    coords: Columns | None = None,
    fields: Columns | None = None,
    missing: MissingValues | None = None,
    system: str | None = None,
) -> Iterator[Samples]:
    """Each data set of `source` in turn. A file is parsed once, and no doubt is warned of."""
    reading = _Reading.of(coords, fields, missing, None, system)
    if is_upload(source):
        return iter(confined(source, reading.all, reading.request))
    return reading.each(source, reading.request)


@dataclass(frozen=True)
class _Reading:
    """The caller's options, checked."""

    coords: Columns | None
    fields: Columns | None
    time: object
    system: str | None
    request: Request

    @classmethod
    def of(cls, coords: Any, fields: Any, missing: Any, time: object, system: Any) -> "_Reading":
        named = checked_columns("coords", coords), checked_columns("fields", fields)
        request = Request(*named, Missing.of(missing))
        return cls(coords, fields, time, checked_system(system), request)

    @np.errstate(all="ignore")
    def one(self, source: Any, request: Request) -> Samples:
        with opened(source, request) as whole:
            series, notes = self._split(whole)
            try:
                position = position_of(self.time, series)
            except ReadError:
                if (around := steps_around(self.time, series)) is None:
                    raise
                before, after = (self._samples(series, at, notes, request) for at in around[:2])
                return between_steps(before, after, around[2], str(self.time).strip())
            return self._step(series, position, notes, request, {})

    def each(self, source: Any, request: Request) -> Iterator[Samples]:
        with opened(source, request) as whole:
            series, notes = self._split(whole)
            fractional: dict[int, set[str]] = {}
            for position in range(len(series.times) or 1):
                yield self._step(series, position, notes, request, fractional)

    def all(self, source: Any, request: Request) -> list[Samples]:
        return list(self.each(source, request))

    @np.errstate(all="ignore")
    def _split(self, series: Series) -> tuple[Series, list[Diagnostic]]:
        """A table that holds several data sets, as a series of them."""
        if series.times:
            return series, []
        table = series.read(0)
        if isinstance(table, Mesh) or not table.stacked or self.time == TOGETHER:
            return single(table), []
        with previewing(table):
            chosen, points = choose_coordinates(table, self.coords, [])
        spared = set(chosen)
        for wanted in self.request.fields:
            with suppress(ValueError):
                spared.add(find_name(wanted, list(table.columns)))
        sets, notes = split_sets(table, points, spared, self.time is not None)
        return sets or single(table), notes

    def _step(
        self,
        series: Series,
        position: int,
        notes: list[Diagnostic],
        request: Request,
        fractional: dict[int, set[str]],
    ) -> Samples:
        """The samples of one step, with a mark on the fields that only seem to be labels in it.

        An initial condition is often a few round numbers. The far end of the series then shows
        that it is an amount. `fractional` keeps what was found there, by the step's position.
        """
        samples, last = self._samples(series, position, notes, request), len(series.times) - 1
        if last < 1 or not (seeming := labels_by_values_alone(samples)):
            return samples
        other = 0 if position == last else last
        if other not in fractional:
            fractional[other] = set()
            with suppress(ValueError):  # A step says what is wrong with it when it is taken.
                fractional[other] = with_fractions(self._samples(series, other, notes, request))
        return replace(
            samples, _amounts=tuple(name for name in seeming if name in fractional[other])
        )

    @np.errstate(all="ignore")  # A file may hold infinities, which are dropped as missing.
    def _samples(
        self, series: Series, position: int, notes: list[Diagnostic], request: Request
    ) -> Samples:
        content = series.read(position)
        table = table_of_mesh(content, request) if isinstance(content, Mesh) else content
        check_unpacked(8 * sum(column.size for column in table.columns.values()), request.limit)
        if len(series.times) > 1:
            notes = [choice_note(series, position), *notes]
        with previewing(table):
            samples = select_samples(
                table.noting(*notes), self.coords, self.fields, request.missing, self.system
            )
        if not series.times:
            return samples
        return replace(samples, times=series.times, time=series.times[position])


@contextmanager
def previewing(table: Table) -> Iterator[None]:
    """Give an error the table's first rows, from which a person can choose its columns."""
    try:
        yield
    except ReadError as error:
        error.columns = tuple(table.columns)
        cells = [map(str, column[:PREVIEW_ROWS].tolist()) for column in table.columns.values()]
        error.rows = [[cell[:80] for cell in row] for row in zip(*cells, strict=True)]
        raise


def checked_columns(name: str, columns: object) -> tuple[str, ...]:
    if columns is None or isinstance(columns, str):
        return () if columns is None else (columns,)
    if not (
        isinstance(columns, Collection) and all(isinstance(c, str | Integral) for c in columns)
    ):
        remedy = remedies.pass_instead("names of columns, or a list of their indices")
        raise ReadError(bad_value(name, repr(columns), remedy), name)
    return tuple(column for column in columns if isinstance(column, str))
