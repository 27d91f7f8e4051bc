"""The widgets that `pn.Param` makes for the settings that Panel has none for."""

from typing import Any

import panel as pn

from fmt_viewer._declaring import Checked
from fmt_viewer._setting_text import encode, parse


class SettingInput(pn.widgets.LiteralInput):
    """A box for a setting's text, as in a link. A refusal is shown beside its label."""

    _setting = ""

    def _process_param_change(self, params: dict[str, Any]) -> dict[str, Any]:
        properties = super()._process_param_change(params)
        if "value" in params:
            properties["value"] = encode(self._setting, params["value"])
        return properties

    def _process_property_change(self, properties: dict[str, Any]) -> dict[str, Any]:
        text = properties.pop("value", None)
        changes = super()._process_property_change(properties)
        if text is not None:
            try:
                changes["value"], self._state = parse(self._setting, text), ""
            except ValueError as error:
                self._state = f" ({error})"
            self.param.trigger(*{"name", "label"} & set(self.param) - {"name"} or ("value",))
        return changes


def _input_for(parameter: Any) -> type[SettingInput]:
    return type("SettingInput", (SettingInput,), {"_setting": parameter.name})


def register() -> None:
    pn.Param.mapping[Checked] = _input_for
