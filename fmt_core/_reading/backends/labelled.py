"""xarray's objects as tables."""

import math
import re
from typing import Any

import numpy as np

from fmt_core._reading.backends.cf import (
    holds_components,
    is_time,
    labels_of,
    meaning_of,
    valid_values,
)
from fmt_core._reading.backends.cf_places import Rule, rules_for, with_wrf_levels
from fmt_core._reading.errors import ReadError, about_option
from fmt_core._reading.files.source import Request, Series, series_of, shown
from fmt_core._reading.files.unpacking import MAX_UNPACKED_BYTES, check_unpacked
from fmt_core._reading.meaning.coordinates import named_coordinates
from fmt_core._reading.meaning.names import axis_of, find_name, letters_of, unit_of
from fmt_core._reading.tables.table import Table, unique_names
from fmt_core._system import remedies
from fmt_core._system.diagnostic import Diagnostic, Doubt, refusal
from fmt_core._system.phrases import listed, quoted

_MAX_SETS = 10**6


def series_of_dataset(source: Any, request: Request) -> Series:
    if not hasattr(source, "data_vars"):
        source = source.to_dataset(name="value" if source.name is None else source.name)
    plan = Plan(source, request)
    return series_of(lambda position: plan.table(source, position), plan.times, plan.noun)


