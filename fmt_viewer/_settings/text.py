"""Settings as text. Controls, the URL and flags all speak it, so one parser checks them all."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any

import param

from fmt_core._system import remedies
from fmt_core._system.diagnostic import BareOption, Diagnostic, as_diagnostic, refusal
from fmt_viewer._settings.declared import ROLES, Settings
from fmt_viewer._settings.declaring import Angles, Limits, Names, Numbers, Periods
from fmt_viewer._spellings import read_angles, read_periods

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
    if name == "period":
        return encode("", [length or 0 for length in value])
    if isinstance(value, Mapping):
        return ",".join(f"{field}={encode('', turn) or 'none'}" for field, turn in value.items())
    if name in ("coords", "target_coords"):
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
        raise refusal(
            "not-a-number",
            "{name} is {text}; {remedy}",
            name=BareOption(name),
            text=f"{text!r:.40}",
            remedy=remedies.pass_instead("a number"),
        ) from None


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
    if isinstance(parameter, Periods):
        return read_periods(text)
    if isinstance(parameter, Angles):
        return read_angles(text)
    if isinstance(parameter, Numbers):
        return [_number(name, part) for part in re.findall(r"[^\s,;]+", text)]
    if isinstance(parameter, param.Boolean):
        return {"true": True, "1": True, "false": False, "0": False}.get(text.lower(), text)
    if isinstance(parameter, param.Number):
        number = _number(name, text)
        whole = isinstance(parameter, param.Integer) and number.is_integer() and abs(number) < 1e18
        return int(number) if whole else number
    return text


def _unmet_by_number(parameter: param.Number, number: float) -> str | None:
    """What `number` would have to be to suit `parameter`, or None if it suits it."""
    low, high = parameter.bounds or (None, None)
    includes_low, includes_high = parameter.inclusive_bounds
    if not math.isfinite(number):
        return "finite"
    if low is not None and (number < low or (number == low and not includes_low)):
        return f"at least {low}" if includes_low else f"greater than {low}"
    if high is not None and (number > high or (number == high and not includes_high)):
        return f"at most {high}" if includes_high else f"less than {high}"
    if isinstance(parameter, param.Integer) and not isinstance(number, int):
        return "a whole number"
    return None


def _check_type(name: str, value: Any) -> None:
    """Refuse what one of param's own types would, since its errors are only text."""
    parameter, unmet = Settings.param[name], None
    if value is None and parameter.allow_None:
        return
    if isinstance(parameter, param.Boolean) and not isinstance(value, bool):
        unmet = "true or false"
    elif isinstance(parameter, param.Selector) and value not in parameter.objects:
        unmet = f"one of {', '.join(map(str, parameter.objects))}"
    elif isinstance(parameter, param.Number):
        unmet = _unmet_by_number(parameter, value)
    if unmet is not None:
        raise refusal(
            "setting-not-allowed",
            "{name} must be {allowed}, not {value}",
            name=BareOption(name),
            allowed=unmet,
            value=f"{value!r:.40}",
        )


def parse(name: str, text: str) -> Any:
    """The value of the setting `name` that `text` spells. A ValueError starts with the name."""
    try:
        value = _value(name, text)
        _check_type(name, value)
        return getattr(Settings(**{name: value}), name)
    except ValueError as error:
        fault = as_diagnostic(error)
        if fault.arguments.get("name") == name:
            raise
        raise refusal("in-setting", "{name}: {fault}", name=BareOption(name), fault=fault) from None


def decode(
    texts: Mapping[Any, Any], sources: Mapping[str, Any]
) -> tuple[dict[str, Any], list[Diagnostic]]:
    """The settings that `texts` spell, and a complaint for each that is not allowed.

    `sources` are what `function` may mean besides the test functions.
    """
    values, complaints = {}, []
    for name, text in texts.items():
        try:
            if name not in SETTABLE:
                raise refusal("no-such-setting", "there is no setting {name}", name=f"{name!r:.40}")
            if not isinstance(text, str) or len(text) > _LONGEST:
                raise refusal(
                    "not-a-short-text", "{name} is not a short text", name=BareOption(name)
                )
            is_source = name == "function" and text in sources
            values[name] = sources[text] if is_source else parse(name, text)
        except ValueError as error:
            complaints.append(as_diagnostic(error))
    return values, complaints
