"""The arrays of a saved model, of which several may have one name.

A model in a thousand parts has a thousand of each of an octree's arrays, and so many small members
would be slow. So arrays of one name lie end to end in one member, in the order of their writing,
and a second member, NAME.shapes, has the shape of each.
"""

import math
from collections import defaultdict, deque
from collections.abc import Mapping

import numpy as np

from fmt_core._saved.checks import Kinds, check_shapes, require


class Writer:
    """Gathers the arrays that are to be saved."""

    def __init__(self) -> None:
        self._arrays: dict[str, list[np.ndarray]] = defaultdict(list)

    def put(self, kinds: Kinds, arrays: Mapping[str, np.ndarray]) -> None:
        """Add those of `arrays` that `kinds` names, each in the type that it gives."""
        for name, (dtype, _) in kinds.items():
            self._arrays[name].append(np.ascontiguousarray(arrays[name], dtype))

    def members(self) -> dict[str, np.ndarray]:
        members = {}
        for name, arrays in self._arrays.items():
            if len(arrays) == 1:
                members[name] = arrays[0]
            else:
                members[name] = np.concatenate(arrays, axis=None)
                members[f"{name}.shapes"] = np.array([each.shape for each in arrays], "<i8")
        return members


class Reader:
    """Gives the arrays of some `members` back, in the order in which they were written."""

    def __init__(self, members: Mapping[str, np.ndarray]) -> None:
        self._members = members
        self._left: dict[str, deque[np.ndarray]] = {}

    def take(self, kinds: Kinds, **lengths: int) -> dict[str, np.ndarray]:
        """The next array of each name in `kinds`, checked against those and the known `lengths`."""
        arrays = {}
        for name in kinds:
            if name not in self._left:
                self._left[name] = self._separated(name)
            require(self._left[name], f"one {name} is missing")
            arrays[name] = self._left[name].popleft()
        check_shapes(arrays, kinds, lengths)
        return arrays

    def _separated(self, name: str) -> deque[np.ndarray]:
        whole = np.require(self._members[name], requirements=("C", "W"))
        if (shapes := self._members.get(f"{name}.shapes")) is None:
            return deque([whole])
        is_table = shapes.dtype == "<i8" and shapes.ndim == 2 and bool((shapes >= 0).all())
        require(is_table and whole.ndim == 1, f"the shapes of {name} are bad")
        arrays, start = deque[np.ndarray](), 0
        for shape in shapes.tolist():
            arrays.append(whole[start : start + math.prod(shape)].reshape(shape))
            start += math.prod(shape)
        return arrays
