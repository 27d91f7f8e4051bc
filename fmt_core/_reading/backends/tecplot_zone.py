"""One zone of a Tecplot file. It is a stream of values, so a sample may span several lines."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from fmt_core._reading.backends.words import Stream, numbers_of, whole
from fmt_core._reading.files.unpacking import check_room, check_unpacked
from fmt_core._reading.meaning.piles import n_distinct

_SETTING = re.compile(r'(\w+)\s*=\s*("[^"]*"|\([^()]*\)|[^\s,]+)')
# Variables' numbers, such as [1, 3-5]. Tecplot also takes them without the brackets.
_LIST = r"\[?\s*+([0-9][-0-9,\s]*+)\]?"
_CORNERS = {"LINESEG": 2, "TRIANGLE": 3, "QUADRILATERAL": 4, "TETRAHEDRON": 4, "BRICK": 8}
# Scores closer than this do not tell the two orders of the values apart.
_MARGIN = 0.25


@dataclass(frozen=True)
class Zone:
    title: str
    time: float | None
    strand: str
    #: Each variable's values, at the nodes or at the cells; None if it is passive.
    values: list[np.ndarray | None]
    centred: frozenset[int]
    n_nodes: int
    #: A sparse matrix (cells, nodes) with a 1 for each corner, where it is needed or shared.
    corners: Any
    is_unsure: bool
    #: An ordered zone's counts of nodes. Or else its kind of element, and each one's nodes.
    shape: tuple[int, ...] = ()
    elements: tuple[str, np.ndarray] | None = None


def _count(settings: dict[str, str], *keys: str) -> int | None:
    text = next((settings[key] for key in keys if key in settings), None)
    if text is not None and not (text.isascii() and text.isdecimal() and len(text) < 19):
        raise ValueError("has a size that is not a whole number; correct its ZONE line")
    return None if text is None else int(text)


def _variables(text: str, width: int) -> list[int]:
    """The indices that "1, 3-5" means."""
    ranges = [
        (int(a), int(b or a)) for a, b in re.findall(r"([0-9]{1,9})(?:\s*-\s*([0-9]{1,9}))?", text)
    ]
    if any(not 1 <= first <= last <= width for first, last in ranges):
        raise ValueError("names a variable that VARIABLES does not; correct its ZONE line")
    return [index for first, last in ranges for index in range(first - 1, last)]


def _centred(text: str, width: int) -> frozenset[int]:
    if not re.search("[0-9]", text):
        words = re.findall(r"NODAL|CELLCENTERED", text)[:width]
        return frozenset(index for index, word in enumerate(words) if word != "NODAL")
    lists = re.findall(rf"{_LIST}\s*=\s*CELLCENTERED", text)
    return frozenset(_variables(",".join(lists), width))


def _earlier(zones: list[Zone], number: str) -> Zone:
    if not zones or (number and not (number.isdecimal() and 1 <= int(number[:9]) <= len(zones))):
        raise ValueError("shares values with a zone that does not come before it; export it whole")
    return zones[int(number[:9] or 0) - 1]


def _shared(settings: dict[str, str], width: int, zones: list[Zone]) -> dict[int, Zone]:
    lists = re.findall(rf"{_LIST}(?:\s*=\s*([0-9]+))?", settings.get("VARSHARELIST", ""))
    if "D" in settings:  # The older spelling, which shares with the zone before.
        letters = re.sub(r"\b[XYZ]\b", lambda axis: str("XYZ".index(axis[0]) + 1), settings["D"])
        lists.append((letters, ""))
    return {i: _earlier(zones, zone) for text, zone in lists for i in _variables(text, width)}


def _words(body: str) -> list[str]:
    decimal_commas = "." not in body and re.search(r"[0-9],[0-9]\S*[ \t]+-?[0-9]", body[:4096])
    body = body.replace(",", "." if decimal_commas else " ")
    check_room(5 * len(body))
    words = re.sub(r"(?<=[0-9])-(?=[0-9]*\.)", " -", body).split()
    if "*" in body:  # "3*0.5" repeats a value.
        repeats = (re.fullmatch(r"(?:([0-9]{1,7})\*)?(.+)", word) for word in words)
        pairs = [(int(each[1] or 1), each[2]) for each in repeats if each]
        check_unpacked(16 * sum(times for times, _ in pairs), 2**28)
        words = [word for times, word in pairs for _ in range(times)]
    return words


def _disorder(columns: np.ndarray) -> float:
    """In the true order, a variable changes little from node to node, and coordinates recur."""
    columns = np.clip(np.nan_to_num(columns[:, :100_000]), -1e100, 1e100)
    steps = np.abs(np.diff(columns)).mean(axis=1)
    floor = 1e-6 * float(np.median(np.abs(columns))) + 1e-300
    return float(np.mean(np.log(steps + floor) + np.log([n_distinct(c) for c in columns])))


def _is_in_blocks(values: np.ndarray, width: int, body: str, is_new: bool) -> tuple[bool, bool]:
    """Whether a zone that does not say so is in blocks, and whether that is unsure.

    Tecplot's default was once points and is now blocks, so only the numbers can tell.
    """
    count = len(values) // width
    if count < 2 or width < 2:
        return False, False
    lead = _disorder(values.reshape(count, width).T) - _disorder(values.reshape(width, count))
    lengths = [len(line.replace(",", " ").split()) for line in body.split("\n", 50_000)[:50_000]]
    ends = np.cumsum(lengths)
    ends_points, ends_blocks = (
        bool(np.isin(np.arange(size, min(ends[-1], len(values)), size), ends).all())
        for size in (width, count)
    )
    if abs(lead) > _MARGIN and (ends_blocks or not ends_points or lead < 0 or lead > 4 * _MARGIN):
        return lead > 0, False
    if ends_points != ends_blocks:
        return ends_blocks, False
    if not ends_points:
        raise ValueError("does not say its order; add DATAPACKING=POINT or BLOCK to it")
    return is_new and lead > 0, lead > (-_MARGIN if is_new else _MARGIN / 2)


def _lattice_corners(shape: list[int]) -> np.ndarray:
    nodes = np.arange(math.prod(shape)).reshape(shape[::-1])
    window = [min(size, 2) for size in nodes.shape]
    return np.lib.stride_tricks.sliding_window_view(nodes, window).reshape(-1, math.prod(window))


def _polyhedra(stream: Stream, settings: dict[str, str]) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a cell and a node, from the faces' nodes and the cells on their two sides."""
    faces = _count(settings, "FACES") or 0
    is_flat = "POLYGON" in settings["ZONETYPE"]
    sizes = (
        np.full(min(faces, stream.left), 2) if is_flat else np.array(stream.integers(faces), int)
    )
    nodes = np.array(stream.integers(int(sizes.sum())), int)
    sides = np.repeat(np.reshape(stream.integers(2 * faces), (2, -1)), sizes, axis=1)
    return sides[sides > 0] - 1, np.tile(nodes, (2, 1))[sides > 0] - 1


