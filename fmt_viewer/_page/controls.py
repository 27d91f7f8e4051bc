"""The controls, made from the parameters: each offers values as text, and has their help."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fmt_core._input.settings import rank_of
from fmt_core._system.limits import MAX_ORDER
from fmt_viewer import _limits
from fmt_viewer._compute.result import Result
from fmt_viewer._functions import FUNCTIONS
from fmt_viewer._numerals import digits_apart, equispaced, spell, spell_apart, spell_power_of_eight
from fmt_viewer._scene.description import VIEW_NAMES
from fmt_viewer._setting_text import OWN_FUNCTION, SAMPLES, encode
from fmt_viewer._settings import Settings, shows_samples

Option = tuple[str, str]

_GRID_SIZES = [2**power for power in range(9, 25)]
_RESOLUTIONS = [_limits.MIN_RESOLUTION, 16, 24, 32, 48, 64, 96, 128, 192, _limits.MAX_RESOLUTION]
_COLOURINGS = {
    "residual": "Residual",
    "error": "True error",
    "depth": "Depth",
    "samples": "Samples",
}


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


class Controls:
    """The controls for `settings`. Their ranges follow the last `result`."""

    def __init__(self, settings: Settings, result: Result | None, sources: Iterable[str]) -> None:
        self._settings, self._result, self._sources = settings, result, set(sources)
        self._samples = shows_samples(settings)

    def _control(
        self,
        kind: str,
        name: str,
        label: str,
        values: Iterable[Any] | None = None,
        spelling: Callable[[Any], str] = lambda value: str(value).capitalize(),
        **changes: Any,
    ) -> Control:
        parameter, value = self._settings.param[name], getattr(self._settings, name)
        if kind == "switch" and values is None:
            values = (False, True)
        values = getattr(parameter, "objects", ()) if values is None else values
        options = [(encode(name, option), spelling(option)) for option in values]
        control = Control(kind, name, label, parameter.doc or "", encode(name, value), options)
        return replace(control, **changes)

    def _slider(
        self, name: str, label: str, stops: Iterable[Any], spelling: Callable[[Any], str] = spell
    ) -> Control:
        """A slider over `stops`, and over the present value wherever that falls."""
        stops = {*stops, getattr(self._settings, name)}
        return self._control("slider", name, label, sorted(stops), spelling)

    def main(self) -> list[Control]:
        size = self._slider("n_samples", "Grid size", _GRID_SIZES, spell_power_of_eight)
        return [
            self._control("choice", "method", "Method", ("paper", "blended")),
            self._slider(
                "l_max", "Order L_max", range(MAX_ORDER + 1), lambda n: f"{n} · rank {rank_of(n)}"
            ),
            self._tau(),
            *(self._field() if self._samples else [size]),
        ]

    def _tau(self) -> Control:
        """Half decades over fourteen decades, down from the size of the values."""
        result, tau = self._result, self._settings.tau
        top = 0
        if result is not None and not isinstance(result.settings.function, str):
            low, high = result.value_range
            top = math.ceil(math.log10(high - low)) if 0 < high - low < math.inf else 0
        stops = {float(f"{10 ** (top - step / 2):.0e}") for step in range(29)}
        now = tau if tau is not None else result.model.tau if result else 1e-8
        return self._control(
            "slider",
            "tau",
            "Tolerance τ",
            [tau if stop == now else stop for stop in sorted(stops | {now})],
            lambda value: f"{spell(now, 2)} · auto" if value is None else spell(value),
        )

    def _field(self) -> list[Control]:
        result = self._result
        if result is None or result.table is None:
            return []
        chosen = self._settings.field if self._settings.field else result.field_name
        names = dict.fromkeys([*result.table.scalars, chosen])
        return [self._control("select", "field", "Field", names, str, value=chosen)]

    def _columns(self) -> list[Control]:
        table = self._result and self._result.table
        if not table or not table.coords or self._settings._dataset.reader is None:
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
            controls.append(self._control("select", "coords", label, options=options, value=value))
        return controls

    def data(self) -> list[Control]:
        options = [(name, name.capitalize()) for name in FUNCTIONS]
        if OWN_FUNCTION in self._sources:
            options.append((OWN_FUNCTION, "Your function"))
        if SAMPLES in self._sources:
            options.append((SAMPLES, self._settings._dataset.name))
        source = self._control("select", "function", "Source", options=options)
        if self._samples:
            missing = self._control("text", "missing", "Missing value", placeholder="none")
            return [source, *self._columns(), *[missing] * bool(self._settings._dataset.reader)]
        noises = [0, *(10.0**-power for power in range(1, 11))]
        return [
            source,
            self._control("choice", "sampling", "Sampling"),
            self._slider("noise", "Noise", noises, lambda noise: spell(noise) if noise else "none"),
            self._control("text", "seed", "Seed"),
        ]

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
            return self._control("slider", "isovalues", label, help=help, options=options)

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

    def display(self) -> list[Control]:
        result = self._result
        labels = {"reference": "Samples" if self._samples else "Native"}
        names = [name for name in VIEW_NAMES if not (self._samples and name == "error")]
        isovalues = ", ".join(spell_apart(result.isovalues)) if result else ""
        factors = ", ".join(map(spell, result.frame.exaggeration)) if result else ""
        return [
            self._control("toggles", "views", "Views", names, lambda n: labels.get(n, n.title())),
            *self._isovalue_sliders(),
            self._control("text", "isovalues", "Isovalues", placeholder=isovalues),
            self._slider("resolution", "Lattice resolution", _RESOLUTIONS, "{}³".format),
            self._control("text", "exaggeration", "Axis exaggeration", placeholder=factors),
            *[self._control("switch", "hide_uncovered", "Hide uncovered regions")] * self._samples,
        ]

    def _view_switch(self, view: str, label: str, what: str) -> Control:
        """It takes the middle view's place, so that the views stay large."""
        now = set(self._settings.views)
        without = now - {view} | (set() if (now - {view}) & {"error", "slice"} else {"reference"})
        states = (without, now) if view in now else (now, now - {"reference"} | {view})
        off, on = ([name for name in VIEW_NAMES if name in names] for names in states)
        help = f"Show {what} in place of the middle view. Display can bring that back."
        return self._control("switch", "views", label, (off, on), help=help)

    def _plane(self, enabled: bool) -> list[Control]:
        stops = np.linspace(0, 1, 101).round(2).tolist()
        controls = (
            self._control("choice", "slice_axis", "Slice axis", spelling=str),
            self._slider("slice_position", "Slice position", stops, "{:.0%}".format),
        )
        return [replace(control, disabled=not enabled) for control in controls]

    def error(self) -> list[Control]:
        sliced = "slice" in self._settings.views
        plane = self._view_switch("slice", "Slice plane", "a plane and its cells")
        if self._samples:
            return [plane, *self._plane(sliced)]
        return [
            self._view_switch("error", "Error isosurfaces", "|interpolant − native|"),
            plane,
            self._control("choice", "slice_shows", "Slice shows", disabled=not sliced),
            *self._plane(sliced),
        ]

    def octree(self) -> list[Control]:
        s, result = self._settings, self._result
        deepest = result.fitted.model.depth if result else 0
        colourings = [name for name in _COLOURINGS if not (self._samples and name == "error")]
        shallowest = result.census.shallowest if result else 0
        depths = sorted({*range(shallowest, deepest + 1), *(s.depths or ())})
        return [
            self._control("switch", "scoped", "Scoped"),
            self._control(
                "slider",
                "level",
                "Levels",
                [*range(deepest), None],
                lambda n: "all" if n is None else f"root to level {n}" if n else "root only",
                value=encode("level", s.level if (s.level or 0) < deepest else None),
                disabled=not deepest,
            ),
            self._control("choice", "colour_by", "Colour by", colourings, _COLOURINGS.__getitem__),
            self._control("toggles", "depths", "Only depths", depths),
            self._control("switch", "above_tau", "Only residuals above τ"),
            self._control("switch", "cut_away", "Cut away at the slice plane"),
            *self._plane(s.cut_away),
        ]
