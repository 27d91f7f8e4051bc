"""The controls, made from the settings: each offers values as text, and has their help."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import param

from fmt_core._system.diagnostic import as_diagnostic
from fmt_viewer._compute.vectors import vector_name, vector_names
from fmt_viewer._numerals import spell, spell_apart
from fmt_viewer._page.isovalue_stops import isovalue_sliders
from fmt_viewer._results.result import Result
from fmt_viewer._scene.colours import OFFERED_MAPS, Scale
from fmt_viewer._scene.description import VIEW_NAMES
from fmt_viewer._settings.checks import SYSTEMS, UNITS
from fmt_viewer._settings.declared import (
    MEANING,
    ROLES,
    Settings,
    applies,
    opening_for,
    shows_samples,
)
from fmt_viewer._settings.text import OWN_FUNCTION, SAMPLES, encode
from fmt_viewer._sources.dataset import field_names, label_names
from fmt_viewer._sources.functions import FUNCTIONS

Option = tuple[str, str]

SECTIONS = tuple(dict.fromkeys(name for role in ROLES.values() for name in role.sections))

_MOST_BUTTONS, _MOST_PARTS_LISTED = 4, 24
# As a time, it keeps all of a table's rows.
_TOGETHER = "together"
_ROLES_OF_COLUMNS = {
    "cartesian": ("x", "y", "z"),
    "axisymmetric": ("Radius", "Axis"),
    "cylindrical": ("Radius", "Angle", "z"),
    "spherical": ("Radius", "Polar angle", "Azimuth"),
    "geographic": ("Longitude", "Latitude", "Vertical"),
}
_PARAMETERS = Settings.param.objects()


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


@lru_cache(maxsize=64, typed=True)
def _stops(name: str, now: Any) -> list[Option]:
    """A slider's own stops, and the present value wherever that falls."""
    role = ROLES[name]
    return [(encode(name, stop), role.spelling(stop)) for stop in sorted({*role.stops, now})]


def toggled(settings: Settings, view: str) -> tuple[str, ...]:
    """The views with or without `view`, which swaps with one of the usual three to stay large."""
    now = set(settings.views)
    usual = opening_for(settings._dataset if shows_samples(settings) else None)["views"]
    crowded = now - {view, *usual} and usual[1] not in now
    other = set() if view in usual else {usual[2] if crowded else usual[1]}
    names = now - other | {view}
    if view in now:
        names = now - {view} | (other if len(now) <= 3 else set())
    return tuple(name for name in VIEW_NAMES if name in names) or usual


