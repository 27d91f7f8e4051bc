"""What a transfer has found at one step, column by column, and the arrays that it makes."""

from dataclasses import dataclass, field

import numpy as np

from fmt_core._data.field import Column, columns_of_array
from fmt_core._data.frame import Frame
from fmt_core._data.kinds import Labels
from fmt_core._engines.interpolant import Answer
from fmt_core._model.model import Model
from fmt_core._system.phrases import listed
from fmt_core._transfer.components import as_arrays, spread_over
from fmt_core._transfer.report import Report
from fmt_core._transfer.target import Target


@dataclass
class Results:
    """Each column's values, gradients and errors at all the rows of a `target`."""

    target: Target
    values: dict[Column, np.ndarray] = field(default_factory=dict)
    gradients: dict[Column, np.ndarray] = field(default_factory=dict)
    errors: dict[Column, np.ndarray] = field(default_factory=dict)

    def add(self, model: Model, answer: Answer, rows: np.ndarray) -> None:
        """Take in the decoded `answer` of `model` at the `rows` of the target that are marked."""
        pairs = zip(model.form.columns, model.decoding.column_kinds, strict=True)
        for index, (column, kind) in enumerate(pairs):
            values = answer.values[:, index]
            self.values[column] = spread_over(
                rows, kind.at(values) if isinstance(kind, Labels) else values
            )
            if answer.gradients.ndim > 1:
                own = spread_over(rows, answer.gradients[:, index, : model.frame.n_dims])
                self.gradients[column] = self.target.transform.gradients(own, self.target.points)
            if answer.errors.ndim > 1:
                self.errors[column] = spread_over(rows, answer.errors[:, index])

    def arrays(
        self, columns: tuple[Column, ...], frame: Frame, report: Report
    ) -> dict[str, np.ndarray]:
        """The fields that have these `columns`, then their gradients, and then their errors."""
        values, gradients, errors = (
            {column: found[column] for column in columns if column in found}
            for found in (self.values, self.gradients, self.errors)
        )
        values |= self._cartesian_vectors(values, frame, report)
        arrays = as_arrays(values)
        arrays |= {f"grad({name})": each for name, each in as_arrays(gradients).items()}
        return arrays | {f"error({name})": np.abs(each) for name, each in as_arrays(errors).items()}

    def _cartesian_vectors(
        self, values: dict[Column, np.ndarray], frame: Frame, report: Report
    ) -> dict[Column, np.ndarray]:
        """A Cartesian target also gets each vector that goes round an axis along x, y and z.

        A table gets a column for each component, and a mesh gets one array.
        """
        target, added = self.target, dict[Column, np.ndarray]()
        is_round = frame.in_true_shape and frame.system.name != "geographic"
        if target.frame.system.name != "cartesian" or not (is_round or target.transform.curved):
            return added
        taken = {name for column in values for name in (column.name, column.real_array)}
        for vector, parts in _vectors_among(values).items():
            along = {row: values[column] for row, column in parts.items()}
            whole = target.transform.vectors(frame.system, along, target.points)
            own = listed(parts[row].name for row in sorted(parts))
            assert parts[0].direction is not None
            names = [column.name for column in parts[0].direction.cartesian]
            # The component along the axis is Cartesian already, and keeps its name.
            axial = {parts[2].name} if 2 in parts and frame.system.name != "spherical" else set()
            if target.mesh is None and not target.lattice and taken.intersection(names) <= axial:
                pairs = zip(parts[0].direction.cartesian, whole.T, strict=True)
                added |= {column: each for column, each in pairs if column.name not in axial}
                report.note(f"{listed(names)} are {own} along x, y and z.")
                continue
            name = f"{vector} (Cartesian)" if vector in taken else vector
            added |= dict(zip(columns_of_array(name, (3,), False), whole.T, strict=True))
            report.note(f"{listed([name])} is {own} along x, y and z.")
        return added


def _vectors_among(columns: dict[Column, np.ndarray]) -> dict[str, dict[int, Column]]:
    """Each vector that has its radial component and another among `columns`, by their rows."""
    vectors: dict[str, dict[int, Column]] = {}
    for column in columns:
        if column.direction is not None:
            vectors.setdefault(column.direction.vector, {})[column.direction.row] = column
    return {name: parts for name, parts in vectors.items() if 0 in parts and len(parts) > 1}
