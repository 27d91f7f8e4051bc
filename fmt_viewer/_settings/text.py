"""Settings as text. Controls, the URL and flags all speak it, so one parser checks them all."""

import json
import re
from collections.abc import Mapping
from typing import Any

import param

from fmt_viewer._settings.declared import ROLES, Settings
from fmt_viewer._settings.declaring import Limits, Names, Numbers

#: What a browser may set. None of these can name a path or run code.
SETTABLE = tuple(name for name, role in ROLES.items() if role.in_links)

#: Stand for the explorer's dataset and for a function that was passed in Python.
SAMPLES, OWN_FUNCTION = "samples", "own"

_LONGEST = 2000
_LIMITS = {name for name in ROLES if isinstance(Settings.param[name], Limits)}


def encode(name: str, value: Any) -> str:
    if name == "function" and not isinstance(value, str):
        return SAMPLES if value is None else OWN_FUNCTION
    if name in _LIMITS and not isinstance(value, str):
        return ",".join(encode("", end) or "none" for end in value or [None])
    if value is None:
        return "none" if name == "parts" else ""
    if name == "coords":
        return json.dumps(list(value), ensure_ascii=False)
    if isinstance(value, tuple | list):
        return ",".join(encode("", part) for part in value)
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if name == "time" or isinstance(value, str) else str(value).removesuffix(".0")


def _number(name: str, text: str) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        raise ValueError(f"{name} is {text!r:.40}; pass a number") from None


def _value(name: str, text: str) -> Any:
    parameter = Settings.param[name]
    if isinstance(parameter, Limits):
        parts = [
            part.strip().lower() for part in (text.split(",") if "," in text else text.split())
        ]
        if len(parts) < 2:
            word = parts[0] if parts else parameter.default
            return None if word == "none" else word
        return [None if part in ("", "none") else _number(name, part) for part in parts]
    if name == "parts":
        return None if text.strip() == "none" else text.strip() or parameter.default
    if not text.strip() and parameter.allow_None and name != "function":
        return None
    if isinstance(parameter, Names):
        is_json = text.startswith("[") and text.count("[") < 20
        return json.loads(text) if is_json else text.split(",")
    if isinstance(parameter, Numbers):
        return [_number(name, part) for part in re.findall(r"[^\s,;]+", text)]
    if isinstance(parameter, param.Boolean):
        return {"true": True, "1": True, "false": False, "0": False}.get(text.lower(), text)
    if isinstance(parameter, param.Number):
        number = _number(name, text)
        whole = isinstance(parameter, param.Integer) and number.is_integer() and abs(number) < 1e18
        return int(number) if whole else number
    return text


def parse(name: str, text: str) -> Any:
    """The value of the setting `name` that `text` spells. A ValueError starts with the name."""
    try:
        return getattr(Settings(**{name: _value(name, text)}), name)
    except ValueError as error:
        complaint = re.sub(r"^\w+ parameter '\w+\.(\w+)'", r"\1", str(error))
        named = complaint if complaint.startswith(f"{name} ") else f"{name}: {complaint}"
        raise ValueError(named[:200].rstrip(".")) from None


def decode(
    texts: Mapping[Any, Any], sources: Mapping[str, Any]
) -> tuple[dict[str, Any], list[str]]:
    """The settings that `texts` spell, and a complaint for each that is not allowed.

    `sources` are what `function` may mean besides the test functions.
    """
    values, complaints = {}, []
    for name, text in texts.items():
        try:
            if name not in SETTABLE:
                raise ValueError(f"there is no setting {name!r:.40}")
            if not isinstance(text, str) or len(text) > _LONGEST:
                raise ValueError(f"{name} is not a short text")
            is_source = name == "function" and text in sources
            values[name] = sources[text] if is_source else parse(name, text)
        except ValueError as error:
            complaints.append(str(error))
    return values, complaints
