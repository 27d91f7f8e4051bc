"""Settings as text. Controls and the URL both speak it, so one door checks them all."""

import json
import re
from collections.abc import Mapping
from typing import Any

import param

from fmt_viewer._settings import PUBLIC, Settings

#: What a browser may set. None of these can name a path or run code.
SETTABLE = tuple(name for name in PUBLIC if name != "bounds")

#: Stand for the explorer's dataset and for a function that was passed in Python.
SAMPLES, OWN_FUNCTION = "samples", "own"

_LONGEST = 2000
_NUMBER_LISTS = ("isovalues", "exaggeration", "camera", "depths")


def encode(name: str, value: Any) -> str:
    if name == "function" and not isinstance(value, str):
        return SAMPLES if value is None else OWN_FUNCTION
    if value is None:
        return ""
    if name == "coords":
        return json.dumps(list(value), ensure_ascii=False)
    if isinstance(value, tuple | list):
        return ",".join(encode("", part) for part in value)
    if isinstance(value, bool):
        return str(value).lower()
    return value if isinstance(value, str) else str(value).removesuffix(".0")


def _number(name: str, text: str) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        raise ValueError(f"{name} is {text!r:.40}; pass a number") from None


def _parse(name: str, text: str) -> Any:
    parameter = Settings.param[name]
    if not text.strip() and parameter.allow_None and name != "function":
        return None
    if name == "coords":
        return (
            json.loads(text) if text.count("[") < 20 and text.startswith("[") else text.split(",")
        )
    if name == "views":
        return text.split(",")
    if name in _NUMBER_LISTS:
        return [_number(name, part) for part in re.findall(r"[^\s,;]+", text)]
    if isinstance(parameter, param.Boolean):
        return {"true": True, "1": True, "false": False, "0": False}.get(text.lower(), text)
    if isinstance(parameter, param.Number):
        number = _number(name, text)
        whole = isinstance(parameter, param.Integer) and number.is_integer() and abs(number) < 1e18
        return int(number) if whole else number
    return text


def decode(
    texts: Mapping[Any, Any], sources: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """The settings that `texts` spell, and a complaint for each that is not allowed.

    `sources` are what `function` may mean besides the test functions.
    """
    trial, values, complaints = Settings(), {}, []
    for name, text in texts.items():
        try:
            if name not in SETTABLE:
                raise ValueError(f"there is no setting {name!r:.40}")
            if not isinstance(text, str) or len(text) > _LONGEST:
                raise ValueError(f"{name} is not a short text")
            is_source = name == "function" and text in sources
            setattr(trial, name, sources[text] if is_source else _parse(name, text))
            values[name] = getattr(trial, name)
        except ValueError as error:
            complaint = re.sub(r"^\w+ parameter '\w+\.(\w+)'", r"\1", str(error))
            named = complaint.startswith(f"{name} ") or name not in SETTABLE
            complaints.append((complaint if named else f"{name}: {complaint}")[:200].rstrip("."))
    return values, complaints
