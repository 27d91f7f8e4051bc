"""The widgets that `pn.Param` makes for the settings that Panel has none for."""

from functools import cache
from typing import Any

import panel as pn

from fmt_viewer._settings.declaring import Checked, TypedInteger, TypedNumber, TypedString
from fmt_viewer._settings.text import encode, parse


class SettingInput(pn.widgets.LiteralInput):
    """A box for a setting's text, as in a link. A refusal is shown beside its label."""

    _setting = _refusal = ""

    def _process_param_change(self, params: dict[str, Any]) -> dict[str, Any]:
        properties = super()._process_param_change(params)
        if "value" in params:
            properties["value"] = encode(self._setting, params["value"])
        properties["title"] += self._refusal
        return properties

    def _process_property_change(self, props: dict[str, Any]) -> dict[str, Any]:
        if "value" not in props:
            return {}
        try:
            changes, self._refusal = {"value": parse(self._setting, props["value"])}, ""
        except ValueError as error:
            changes, self._refusal = {}, f" ({error})"
        self.param.trigger("label" if "label" in self.param else "name")
        return changes


@cache
def _input_named(setting: str) -> type[SettingInput]:
    return type("SettingInput", (SettingInput,), {"_setting": setting})


def register() -> None:
    for kind in (Checked, TypedInteger, TypedNumber, TypedString):
        pn.Param.mapping[kind] = lambda parameter: _input_named(parameter.name)
