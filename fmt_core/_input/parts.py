"""The labels that name each sample's part."""

from typing import Any

import numpy as np

from fmt_core._input.arrays import unmasked
from fmt_core._system import remedies
from fmt_core._system.diagnostic import BareOption, refusal


def numbered_parts(parts: Any, count: int, name: str = "parts") -> np.ndarray:
    """A number from 0 for each label. The samples that have none are a part together."""
    labels = np.asarray(unmasked(name, parts))
    if labels.shape != (count,):
        got = f"is {parts!r}" if isinstance(parts, str) else f"has shape {labels.shape}"
        raise refusal(
            "parts-of-wrong-shape",
            "{name} {got} but points has {count} rows; {remedy}",
            name=BareOption(name),
            got=got,
            count=count,
            remedy=remedies.pass_instead("one label for each point"),
        )
    if labels.dtype.kind == "O":
        labels = labels.astype(str)
    return np.unique(labels, return_inverse=True)[1].astype(np.int64)
