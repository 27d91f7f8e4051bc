"""Tecplot's ASCII zones. They are streams of values, so a sample may span several lines."""

import math
import re

import numpy as np

from fmt_core._files.reading.table import Table, counted, quoted, unique_names
from fmt_core._files.reading.text.cells import number_in, plain_numbers
from fmt_core._files.reading.unpacking import check_room, check_unpacked

_VARIABLES = re.compile(r"^[ \t]*VARIABLES\s*=", re.I | re.M)
_ZONE = re.compile(r"^[ \t]*ZONE\b", re.I | re.M)
_RECORD = re.compile(
    r"^[ \t]*(?:ZONE|TEXT|GEOMETRY|\w*AUXDATA|TITLE|FILETYPE|VARIABLES)\b", re.I | re.M
)
_JOINED = re.compile(r'"[ \t,]+(?=VARIABLES\s*=|ZONE\s+\w+\s*=)', re.I)
_VALUES = re.compile(r"^[ \t]*(?:[-+]?\.?[0-9]|nan\b)(?![^\n]*=)", re.I | re.M)


class CellCentredError(ValueError):
    """The zones hold more than values at points, which takes a mesh reader."""


def is_tecplot(data: bytes) -> bool:
    start = _JOINED.sub('"\n', data[: 2**16].decode(errors="ignore"))
    return bool(_VARIABLES.search(start) and _ZONE.search(start))


def _until_record(text: str) -> str:
    return _RECORD.split(text, maxsplit=1)[0]


def read_tecplot(data: bytes, blanks: frozenset[str]) -> Table:
    text = re.sub(r"(?m)^[ \t]*#.*", "", _JOINED.sub('"\n', data.decode()))
    declared = _until_record(_VARIABLES.split(text, maxsplit=1)[-1])
    words = re.findall(r"""\"([^"]*)"|'([^']*)'|([^\s,]+(?: ?[\[(][^\])]*[\])])?)""", declared)
    names = unique_names("".join(word) for word in words)
    if not names:
        raise ValueError("its VARIABLES line names nothing; name each column there")
    zones, times = [], set()
    for number, zone in enumerate(_ZONE.split(text)[1:], 1):
        start = _VALUES.search(zone)
        head = zone[: start.start() if start else len(zone)]
        if re.search(r"CELLCENTERED|VARSHARELIST|PASSIVEVARLIST|\bD\s*=\s*\(\s*[0-9]", head, re.I):
            raise CellCentredError(
                f"zone {number} has cell-centred, shared or passive variables; export it with "
                "values at the nodes, in point format"
            )
        unquoted = re.sub(r'"[^"]*"', '""', head).upper()
        settings = dict(re.findall(r"\b(\w+)\s*=\s*([^\s,]+)", unquoted))
        times.add(settings.get("SOLUTIONTIME"))
        body = _until_record(zone[len(head) :])
        zones.append(_zone_rows(f"zone {number}", body, settings, len(names), blanks))
    if len(times - {None}) > 1:
        raise ValueError("its zones are at different solution times; export one time")
    note = f"Joined {counted(len(zones), 'zone')}."
    columns = dict(zip(names, np.concatenate(zones).T, strict=True))
    return Table(columns, (note,) if len(zones) > 1 else ())


def _zone_rows(
    zone: str, body: str, settings: dict[str, str], width: int, blanks: frozenset[str]
) -> np.ndarray:
    nodes = settings.get("N") or settings.get("NODES")
    sizes = [nodes] if nodes else [settings[axis] for axis in "IJK" if axis in settings]
    if not all(size.isdecimal() for size in sizes):
        raise ValueError(f"{zone} has a size that is not a whole number; correct its ZONE line")
    decimal_commas = "." not in body and re.search(r"[0-9],[0-9]\S*[ \t]+-?[0-9]", body[:4096])
    body = body.replace(",", "." if decimal_commas else " ")
    check_room(5 * len(body))
    cells = body.split()
    if "*" in body:  # "3*0.5" repeats a value.
        repeats = (re.fullmatch(r"(?:([0-9]{1,6})\*)?(.+)", cell) for cell in cells)
        pairs = [(int(each[1] or 1), each[2]) for each in repeats if each]
        check_unpacked(16 * sum(times for times, _ in pairs), 2**28)
        cells = [cell for times, cell in pairs for _ in range(times)]
    count = math.prod(map(int, sizes)) if sizes else -(-len(cells) // width)
    if len(cells) < count * width or (len(cells) > count * width and not nodes):
        raise ValueError(
            f"{zone} has {len(cells):,} values where {count:,} points of {width} variables need "
            f"{count * width:,}; check that the file is whole and that VARIABLES names each column"
        )
    values = _numbers(zone, cells[: count * width], blanks)
    packing = settings.get("DATAPACKING") or settings.get("F") or ""
    if "BLOCK" in packing:
        return values.reshape(width, count).T
    if not packing and count and len(body.split("\n", 1)[0].split()) != width:
        raise ValueError(f"{zone} does not say its order; add DATAPACKING=POINT or BLOCK to it")
    return values.reshape(count, width)


def _numbers(zone: str, cells: list[str], blanks: frozenset[str]) -> np.ndarray:
    if (plain := plain_numbers(cells, blanks)) is not None:
        return plain
    values = [np.nan if cell in blanks else number_in(cell, ".") for cell in cells]
    if None in values:
        raise ValueError(
            f"{zone} has {quoted(cells[values.index(None)])}, which is not a number; "
            "correct it, or pass it as missing"
        )
    return np.array(values)
