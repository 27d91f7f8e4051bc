"""From the columns that were fitted back to the source's own, in the target's terms."""

from collections.abc import Iterator, Sequence

import numpy as np

from fmt_core._model.meaning import Meaning
from fmt_core._reading.meaning.directions import vectors_among
from fmt_core._reading.samples import components
from fmt_core._reading.tables.table import listed
from fmt_core._transfer.report import Report
from fmt_core._transfer.source import Source
from fmt_core._transfer.target import Target, places_of

#: For each form of a name, such as "grad({})", its columns at all the target's rows.
Found = dict[str, dict[str, np.ndarray]]
VALUES, GRADIENTS, ERRORS = "{}", "grad({})", "error({})"


def codings_of(source: Source) -> Iterator[tuple[Meaning, Sequence[str], Sequence[str]]]:
    """For each fit: its meaning, the columns that were fitted, and the source's own."""
    if source.model:
        yield source.meaning, source.model.names or (), source.names
    for group in source.groups:
        yield group.meaning, list(group.columns), group.names


def _basis(meaning: Meaning, target: Target, query: np.ndarray) -> np.ndarray:
    """On an axis only the target's own angle says which way is outwards."""
    ours, theirs = meaning.system, target.system
    if meaning.in_true_shape and type(ours) is type(theirs) and ours.name != "geographic":
        alike = ("axis", "from_equator")
        if all(getattr(ours, name, None) == getattr(theirs, name, None) for name in alike):
            return theirs._basis(target.points)
    return meaning.basis(query)


def _cartesian_vectors(
    source: Source, target: Target, query: np.ndarray, values: dict[str, np.ndarray], report: Report
) -> dict[str, np.ndarray]:
    """A table gets a column for each component, and a mesh one array."""
    meaning, revolved = source.meaning, target.passage.revolved
    is_round = meaning.in_true_shape and meaning.system.name != "geographic"
    if target.system.name != "cartesian" or not (is_round or revolved):
        return {}
    kind, added = "axisymmetric" if revolved else meaning.system.name, dict[str, np.ndarray]()
    amounts = [name for _, _, names in codings_of(source) for name in names]
    for vector in vectors_among([n for n in source.order if n in amounts], kind, meaning.coords):
        basis = revolved._drawn_basis(target.points) if revolved else meaning.basis(query)
        whole = sum(values[name][:, None] * basis[:, row] for name, row in vector.parts)
        whole = whole * np.sign(target.passage.factors)
        if target.mesh is None and not target.lattice:
            names = [f"{vector.before}{axis}{vector.after}" for axis in "xyz"]
            along = [name for name, row in vector.parts if row == 2 and kind != "spherical"]
            if all(name in along for name in names if name in source.order):
                added |= {n: c for n, c in zip(names, whole.T, strict=True) if n not in along}
                report.note(f"{listed(names)} are {listed(dict(vector.parts))} along x, y and z.")
                continue
        is_taken = {vector.name, f"{vector.name}[0]"} & set(source.order)
        name = f"{vector.name} (Cartesian)" if is_taken else vector.name
        added |= components(name, whole)
        report.note(f"{listed([name])} is {listed(dict(vector.parts))} along x, y and z.")
    return added


@np.errstate(invalid="ignore")  # Rows with no place have no value.
def restore(
    found: Found, source: Source, target: Target, query: np.ndarray, report: Report
) -> list[str]:
    """Put the source's own columns in `found`, and return the names of all that are written."""
    for meaning, fitted, names in codings_of(source):
        if not meaning.columns:
            continue
        basis = _basis(meaning, target, query)
        values, slopes, errors = (
            np.stack([found[form][name] for name in fitted], 1) if found[form] else np.empty(0)
            for form in (VALUES, GRADIENTS, ERRORS)
        )
        own = {VALUES: meaning.values(values, basis)}
        own |= {GRADIENTS: meaning.gradients(values, slopes, basis, query)} if slopes.size else {}
        own |= {ERRORS: meaning.errors(values, errors, basis)} if errors.size else {}
        for form, columns in own.items():
            found[form] |= {name: columns[:, index] for index, name in enumerate(names)}
    if found[GRADIENTS]:
        passage, places = target.passage, places_of(target, source)
        found[GRADIENTS] = {n: passage.gradients(s, places) for n, s in found[GRADIENTS].items()}
    added = _cartesian_vectors(source, target, query, found[VALUES], report)
    found[VALUES] |= added
    return [*source.order, *added]
