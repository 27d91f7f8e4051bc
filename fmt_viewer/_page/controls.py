"""The controls, made from the settings: each offers values as text, and has their help."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import param

from fmt_viewer import _limits
from fmt_viewer._compute.result import Result
from fmt_viewer._functions import FUNCTIONS
from fmt_viewer._numerals import digits_apart, equispaced, spell, spell_apart
from fmt_viewer._scene.description import VIEW_NAMES
from fmt_viewer._setting_text import OWN_FUNCTION, SAMPLES, encode
from fmt_viewer._settings import ROLES, Settings, applies, shows_samples

Option = tuple[str, str]

SECTIONS = tuple(dict.fromkeys(name for role in ROLES.values() for name in role.sections))

_MOST_BUTTONS = 4


@dataclass(frozen=True)
class Control:
    """An input for the setting `name`, or if `local`, for an option that the browser keeps.

    `kind` is slider, choice, select, switch (its options are off and on), toggles (its value is
    options joined by commas) or text.
    """

    kind: str
    name: str
    label: str
    help: str
    value: str
    options: list[Option] = field(default_factory=list)
    placeholder: str = ""
    disabled: bool = False
    local: bool = False
    live: bool = False


class Controls:
    """The controls for `settings`.

    A setting whose choices follow the last `result` has a method here, named `_for_` and its name.
    """

    def __init__(self, settings: Settings, result: Result | None, sources: Iterable[str]) -> None:
        self._settings, self._result, self._sources = settings, result, set(sources)
        self._samples = shows_samples(settings)

    def of_section(self, section: str) -> list[Control]:
        controls: list[Control] = []
        for name, role in ROLES.items():
            if section not in role.sections or not applies(name, self._settings):
                continue
            if role.reads and self._settings._dataset.reader is None:
                continue
            special = getattr(self, f"_for_{name}", None)
            controls += special(section) if special else [self._plain(name)]
        return controls

    def _plain(self, name: str) -> Control:
        parameter, stops = Settings.param[name], ROLES[name].stops
        if stops:
            return self._control("slider", name, sorted({*stops, getattr(self._settings, name)}))
        if isinstance(parameter, param.Boolean):
            return self._control("switch", name, (False, True))
        if isinstance(parameter, param.Selector):
            kind = "choice" if len(parameter.objects) <= _MOST_BUTTONS else "select"
            return self._control(kind, name, parameter.objects)
        return self._control("text", name, placeholder="none")

    def _control(
        self,
        kind: str,
        name: str,
        values: Iterable[Any] = (),
        spelling: Callable[[Any], str] | None = None,
        **changes: Any,
    ) -> Control:
        role, s = ROLES[name], self._settings
        control = Control(
            kind,
            name,
            role.label,
            Settings.param[name].doc or "",
            encode(name, getattr(s, name)),
            [(encode(name, value), (spelling or role.spelling)(value)) for value in values],
            disabled=not role.enabled(s),
            live=role.live,
        )
        return replace(control, **changes)

    def _for_tau(self, _: str) -> list[Control]:
        """Half decades over fourteen decades, down from the size of the values."""
        result, tau = self._result, self._settings.tau
        top = 0
        if result is not None and not isinstance(result.settings.function, str):
            low, high = result.value_range
            top = math.ceil(math.log10(high - low)) if 0 < high - low < math.inf else 0
        stops = {float(f"{10 ** (top - step / 2):.0e}") for step in range(29)}
        now = tau if tau is not None else result.model.tau if result else 1e-8
        values = [tau if stop == now else stop for stop in sorted(stops | {now})]

        def spelling(value: float | None) -> str:
            return f"{spell(now, 2)} · auto" if value is None else spell(value)

        return [self._control("slider", "tau", values, spelling)]

    def _for_field(self, _: str) -> list[Control]:
        result = self._result
        if result is None or result.table is None:
            return []
        chosen = self._settings.field if self._settings.field else result.field_name
        names = dict.fromkeys([*result.table.scalars, chosen])
        return [self._control("select", "field", names, str, value=chosen)]

    def _for_coords(self, _: str) -> list[Control]:
        table = self._result and self._result.table
        if not table or not table.coords:
            return []
        now = list(table.coords)
        controls = []
        for axis in range(len(now)):
            options = []
            for column in dict.fromkeys([*table.columns, *now]):
                # Choosing a column that another axis has swaps the two.
                chosen = [now[axis] if name == column else name for name in now]
                chosen[axis] = column
                options.append((encode("coords", chosen), column))
            label, value = f"{'xyz'[axis]} column", encode("coords", now)
            controls.append(
                self._control("select", "coords", label=label, options=options, value=value)
            )
        return controls

    def _for_function(self, _: str) -> list[Control]:
        options = [(name, name.capitalize()) for name in FUNCTIONS]
        if OWN_FUNCTION in self._sources:
            options.append((OWN_FUNCTION, "Your function"))
        if SAMPLES in self._sources:
            options.append((SAMPLES, self._settings._dataset.name))
        return [self._control("select", "function", options=options)]

    def _isovalue_sliders(self) -> list[Control]:
        """The count and the two ends of an even spacing. Each stop spells out the whole list."""
        if self._result is None:
            return []
        now = self._settings.isovalues or self._result.isovalues
        low, high, count = now[0], now[-1], len(now)
        least, most = self._result.value_range
        stops = equispaced(least, most, 51)
        digits = digits_apart(stops)

        def slider(label: str, help: str, present: Any, lists: dict[Any, Any]) -> Control:
            lists = dict(sorted((lists | {present: self._settings.isovalues}).items()))
            texts = [encode("isovalues", values) for values in lists.values()]
            labels = [spell(key, digits) for key in lists]
            options = list(zip(texts, labels, strict=True))
            return self._control("slider", "isovalues", label=label, help=help, options=options)

        span = (low, high) if count > 1 else (stops[len(stops) // 10], stops[-1 - len(stops) // 10])
        counts = {n: equispaced(*span, n) for n in range(2, _limits.MAX_ISOVALUES + 1)}
        counts[1] = (now[count // 2],)
        number = slider("Number of surfaces", "Evenly spaced between the ends.", count, counts)
        if count == 1:
            return [number, slider("Isovalue", "Its value.", low, {s: (s,) for s in stops})]

        def moving(held: float) -> dict[float, tuple[float, ...]]:
            """For each stop of one end, as it is rounded, the list up to the `held` end."""
            lists = {s: equispaced(min(s, held), max(s, held), count) for s in stops if s != held}
            return {values[0 if s < held else -1]: values for s, values in lists.items()}

        return [
            number,
            slider("Lowest isovalue", "The value of the blue surface.", low, moving(high)),
            slider("Highest isovalue", "The value of the red surface.", high, moving(low)),
        ]

    def _for_isovalues(self, _: str) -> list[Control]:
        now = ", ".join(spell_apart(self._result.isovalues)) if self._result else ""
        return [*self._isovalue_sliders(), self._control("text", "isovalues", placeholder=now)]

    def _for_exaggeration(self, _: str) -> list[Control]:
        now = ", ".join(map(spell, self._result.frame.exaggeration)) if self._result else ""
        return [self._control("text", "exaggeration", placeholder=now)]

    def _for_views(self, section: str) -> list[Control]:
        if section == "display":
            labels = {"reference": "Samples" if self._samples else "Native"}
            names = [name for name in VIEW_NAMES if not (self._samples and name == "error")]
            return [self._control("toggles", "views", names, lambda n: labels.get(n, n.title()))]
        plane = self._view_switch("slice", "Slice plane", "a plane and its cells")
        if section == "slice" or self._samples:
            return [plane]
        return [self._view_switch("error", "Error isosurfaces", "|interpolant − native|"), plane]

    def _view_switch(self, view: str, label: str, what: str) -> Control:
        """It takes the middle view's place, so that the views stay large."""
        now = set(self._settings.views)
        without = now - {view} | (set() if now - {view, *Settings.views} else {"reference"})
        states = (without, now) if view in now else (now, now - {"reference"} | {view})
        off, on = ([name for name in VIEW_NAMES if name in names] for names in states)
        help = f"Show {what} in place of the middle view. Display can bring that back."
        return self._control("switch", "views", (off, on), label=label, help=help)

    def _for_level(self, _: str) -> list[Control]:
        level = self._settings.level
        deepest = self._result.fitted.model.depth if self._result else 0
        return [
            self._control(
                "slider",
                "level",
                [*range(deepest), None],
                lambda n: "all" if n is None else f"root to level {n}" if n else "root only",
                value=encode("level", level if (level or 0) < deepest else None),
                disabled=not deepest,
            )
        ]

    def _for_colour_by(self, _: str) -> list[Control]:
        labels = {"error": "Error" if self._samples else "True error"}
        choices = Settings.param["colour_by"].objects
        return [self._control("choice", "colour_by", choices, lambda n: labels.get(n, n.title()))]

    def _for_depths(self, _: str) -> list[Control]:
        result = self._result
        present = range(result.census.shallowest, result.fitted.model.depth + 1) if result else [0]
        depths = sorted({*present, *(self._settings.depths or ())})
        return [self._control("toggles", "depths", depths)]