class Controls:
    """The controls for `settings`.

    A setting whose choices follow the last `result` has a method here, named `_for_` and its name.
    """

    def __init__(
        self,
        settings: Settings,
        result: Result | None,
        sources: Iterable[str],
        target_columns: tuple[Sequence[str], Sequence[str]] = ((), ()),
    ) -> None:
        """`target_columns` are those that could be a target's coordinates, and those that are."""
        self._target_columns = target_columns
        self._settings, self._result, self._sources = settings, result, set(sources)
        self._samples = shows_samples(settings)

    def of_section(self, section: str) -> list[Control]:
        controls: list[Control] = []
        for name, role in ROLES.items():
            if section not in role.sections or not applies(name, self._settings):
                continue
            if section == "error" and not role.enabled(self._settings):
                continue  # They would push the plot out of sight.
            if role.reads and self._settings._dataset.reader is None:
                continue
            if role.fits and self._result and self._result.saved:
                continue
            if role.fits and self._result and self._result.fitted.labels and name not in MEANING:
                continue
            special = getattr(self, f"_for_{name}", None)
            controls += special(section) if special else [self._plain(name)]
        return controls

    def swap(self) -> dict[str, str] | None:
        """For samples, the button that puts the octree in the error's place, and back."""
        views, result = self._settings.views, self._result
        if not (self._samples and result and "octree" in result.possible_views):
            return None
        old, new = ("octree", "error") if "octree" in views else ("error", "octree")
        return {"label": f"Show {new}", "views": ",".join(sorted({*views, new} - {old}))}

    def times(self) -> list[str]:
        """The steps of a series, to play."""
        result = self._result
        if not (result and result.table and result.is_series):
            return []
        return list(map(str, result.table.times))

    def _plain(self, name: str) -> Control:
        parameter, stops = _PARAMETERS[name], ROLES[name].stops
        if stops:
            return self._control(
                "slider", name, options=_stops(name, getattr(self._settings, name))
            )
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
            _PARAMETERS[name].doc or "",
            encode(name, getattr(s, name)),
            [(encode(name, value), (spelling or role.spelling)(value)) for value in values],
            disabled=not role.enabled(s),
            live=role.live,
        )
        return replace(control, **changes) if changes else control

    def _for_tau(self, _: str) -> list[Control]:
        """Half decades over fourteen decades, down from the size of the values."""
        result, tau = self._result, self._settings.tau
        top = 0
        if result and not (isinstance(result.settings.function, str) or result.settings.log):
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
        content = (result and result.table) or self._settings._dataset.content
        chosen = self._settings.field or field_names(content)[0]
        names = dict.fromkeys([*field_names(content), chosen])
        return [self._control("select", "field", names, str, value=chosen)]

    def _for_coords(self, _: str) -> list[Control]:
        table = self._result and self._result.table
        if not table or len(table.coords) < 2:
            return []
        roles = _ROLES_OF_COLUMNS[table.system.name]
        return self._column_choices(
            "coords", table.columns, table.coords, [f"{r} column" for r in roles]
        )

    def _for_target_coords(self, _: str) -> list[Control]:
        """If the names do not tell the coordinates, the first columns are offered as a start."""
        columns, now = self._target_columns
        if len(columns) < 2 or len(now) == 1:
            return []
        labels = [f"Target's {place} coordinate" for place in ("first", "second", "third")]
        if now:
            return self._column_choices("target_coords", columns, now, labels)
        options = [(encode("target_coords", self._settings.target_coords), "Choose…")]
        for count in (3, 2)[len(columns) < 3 :]:
            options.append(
                (
                    encode("target_coords", columns[:count]),
                    f"Start from {', '.join(columns[:count])}",
                )
            )
        return [self._control("select", "target_coords", options=options)]

    def _column_choices(
        self, name: str, columns: Sequence[str], now: Sequence[str], labels: Sequence[str]
    ) -> list[Control]:
        """A list of the `columns` for each axis of the setting `name`, which has these `now`."""
        controls = []
        for axis, label in enumerate(labels[: len(now)]):
            options = []
            for column in dict.fromkeys([*columns, *now]):
                # Choosing a column that another axis has swaps the two.
                chosen = [now[axis] if each == column else each for each in now]
                chosen[axis] = column
                options.append((encode(name, chosen), column))
            control = self._control("select", name, label=label, options=options)
            controls.append(replace(control, value=encode(name, now)))
        return controls

    def _for_function(self, _: str) -> list[Control]:
        options = [(name, name.capitalize()) for name in FUNCTIONS]
        if OWN_FUNCTION in self._sources:
            options.append((OWN_FUNCTION, "Your function"))
        if SAMPLES in self._sources:
            options.append((SAMPLES, self._settings._dataset.name))
        return [self._control("select", "function", options=options)]

    def _for_isovalues(self, _: str) -> list[Control]:
        result, chosen = self._result, self._settings.isovalues
        if result is None:
            return [self._control("text", "isovalues")]
        if result.fitted.labels is not None:
            return []
        now, logarithmic = chosen or result.isovalues, result.settings.colour_scale == "log"
        sliders = isovalue_sliders(now, chosen is None, result.value_range, logarithmic)
        return [
            *(self._control("slider", "isovalues", **slider._asdict()) for slider in sliders),
            self._control("text", "isovalues", placeholder=", ".join(spell_apart(now))),
        ]

    def _for_edges(self, _: str) -> list[Control]:
        shown = [view.name for view in self._result.views] if self._result else []
        return [self._plain("edges")] * ("body" in shown)

    def _for_hidden_parts(self, _: str) -> list[Control]:
        count = self._result.n_parts if self._result else 1
        if count > _MOST_PARTS_LISTED or (count == 1 and self._settings.hidden_parts):
            return [self._control("text", "hidden_parts", placeholder=f"of 1 to {count}")]
        return [self._control("toggles", "hidden_parts", range(1, count + 1))] * (count > 1)

    def _for_next_samples(self, _: str) -> list[Control]:
        result = self._result
        if result and (result.saved or result.fitted.labels):
            return []
        return [self._plain("next_samples")]

    def _for_exaggeration(self, _: str) -> list[Control]:
        now = ", ".join(map(spell, self._result.frame.exaggeration)) if self._result else ""
        return [self._control("text", "exaggeration", placeholder=now)]

    def _for_time(self, _: str) -> list[Control]:
        table = self._result and self._result.table
        if not table:
            return []
        options = [(str(t), t if isinstance(t, str) else spell(t, 9)) for t in table.times]
        is_series = len(options) > 3 and not isinstance(table.times[0], str)
        joined = self._settings.time == _TOGETHER
        may_join = any(
            as_diagnostic(note).with_code("pass-time-as-together") for note in table.notes
        )
        if joined or may_join:
            options = [*(options or [("", "Automatic")]), (_TOGETHER, "All together")]
            is_series = False
        value = _TOGETHER if joined else "" if table.time is None else str(table.time)
        control = self._control("slider" if is_series else "select", "time", options=options)
        return [replace(control, value=value)] * (len(options) > 1)

    def _for_system(self, _: str) -> list[Control]:
        table, now = self._result and self._result.table, self._settings.system
        found = f"Automatic: {table.system.name}" if table and now is None else "Automatic"
        is_flat = bool(table and not table.points[:, 2].any())
        turning = [f"{name}-{unit}" for name in SYSTEMS[2:] for unit in ("degrees", "radians")]
        names = dict.fromkeys([None, *SYSTEMS[: 1 + is_flat], *turning, now])

        def spelling(name: str | None) -> str:
            return name.replace("-", ", in ").capitalize() if name else found

        return [self._control("select", "system", names, spelling)]

    def _for_units(self, _: str) -> list[Control]:
        return [self._unit("units")]

    def _unit(self, name: str) -> Control:
        units = dict.fromkeys([None, *UNITS, getattr(self._settings, name)])
        return self._control("select", name, units, lambda unit: unit or "As the file says")

    def _for_target_units(self, _: str) -> list[Control]:
        return [self._unit("target_units")] if self._settings._target else []

    def _for_conserve(self, _: str) -> list[Control]:
        if not self._settings._target or (self._result and self._result.saved):
            return []
        words = {False: "No", True: "Yes, automatic", "integral": "The integral", "sum": "The sum"}
        return [self._control("select", "conserve", words, words.__getitem__)]

    def _for_angles(self, _: str) -> list[Control]:
        return [self._control("text", "angles", placeholder="as the names say")]

    def _for_scale(self, _: str) -> list[Control]:
        return [self._control("text", "scale", placeholder="automatic")]

    def _for_period(self, _: str) -> list[Control]:
        return [self._control("text", "period", placeholder="automatic")]

    def _for_labels(self, _: str) -> list[Control]:
        result = self._result
        if result and (result.table is None or result.field_name not in result.table.scalars):
            return []
        words = {None: "Automatic", False: "Numbers", True: "Labels"}
        return [self._control("choice", "labels", words, words.__getitem__)]

    def _for_parts(self, _: str) -> list[Control]:
        table, now = self._result and self._result.table, self._settings.parts
        if not table:
            return []
        names = label_names(table)
        words: dict[str | None, str] = {"auto": "Automatic", None: "One part"}
        choices = dict.fromkeys([*words, *names, now])
        control = self._control("select", "parts", choices, lambda n: words.get(n, f"By {n}"))
        return [control] * (table.mesh is not None or len(choices) > 2)

    def _for_colour_map(self, _: str) -> list[Control]:
        names = dict.fromkeys([*OFFERED_MAPS, self._settings.colour_map])
        return [self._control("select", "colour_map", names, lambda n: OFFERED_MAPS.get(n, n))]

    def _for_colour_range(self, _: str) -> list[Control]:
        scale = self._result and self._result.scale
        now = ", ".join(spell_apart([scale.low, scale.high])) if isinstance(scale, Scale) else ""
        return [self._control("text", "colour_range", placeholder=now)]

    def _for_slice_axis(self, _: str) -> list[Control]:
        """None is chosen while the plane is at an angle."""
        control = self._plain("slice_axis")
        return [control if self._settings.slice_normal is None else replace(control, value="")]

    def _for_vector(self, _: str) -> list[Control]:
        result, controls = self._result, []
        if result is not None and len(names := vector_names(result.table)) > 1:
            chosen = self._settings.vector or vector_name(result.table, result.field_name, None)
            names = tuple(dict.fromkeys([*names, chosen]))
            controls = [self._control("select", "vector", names, str, value=chosen)]
        lines = self._view_switch("streamlines", "Streamlines", "lines that follow the vector")
        return [lines, *controls]

    def _for_probe(self, _: str) -> list[Control]:
        return [self._control("text", "probe", placeholder="x, y, z")]

    def _for_line(self, _: str) -> list[Control]:
        """The page has a box for each end, and joins them."""
        return []

    def _for_views(self, section: str) -> list[Control]:
        names = self._result.possible_views if self._result else VIEW_NAMES
        if section == "display":
            labels = {"reference": "Samples" if self._samples else "Native"}
            return [self._control("toggles", "views", names, lambda n: labels.get(n, n.title()))]
        plane = self._view_switch("slice", "Slice plane", "a plane through the domain")
        if section == "slice" or "error" not in names:
            return [plane]
        label = "Error view" if self._samples else "Error isosurfaces"
        what = "the estimated error" if self._samples else "|interpolant − native|"
        return [self._view_switch("error", label, what), plane]

    def _view_switch(self, view: str, label: str, what: str) -> Control:
        now, other = self._settings.views, toggled(self._settings, view)
        off, on = (other, now) if view in now else (now, other)
        help = f"Show {what} in place of another view. Display can bring that back."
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
