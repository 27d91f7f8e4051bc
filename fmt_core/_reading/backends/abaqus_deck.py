"""The mesh in an Abaqus or CalculiX input deck.

meshio reads these too, but leaves each part where it was drawn, and not where the assembly puts it.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from fmt_core._reading.backends import elements as e
from fmt_core._reading.backends.words import CUT_SHORT, numbers_of, whole
from fmt_core._reading.files.references import inside
from fmt_core._reading.files.source import File, Mesh, Series, single
from fmt_core._reading.files.unpacking import check_unpacked
from fmt_core._system.diagnostic import Doubt
from fmt_core._system.phrases import listed, quoted

_SOLIDS = {4: e.TETRA, 5: e.PYRAMID, 6: e.WEDGE, 8: e.BRICK, 10: e.TETRA_10, 15: e.WEDGE_15}
_SOLIDS |= {20: e.BRICK_20, 27: e.BRICK_20}
_SHEETS = {3: e.TRIANGLE, 4: e.QUAD, 6: e.TRIANGLE_6, 8: e.QUAD_8, 9: e.QUAD_8}
_FAMILIES = (
    (re.compile(r"(?:[A-Z]{0,3}C3D|F3D|COH3D|SC|CSS)([0-9]+)"), _SOLIDS),
    (re.compile(r"(?:D?S|STRI(?=3)|[MR]3D|CP[SE]G?|D?CG?AX|[AD]C2D|COH2D)([0-9]+)"), _SHEETS),
)
# Keywords that make or move nodes or elements by a rule.
_GENERATORS = ("NGEN", "NFILL", "NCOPY", "NMAP", "SYSTEM", "ELCOPY")
_MAX_NESTING = 5


@dataclass
class _Part:
    nodes: list[np.ndarray] = field(default_factory=list)
    cells: list[e.Cells] = field(default_factory=list)


def recognises(file: File) -> bool:
    first = re.search(r"(?m)^(?!\*\*)[ \t]*\S.*", file.head)
    if first and re.match(r"(?i)\s*\*KEYWORD", first[0]):
        return False
    if file.suffix == ".inp":
        return re.search(r"(?m)^[ \t]*\*", file.head) is not None  # AVS's .inp has no keywords.
    return bool(first and re.match(r"(?i)\*(?:heading|node|part|preprint) *(?:,|$)", first[0]))


def _options(line: str) -> dict[str, str]:
    pairs = (part.partition("=") for part in line.split(",")[1:])
    return {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}


class _Includes:
    """A deck's text, with the files that it names put in their places."""

    def __init__(self, deck: File) -> None:
        self.deck, self.size, self.absent = deck, 0, list[str]()

    def text(self, path: Path, nesting: int = _MAX_NESTING) -> str:
        text = re.sub(r"(?m)^[ \t]*\*\*.*\n?", "", File(path, self.deck.request).text())
        self.size += len(text) + 4096
        check_unpacked(self.size, self.deck.limit)

        def included(line: re.Match[str]) -> str:
            if not (name := _options(line[0]).get("INPUT")):
                return line[0]
            target = inside(name, self.deck.path, self.deck.request.root)
            if not nesting:
                raise ValueError(f"its files include each other, at {quoted(name)}; break the loop")
            if not target.is_file():
                self.absent.append(name)
                return ""
            kept = "" if line[1].upper() == "INCLUDE" else line[0]
            return f"{kept}\n{self.text(target, nesting - 1)}"

        return re.sub(r"(?im)^[ \t]*\*(include|node|element) *,.*", included, text)


def _cards(text: str) -> Iterator[tuple[str, dict[str, str], str]]:
    """Each keyword, its options and its data."""
    for card in re.split(r"(?m)^[ \t]*\*", text)[1:]:
        line, _, body = card.partition("\n")
        while line.rstrip().endswith(",") and "=" in body.partition("\n")[0]:
            more, _, body = body.partition("\n")
            line += more
        yield " ".join(line.split(",")[0].upper().split()), _options(line), body


def _rows(body: str, width: int) -> np.ndarray:
    """What a line leaves off is 0."""
    lines = (line.split(",") if "," in line else line.split() for line in body.split("\n"))
    rows = [[*cells, *[""] * width][:width] for cells in lines if "".join(cells).strip()]
    words = [cell.strip() or "0" for row in rows for cell in row]
    return numbers_of(words, frozenset()).reshape(-1, width)


def _nodes(body: str, system: str) -> np.ndarray:
    rows = _rows(body, 4)
    if system not in ("R", "C"):
        raise ValueError(f"its nodes are in SYSTEM={system[:9]}; write the deck from Abaqus/CAE")
    if system == "C":
        radius, angle = rows[:, 1].copy(), np.radians(rows[:, 2])
        rows[:, 1], rows[:, 2] = radius * np.cos(angle), radius * np.sin(angle)
    return rows


