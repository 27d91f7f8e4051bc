"""The labels that name each sample's part."""

from typing import Any

import numpy as np


def numbered_parts(parts: Any, count: int) -> np.ndarray:
    """A number from 0 for each label. The samples that have none are a part together."""
    labels = np.asarray(parts)
    if labels.shape != (count,):
        got = repr(parts) if isinstance(parts, str) else f"of shape {labels.shape}"
        raise ValueError(
            f"parts is {got} but points has {count} rows; pass one label for each point"
        )
    if labels.dtype.kind == "O":
        labels = labels.astype(str)
    return np.unique(labels, return_inverse=True)[1].astype(np.int64)
