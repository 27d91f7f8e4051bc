"""What a view paints."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fmt_viewer._scene.colours import Palette, Scale
from fmt_viewer._scene.description import ColourBar
from fmt_viewer._sources.functions import Function


@dataclass(frozen=True, eq=False)
class Scalar:
    """A field at real points and on the lattice, with the levels and colours that show it."""

    at: Function
    lattice: Callable[[], np.ndarray]
    levels: tuple[float, ...]
    scale: Scale | Palette
    bar: ColourBar
    #: An estimated error costs more than a value, and its detail says less.
    is_estimate: bool = False