class Plan:
    """Which variables are the coordinates and the fields, and which dimensions are the sets."""

    def __init__(self, dataset: Any, request: Request) -> None:
        self.limit = request.limit or MAX_UNPACKED_BYTES
        self.notes: list[Diagnostic] = []
        self.keys = {str(key): key for key in (*dataset.variables, *dataset.sizes)}
        variables = {
            name: dataset[key].variable
            for name, key in self.keys.items()
            if key in dataset.variables and dataset.variables[key].dtype.kind in "biufc"
        }
        self.meanings = {
            name: meaning_of(name, variable, self.keys[name] in dataset.coords)
            for name, variable in variables.items()
        }
        bounds = {str(variable.attrs.get("bounds")) for variable in variables.values()}
        data = [n for n in variables if self.keys[n] in dataset.data_vars and n not in bounds]
        main = self._main(dataset, {name: variables[name] for name in data}, request)
        with about_option("coords"):
            self.coords = self._coordinates(dataset, variables, main, request)
        self.rules: dict[str, Rule] = {}
        if not request.coords:
            self.coords = with_wrf_levels(dataset, self.coords, main)
            self.rules = rules_for(dataset, self.coords, self.notes)

        spans = [dataset[self.keys[name]].dims for name in self.coords]
        order = dict.fromkeys([*main, *(dim for span in spans for dim in span)])
        # Along a ship's track, time is only what numbers the samples.
        self.dims = [
            dim
            for dim in order
            if any(dim in span for span in spans) and ((dim,) in spans or not is_time(dataset, dim))
        ]
        self.sets = [
            dim
            for dim in order
            if dim not in self.dims
            and not holds_components(dataset, dim, main)
            and (dataset.sizes[dim] > 1 or is_time(dataset, dim))
        ]
        self._choose_fields(dataset, variables, [name for name in data if name not in self.coords])
        self._label_sets(dataset)

    def _main(self, dataset: Any, data: dict[str, Any], request: Request) -> tuple[Any, ...]:
        """The dimensions of the field that was asked for, or else of the fullest one."""
        for wanted in request.fields:
            stem = re.sub(r"^\||\|$|\[\d+\]$", "", wanted).casefold()
            if asked := [variable for name, variable in data.items() if name.casefold() == stem]:
                return tuple(asked[0].dims)
        fields = [variable for name, variable in data.items() if not axis_of(self.meanings[name])]
        shapes = [tuple(variable.dims) for variable in fields if variable.dims]

        def fullness(dims: tuple[Any, ...]) -> tuple[int, int, int]:
            spread = [dim for dim in dims if dataset.sizes[dim] > 1 and not is_time(dataset, dim)]
            return len(spread), len(dims), shapes.count(dims)

        return max(dict.fromkeys(shapes or [tuple(dataset.sizes)]), key=fullness)

    def _coordinates(
        self, dataset: Any, variables: dict[str, Any], main: tuple[Any, ...], request: Request
    ) -> tuple[str, ...]:
        if request.coords:
            given = [name for each in request.coords for name in each.split(",")]
            return tuple(find_name(name, list(self.keys)) for name in given)
        fitting = {
            name: variable
            for name, variable in variables.items()
            if set(variable.dims) <= set(main) and variable.dtype.kind != "c" and variable.size
        }
        check_unpacked(8 * max((dataset.sizes[dim] for dim in main), default=0), self.limit)

        def is_index(name: str) -> bool:
            variable = fitting[name]
            if variable.dims != (self.keys[name],) or unit_of(self.meanings[name]):
                return False
            return bool(variable.values[0] in (0, 1) and (np.diff(variable.values) == 1).all())

        def found_among(names: list[str]) -> tuple[str, ...]:
            # Of two with one meaning, the one that varies along more dimensions says more.
            names = sorted(names, key=lambda name: -fitting[name].ndim if name in fitting else 0)
            firsts = {letters_of(self.meanings.get(name, name)): name for name in reversed(names)}
            ends = {name: _ends(dataset[self.keys[name]]) for name in reversed(firsts.values())}
            notes: list[Diagnostic] = []
            found = named_coordinates(Table(ends, meanings=self.meanings), notes)
            if found:
                self.notes = [note for note in notes if isinstance(note, Doubt)]
            return found

        own = [name for name in fitting if self.keys[name] in dataset.coords]
        # A curvilinear grid may number its rows and columns as y and x.
        placed = [n for n in own if not is_index(n) or (axis_of(self.meanings[n]) or (2,))[0] == 2]
        stored = [name for name in fitting if name not in own and _is_place(self.meanings[name])]
        bare = [str(dim) for dim in main if dim not in dataset.variables]
        best: tuple[str, ...] = ()
        for names in (placed, placed + stored, own, own + stored, own + stored + bare):
            if len(best) < 3 and len(found := found_among(names)) > len(best):
                spanned = {dim for name in best for dim in dataset[self.keys[name]].dims}
                adds = any(set(dataset[self.keys[name]].dims) - spanned for name in found)
                # The sea floor's depth is no third coordinate of a map, but a float's depth is.
                best = found if found[:2] != best or adds or len(spanned) == 1 else best
        if not best:
            raise refusal(
                "no-coordinate-variables",
                "it has no coordinates, going by its variables' names and units ({names}); "
                "{remedy} if they are among these",
                names=listed(self.keys),
                remedy=remedies.PASS_COORDS,
            )
        if counted := [name for name in best if name in bare]:
            self.notes.append(
                Doubt(
                    "dimension-counted",
                    "{names} has no values, and is counted from 0.",
                    names=listed(counted),
                )
            )
        return best

    def _choose_fields(self, dataset: Any, variables: dict[str, Any], names: list[str]) -> None:
        spread = {dim for dim in self.dims if dataset.sizes[dim] > 1}
        self.fields = []
        for name in names:
            dims = variables[name].dims
            extra = [d for d in dims if d not in self.dims + self.sets and dataset.sizes[d] > 1]
            if spread <= set(dims) and all(holds_components(dataset, d, dims) for d in extra):
                self.fields.append(name)
        if left := [name for name in names if name not in self.fields and variables[name].ndim]:
            self.notes.append(
                Diagnostic(
                    "other-dimensions-left-out",
                    "Left out, for lying along other dimensions: {names}. Choose such a field "
                    "alone to read it.",
                    names=listed(left),
                )
            )

    def _label_sets(self, dataset: Any) -> None:
        self.shape = tuple(dataset.sizes[dim] for dim in self.sets)
        if not 0 < math.prod(self.shape) <= _MAX_SETS:
            raise ReadError(
                f"it holds {math.prod(self.shape):,} data sets; save 1 to {_MAX_SETS:,}"
            )
        labels = [labels_of(dataset, dim) for dim in self.sets]
        others = [str(d) for d in self.sets if not is_time(dataset, d)]
        if others and len(self.coords) < 3:
            self.notes.append(
                Doubt(
                    "one-plane-taken",
                    "One plane along {names} is taken; {remedy} if it is the vertical.",
                    names=listed(others),
                    remedy=remedies.PASS_COORDS,
                )
            )
        self.noun, self.times = "data set", []
        if len(self.sets) == 1:
            self.noun, self.times = quoted(others[0]) if others else "time", labels[0]
        elif self.sets:
            self.times = [
                ", ".join(
                    f"{d} {shown(own[i])}" for d, own, i in zip(self.sets, labels, at, strict=True)
                )
                for at in np.ndindex(self.shape)
            ]

    def _names_of_rules(self, taken: list[str]) -> list[str]:
        return unique_names([*taken, *(rule.name for rule in self.rules.values())])[len(taken) :]

    def table(self, dataset: Any, position: int) -> Table:
        step = dict(zip(self.sets, np.unravel_index(position, self.shape), strict=True))
        sizes = {dim: dataset.sizes[dim] for dim in self.dims}
        count = math.prod(sizes.values())
        variables = {
            name: dataset[self.keys[name]].variable.isel(step, missing_dims="ignore")
            for name in (*self.coords, *self.fields)
        }
        check_unpacked(8 * sum(max(each.size, count) for each in variables.values()), self.limit)
        new = dict(zip(self.rules, self._names_of_rules(list(variables)), strict=True))
        for name, rule in self.rules.items():
            terms = (dataset[t].variable.isel(step, missing_dims="ignore") for t in rule.terms)
            found = rule.formula(*(term.copy(data=valid_values(term)) for term in terms))
            variables[name] = type(found)(found.dims, found.values)
        variables = {new.get(name, name): variable for name, variable in variables.items()}
        columns, dtypes = {}, {}
        for name, variable in variables.items():
            extra = {dim: size for dim, size in variable.sizes.items() if dim not in sizes}
            values = variable.copy(data=valid_values(variable)).set_dims(sizes | extra)
            rows = values.transpose(*sizes, *extra).values.reshape(count, math.prod(extra.values()))
            columns[name] = rows[:, 0] if rows.shape[1] == 1 else rows
            if not {"scale_factor", "add_offset"} & {*variable.encoding, *variable.attrs}:
                dtypes[name] = np.dtype(variable.encoding.get("dtype", variable.dtype))
        return Table(
            columns,
            tuple(self.notes),
            coords=tuple(new.get(name, name) for name in self.coords),
            meanings=self.meanings | {new[name]: r.meaning for name, r in self.rules.items()},
            dtypes={name: dtype.newbyteorder("=") for name, dtype in dtypes.items()},
            sizes=sizes,
        )


def _is_place(meaning: str) -> bool:
    return axis_of(meaning) is not None or letters_of(meaning) in ("r", "phi", "theta")


def _ends(array: Any) -> np.ndarray:
    """Enough of a coordinate to tell one angle from another."""
    values = array.values if array.ndim < 2 else np.zeros(1)
    return np.array([np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)], float)
