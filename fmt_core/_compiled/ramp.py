"""The step that blends a mesh's cells."""

from fmt_core._compiled.compiler import tight


@tight
def ramp(t: float) -> tuple[float, float]:
    """A rise from 0 to 1 as `t` does so, with two continuous derivatives; and its slope."""
    t = min(max(t, 0.0), 1.0)
    return t * t * t * (10.0 + t * (6.0 * t - 15.0)), 30.0 * (t * (1.0 - t)) ** 2
