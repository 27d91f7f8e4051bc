"""Tecplot's ASCII files: the zones of one time are joined, and each time is a data set."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from fmt_core._reading.backends.tecplot_cells import layout_of
from fmt_core._reading.backends.tecplot_zone import Zone, read_zone
from fmt_core._reading.files.source import File, Request, Series, Time, series_of
from fmt_core._reading.meaning.coordinates import choose_coordinates
from fmt_core._reading.meaning.missing import Missing
from fmt_core._reading.meaning.names import spelled_axes
from fmt_core._reading.tables.mesh import AT_CENTRES, averaging_note, wants_only
from fmt_core._reading.tables.table import Table, joined, unique_names
from fmt_core._reading.text.cells import MISSING_WORDS, time_in
from fmt_core._system.diagnostic import Diagnostic, Doubt, as_diagnostic, refusal
from fmt_core._system.limits import TooLargeError
from fmt_core._system.phrases import counted, listed

_VARIABLES = re.compile(r'^[ \t]*VARIABLES\s*(?:=|(?="))', re.I | re.M)
_ZONE = re.compile(r"^[ \t]*ZONE\b", re.I | re.M)
_RECORD = re.compile(
    r"^[ \t]*(?:ZONE|TEXT|GEOMETRY|CUSTOMLABELS|\w*AUXDATA|TITLE|FILETYPE|VARIABLES)\b", re.I | re.M
)
# Some programs write the whole header on one line.
_FIRST_LINE = re.compile(r"^[ \t]*(?:TITLE|VARIABLES)\b.*", re.I | re.M)
_JOINED = re.compile(
    r'("[^"\n]*")|(?<=[\s,"])(?=VARIABLES\s*=|ZONE[\s,]+\w+\s*=|(?:DATASET|VAR)AUXDATA\s)', re.I
)
_VALUES = re.compile(r'^[ \t]*(?:[-+]?\.?[0-9]|nan\b)(?![^\n]*[=")\]])', re.I | re.M)


def _unjoined(text: str) -> str:
    return _FIRST_LINE.sub(lambda line: _JOINED.sub(lambda at: at[1] or "\n", line[0]), text)


def recognises(file: File) -> bool:
    if not re.search(r"(?i)ZONE", file.head):
        return False
    start = _unjoined(file.head)
    is_blocks = re.search(r"(?im)^[ \t]*ZONE\b.*=\s*(?:FE)?BLOCK", start)
    return bool(_ZONE.search(start) and (is_blocks or _VARIABLES.search(start)))


def _until_record(text: str) -> str:
    return _RECORD.split(text, maxsplit=1)[0]


def _zones(file: File) -> tuple[list[str], list[Zone]]:
    text = re.sub(r"(?m)^[ \t]*#.*", "", _unjoined(file.text()))
    declared = _until_record([*_VARIABLES.split(text, maxsplit=1), ""][1])
    words = re.findall(r"""\"([^"]*)"|'([^']*)'|([^\s,]+(?: ?[\[(][^\])]*[\])])?)""", declared)
    if not (names := unique_names("".join(word) for word in words)):
        raise ValueError("it is a Tecplot file that names no VARIABLES; name each column there")
    zones: list[Zone] = []
    blanks, size = MISSING_WORDS.union(file.request.missing.words), 0
    for number, zone in enumerate(_ZONE.split(text)[1:], 1):
        start = _VALUES.search(zone, zone.find("\n") + 1)
        head = zone[: start.start() if start else len(zone)]
        try:
            zones.append(
                read_zone(head, _until_record(zone[len(head) :]), len(names), zones, blanks)
            )
        except TooLargeError:
            raise
        except ValueError as error:
            fault = as_diagnostic(error)
            predicate = fault.arguments["predicate"] if fault.code == "faulty-numbers" else fault
            raise refusal(
                "in-zone", "zone {number} {predicate}", number=number, predicate=predicate
            ) from None
        size += zones[-1].n_nodes * len(names)
        file.require_room(size)
    if not zones:
        raise ValueError("it is a Tecplot file with no ZONE; export it whole")
    return names, zones


