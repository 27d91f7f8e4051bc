"""Handing many arrays to compiled code as one object.

numba unpacks every array of a tuple at every call, which takes longer than evaluating one point.
"""

from typing import Any

from numba import types
from numba.experimental import structref

from fmt_core._compiled.compiler import compiled


@structref.register
class _HeldType(types.StructRef):
    pass


class Held(structref.StructRefProxy):
    """Compiled code finds its `contents`. It shares their memory, and cannot be pickled."""


structref.define_proxy(Held, _HeldType, ["contents"])


@compiled
def hold(contents: Any) -> Held:
    return Held(contents)
