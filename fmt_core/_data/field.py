"""A quantity that is known at the samples, and the columns in which a caller gets it back."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fmt_core._data.kinds import Amounts, Kind

#: Which part of a complex number a column holds. It is empty for a real one.
Part = Literal["", "real", "imag"]


@dataclass(frozen=True)
class Direction:
    """Marks a column as one component of a vector that follows curved coordinates.

    Attributes
    ----------
    vector : str
        The vector's name, such as "B".
    row : int
        The coordinate along which the component points.
    cartesian : tuple of Column
        The columns, such as "Bx", that the vector's components along x, y and z would make.
    """

    vector: str
    row: int
    cartesian: tuple["Column", ...]


@dataclass(frozen=True)
class Column:
    """One real number, or one label, that a caller is given at each point.

    Attributes
    ----------
    name : str
        What the column is called by itself, such as "T", "V[0]" or "Re(E)".
    array : str
        The array that it belongs to, such as "V" or "E". For a real scalar that is its own name.
    index : int or None
        Its place in that array, if the array has several components.
    part : {"", "real", "imag"}
        Its part, if that array is complex.
    unit : str
        Empty if the source gives none.
    direction : Direction or None
        Set if it is a component along a curved coordinate.
    position : int
        The caller gets the columns of all fields in the order of their positions.
    """

    name: str
    array: str
    index: int | None = None
    part: Part = ""
    unit: str = ""
    direction: Direction | None = None
    position: int = 0

    @classmethod
    def of_array(cls, array: str, index: int | None = None, part: Part = "") -> "Column":
        """One column of an array, under the name that every table gives it."""
        name = {"": array, "real": f"Re({array})", "imag": f"Im({array})"}[part]
        return cls(name if index is None else f"{name}[{index}]", array, index, part)

    @property
    def real_array(self) -> str:
        """The name of the real array that holds this column, such as "V" or "Re(E)"."""
        return Column.of_array(self.array, None, self.part).name


def columns_of_array(name: str, shape: tuple[int, ...], is_complex: bool) -> list[Column]:
    """The real columns of an array whose value at each point has `shape`, which is () or (k,).

    They are listed as they lie in memory, with each imaginary part after its real one.
    """
    indices = list(range(shape[0])) if shape else [None]
    parts: tuple[Part, ...] = ("real", "imag") if is_complex else ("",)
    columns = [Column.of_array(name, index, part) for index in indices for part in parts]
    return [replace(column, position=number) for number, column in enumerate(columns)]


@dataclass(frozen=True, eq=False)
class Field:
    """A quantity at each of a domain's points.

    Attributes
    ----------
    name : str
        What messages call it.
    kind : Kind
        What the values are: amounts, labels, an angle, or a vector in curved coordinates.
    values : (N,) or (N, k) ndarray
        They are never changed. Only amounts may be complex.
    columns : tuple of Column or None
        For each real number in a row of `values`, its name and its unit. A vector has None for a
        component that must be fitted with the others, but that nobody asked for.
    sigma : (N,) ndarray or None
        Each sample's standard deviation, where that is known.
    is_complex : bool
        Whether the columns are the real or the imaginary parts of complex numbers.
    read_from : tuple of str
        For a vector, the source's column for each component, or "" if it has none.
    """

    name: str
    kind: Kind
    values: np.ndarray
    columns: tuple[Column | None, ...]
    sigma: np.ndarray | None = None
    is_complex: bool = False
    read_from: tuple[str, ...] = ()

    @classmethod
    def of_array(cls, values: np.ndarray, sigma: np.ndarray | None = None) -> "Field":
        """The field of a caller's bare array, which has no name and holds plain amounts."""
        is_complex = values.dtype.kind == "c"
        columns = columns_of_array("value", values.shape[1:], is_complex)
        return cls("", Amounts(len(columns)), values, tuple(columns), sigma, is_complex)

    def at(self, rows: np.ndarray) -> "Field":
        """The field at some of its samples."""
        sigma = None if self.sigma is None else self.sigma[rows]
        return replace(self, values=self.values[rows], sigma=sigma)