def _sets(names: list[str], zones: list[Zone]) -> tuple[dict[Time, list[Zone]], str]:
    """Zones are of one time if they say so. Failing that, a zone's points again are a new time."""
    titled = [time_in(zone.title) for zone in zones]
    if None not in titled and len({zone.time for zone in zones}) == 1:
        zones = [replace(z, time=time, strand="") for z, time in zip(zones, titled, strict=True)]
    times = sorted({zone.time for zone in zones if zone.time is not None})
    if len(times) > 1:
        lasting = [zone for zone in zones if zone.time is None or zone.strand == "0"]
        if {zone.strand for zone in zones} == {"0"}:
            lasting = [zone for zone in zones if zone.time is None]
        sets: dict[Time, list[Zone]] = {time: list(lasting) for time in times}
        kept = set(map(id, lasting))
        for zone in zones:
            if zone.time is not None and id(zone) not in kept:
                sets[zone.time].append(zone)
        return sets, "time"
    axes = [names.index(name) for name in spelled_axes(names)] or [0, 1, 2][: len(names)]
    groups: list[list[Zone]] = []
    counts: dict[int, int] = {}
    for zone in zones:
        key = hash(tuple(b"" if (v := zone.values[axis]) is None else v.tobytes() for axis in axes))
        counts[key] = turn = counts.get(key, -1) + 1
        groups += [[]] if turn == len(groups) else []
        groups[turn].append(zone)
    if len(set(map(len, groups))) > 1:  # A boundary that two blocks share is no new time.
        groups = [zones]
    titles = unique_names(group[0].title or f"zone {n}" for n, group in enumerate(groups, 1))
    return dict(zip(titles, groups, strict=True)), "zone"


def _columns(
    names: list[str], zone: Zone, at_cells: bool, missing: Missing
) -> dict[str, np.ndarray]:
    """The zone's variables, all at its nodes or all at its cells' centres."""
    columns = {}
    for index, (name, values) in enumerate(zip(names, zone.values, strict=True)):
        if values is not None and (index in zone.centred) != at_cells:
            if zone.corners is None:
                raise ValueError("a cell-centred zone has no cells of its own; export it whole")
            weights = zone.corners if at_cells else zone.corners.T
            values = values if at_cells else missing.blanked(values)
            with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
                values = weights @ values / weights.sum(axis=1)
        if values is not None:
            columns[name] = values
    return columns


def _joined(names: list[str], zones: list[Zone], at_cells: bool, missing: Missing) -> Table:
    parts = [part for zone in zones if (part := _columns(names, zone, at_cells, missing))]
    columns = joined(parts, [len(next(iter(part.values()))) for part in parts])
    columns = {name: columns[name] for name in names if name in columns}
    return Table(columns, at_cells=at_cells, layout_at=partial(layout_of, names, zones, at_cells))


def _table(names: list[str], zones: list[Zone], request: Request) -> Table:
    celled = [zone for zone in zones if zone.centred]
    centred = [name for i, name in enumerate(names) if any(i in zone.centred for zone in celled)]
    at_nodes = partial(_joined, names, zones, False, request.missing)
    if not celled:
        table = replace(at_nodes(), stacked=True)
    else:
        table = cells = _joined(names, celled, True, request.missing)
        coords, _ = choose_coordinates(
            cells, request.coords[0] if len(request.coords) == 1 else request.coords or None, []
        )
        nodal = [name for name in cells.columns if name not in centred and name not in coords]
        if (nodal or len(celled) < len(zones)) and not wants_only(centred, request):
            own = {
                name: cells.columns[name] for name in (*coords, *centred) if name in cells.columns
            }
            table = replace(at_nodes(), centred=replace(cells, columns=own, coords=coords))
            table = table.noting(averaging_note(centred))
        elif request.is_target and not set(coords) & set(centred):
            table = replace(at_nodes(), centred=cells)
        else:
            table = cells.noting(AT_CENTRES)
    notes = (
        [Diagnostic("zones-joined", "Joined {zones}.", zones=counted(len(zones), "zone"))]
        if zones[1:]
        else []
    )
    if passive := [name for name in names if name not in table.columns]:
        notes.append(
            Diagnostic(
                "passive-left-out", "Left out, for being passive: {names}.", names=listed(passive)
            )
        )
    if any(zone.is_unsure for zone in zones):
        notes.append(
            Doubt(
                "packing-guessed",
                "The order of its values is a guess; add DATAPACKING to each ZONE.",
            )
        )
    return table.noting(*notes)


def read(file: File) -> Series:
    names, zones = _zones(file)
    sets, noun = _sets(names, zones)
    groups = list(sets.values())
    times = list(sets) if groups[1:] else []
    return series_of(lambda position: _table(names, groups[position], file.request), times, noun)
