"""What browsers are sent: the bundled scripts, and values with their arrays in one block."""

import json
import math
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

PAGE_BUNDLE, SAVED_BUNDLE, CELL_BUNDLE = _BUNDLES = [
    Path(__file__).with_name("_page") / f"{name}.bundle.js" for name in ("page", "saved", "cell")
]


def require_bundle() -> None:
    if not all(bundle.is_file() for bundle in _BUNDLES):
        raise FileNotFoundError(
            "the viewer's JavaScript has not been built; install the package with "
            "`pip install -e .`, or run `npm ci && npm run build` in fmt_viewer/frontend"
        )


def _plain(value: Any, block: bytearray) -> Any:
    if is_dataclass(value):
        sent = (field.name for field in fields(value) if field.metadata.get("sent", True))
        value = {name: getattr(value, name) for name in sent}
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {name: _plain(part, block) for name, part in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(part, block) for part in value]
    if isinstance(value, np.generic):
        value = value.item()
    if not isinstance(value, np.ndarray):
        return None if isinstance(value, float) and not math.isfinite(value) else value
    if value.dtype == np.uint32 and value.max(initial=0) < 2**16:
        value = value.astype(np.uint16)
    block.extend(bytes(-len(block) % value.itemsize))
    place = {"dtype": value.dtype.name, "dimensions": list(value.shape), "offset": len(block)}
    block.extend(value.tobytes())
    return place


def packed(value: Any) -> dict[str, Any]:
    """`value` as JSON text, with all its arrays in one block of bytes.

    Each array would otherwise cost two websocket messages, and Bokeh would walk through the rest
    at every change. `frontend/src/packing.js` undoes this. Outside arrays, a number that is not
    finite becomes None.
    """
    block = bytearray()
    content = json.dumps(_plain(value, block))
    return {"content": content, "block": np.frombuffer(block, np.uint8) if block else None}