def _corners(
    settings: dict[str, str], shape: list[int], n_cells: int, rest: list[str], n_nodes: int
) -> Any:
    from scipy.sparse import csr_array

    kind = settings.get("ZONETYPE", settings.get("ET", "")).removeprefix("FE")
    if kind.startswith("POLY") and "ZONETYPE" in settings:
        cells, nodes = _polyhedra(Stream(numbers_of(rest)), settings)
    else:
        if shape:
            rows = _lattice_corners(shape)
        else:
            size = _CORNERS.get(kind, len(rest) // max(n_cells, 1))
            rows = Stream(whole(numbers_of(rest))).rows(n_cells, ("i8", size))[0] - 1
        cells, nodes = np.repeat(np.arange(len(rows)), rows.shape[1]), rows.ravel()
    if not len(nodes) or nodes.min() < 0 or nodes.max() >= n_nodes or cells.max() >= n_cells:
        raise ValueError("has cells whose corners are not its nodes; check that the file is whole")
    # A wedge is written as a brick with a corner twice.
    return (csr_array((np.ones(len(nodes)), (cells, nodes)), (n_cells, n_nodes)) > 0).astype(float)


def _elements(
    settings: dict[str, str], n_cells: int, rest: list[str]
) -> tuple[str, np.ndarray] | None:
    """None unless they are of one fixed kind, and all there. The values are of use without them."""
    kind = settings.get("ZONETYPE", settings.get("ET", "")).removeprefix("FE")
    if kind not in _CORNERS or len(rest) < n_cells * _CORNERS[kind]:
        return None
    try:
        nodes = whole(numbers_of(rest[: n_cells * _CORNERS[kind]]))
    except ValueError:
        return None
    return kind, nodes.reshape(n_cells, _CORNERS[kind]) - 1


def read_zone(head: str, body: str, width: int, zones: list[Zone], blanks: frozenset[str]) -> Zone:
    """A fault's message is to follow the zone's name."""
    found = _SETTING.findall(re.sub(r'(?i)\bAUXDATA\s+\S+?\s*=\s*"[^"]*"', "", head))
    title = next((value.strip('"') for key, value in found if key.upper() == "T"), "")
    settings = {key.upper(): value.upper().strip('"') for key, value in found}
    shared = _shared(settings, width, zones)
    passive = set(
        _variables(",".join(re.findall(rf"PASSIVEVARLIST\s*=\s*\(?{_LIST}", head.upper())), width)
    )
    centred = _centred(settings.get("VARLOCATION", ""), width) - shared.keys()
    centred |= {index for index, zone in shared.items() if index in zone.centred}
    own = [index for index in range(width) if index not in shared and index not in passive]
    packing = settings.get("DATAPACKING") or settings.get("F") or ""
    words = _words(body)

    n_nodes, shape = _count(settings, "N", "NODES"), []
    n_cells = _count(settings, "E", "ELEMENTS") or 0
    if n_nodes is None and packing.startswith("FE"):
        n_nodes, n_cells = _count(settings, "I"), _count(settings, "J") or 0
    has_elements = n_nodes is not None
    if n_nodes is None:
        shape = [size for axis in "IJK" if (size := _count(settings, axis)) is not None]
        shape = shape or [-(-len(words) // max(len(own), 1))]
        n_nodes, n_cells = math.prod(shape), math.prod(max(size - 1, 1) for size in shape)
    sizes = [n_cells if index in centred else n_nodes for index in own]
    if len(words) < sum(sizes) or (len(words) > sum(sizes) and not has_elements):
        raise ValueError(
            f"has {len(words):,} values where {n_nodes:,} points of {len(own)} variables need "
            f"{sum(sizes):,}; check that the file is whole and that VARIABLES names each column"
        )
    numbers = numbers_of(words[: sum(sizes)], blanks)
    in_blocks, is_unsure = "BLOCK" in packing or bool(centred.intersection(own)), False
    in_blocks |= "POLY" in settings.get("ZONETYPE", "")
    if not (packing or in_blocks) and own:
        in_blocks, is_unsure = _is_in_blocks(numbers, len(own), body, "ZONETYPE" in settings)
    parts = (
        np.split(numbers, np.cumsum(sizes)[:-1])
        if in_blocks
        else numbers.reshape(n_nodes, len(own)).T
    )
    values: dict[int, np.ndarray | None] = dict(zip(own, parts, strict=False))
    for index, zone in shared.items():
        values[index] = column = zone.values[index]
        if column is not None and len(column) != (n_cells if index in centred else n_nodes):
            raise ValueError("shares values with a zone of another size; export it whole")
    if all(values.get(index) is None or index in centred for index in range(width)):
        n_nodes = min(n_nodes, 8 * len(words))  # Nothing vouches for its count.

    corners = None
    if "CONNECTIVITYSHAREZONE" in settings or "FECONNECT" in settings.get("D", ""):
        earlier = _earlier(zones, settings.get("CONNECTIVITYSHAREZONE", ""))
        corners, elements = earlier.corners, earlier.elements
    else:
        elements = _elements(settings, n_cells, words[sum(sizes) :]) if has_elements else None
        if centred and any(values.get(i) is not None and i not in centred for i in range(width)):
            corners = _corners(settings, shape, n_cells, words[sum(sizes) :], n_nodes)
    if corners is not None and corners.shape != (n_cells, n_nodes):
        raise ValueError("shares its cells with a zone of another size; export it whole")
    times = numbers_of([settings["SOLUTIONTIME"]]) if "SOLUTIONTIME" in settings else [np.nan]
    return Zone(
        title,
        float(times[0]) if np.isfinite(times[0]) else None,
        settings.get("STRANDID", ""),
        [values.get(index) for index in range(width)],
        frozenset(centred),
        n_nodes,
        corners,
        is_unsure,
        tuple(shape),
        elements,
    )