def _elements(body: str, kind: str) -> list[e.Cells]:
    """Each row has an element's number and its nodes. Abaqus ignores any more on the line."""
    for pattern, shapes in _FAMILIES:
        if (found := pattern.match(kind)) and (size := int(found[1][:3])) in shapes:
            words, row = list[str](), list[str]()
            for line in body.split("\n"):
                row += line.replace(",", " ").split()
                if len(row) > size:
                    words += row[: 1 + size]
                    row = []
            if row:
                raise ValueError(CUT_SHORT)
            return [(shapes[size], whole(numbers_of(words)).reshape(-1, 1 + size))]
    return []  # Beams, springs and the like. Their nodes are kept.


def _generate(cells: list[e.Cells], body: str, file: File) -> None:
    """*ELGEN: a master, and for rows, layers and blocks a count and steps in nodes and elements."""
    for master, *rule in whole(_rows(body, 10)).tolist():
        counts, node_steps, steps = (np.array(rule[start::3]) for start in range(3))
        counts, node_steps[0], steps[0] = counts.clip(1), node_steps[0] or 1, steps[0] or 1
        for shape, rows in reversed(cells):
            if len(own := rows[rows[:, 0] == master]):
                file.require_room(math.prod(counts.tolist()) * rows.shape[1])
                places = np.indices(counts[::-1].tolist()).reshape(3, -1)[::-1].T[1:]
                labels, nodes = master + places @ steps, own[-1, 1:] + places @ node_steps[:, None]
                cells.append((shape, np.c_[labels, nodes]))
                break


def _placed(points: np.ndarray, body: str) -> np.ndarray:
    """An instance is shifted by its first line, and then turned about the axis on its second."""
    from scipy.spatial.transform import Rotation

    shift, turn = [*_rows(body, 7), np.zeros(7), np.zeros(7)][:2]
    if shift[3:].any():
        shift, turn = np.zeros(7), shift
    points = points + shift[:3]
    axis = turn[3:6] - turn[:3]
    if not (turn[6] and axis.any()):
        return points
    rotation = Rotation.from_rotvec(np.radians(turn[6]) * axis / np.linalg.norm(axis))
    return np.asarray(rotation.apply(points - turn[:3]) + turn[:3])


def read(file: File) -> Series:
    includes = _Includes(file)
    parts: dict[str, _Part] = {}
    instances: list[tuple[_Part, str]] = [(whole_model := _Part(), "")]
    part = whole_model
    for keyword, options, body in _cards(includes.text(file.path)):
        if keyword == "PART":
            part = parts[options.get("NAME", "").upper()] = _Part()
        elif keyword == "INSTANCE":
            drawn = parts.get(options.get("PART", "").upper(), _Part())
            instances.append((part := _Part(list(drawn.nodes), list(drawn.cells)), body))
        elif keyword in ("END PART", "END INSTANCE"):
            part = whole_model
        elif keyword == "NODE":
            part.nodes.append(_nodes(body, options.get("SYSTEM", "R").upper()))
        elif keyword == "ELEMENT":
            part.cells += _elements(body, options.get("TYPE", "").upper())
        elif keyword == "ELGEN":
            _generate(part.cells, body, file)
        elif keyword in _GENERATORS and body.strip():
            placed = "elements" if keyword == "ELCOPY" else "nodes"
            raise ValueError(
                f"this Abaqus deck places {placed} with *{keyword}, which is not read; import it "
                "into Abaqus/CAE, and write it again"
            )
    if not instances[1:]:
        instances += [(each, "") for each in parts.values()]
    used = [(each, place) for each, place in instances[1:] + instances[:1] if each.nodes]
    file.require_room(sum(a.size for p, _ in used for a in (*p.nodes, *(c for _, c in p.cells))))
    if includes.absent and not used:
        raise ValueError(
            f"its nodes may be in {listed(includes.absent)}, which is not there; put it beside the "
            "deck, or zip them together"
        )

    points, labels, cells, start = [np.empty((0, 3))], [], [], 0
    for part, place in used:
        rows = np.concatenate(part.nodes)
        labels.append(whole(rows[:, 0]))
        points.append(_placed(rows[:, 1:], place))
        nodes = e.Numbering(labels[-1], "node")
        cells += [(shape, start + nodes.rows(own[:, 1:])) for shape, own in part.cells]
        start += len(rows)
    grid = e.grid_of(np.concatenate(points), e.fullest(cells))
    lost = Doubt(
        "include-absent",
        "It includes {names}, which is not there and may hold nodes.",
        names=listed(includes.absent),
    )
    return single(Mesh(grid, (lost,) if includes.absent else (), np.concatenate(labels)))
