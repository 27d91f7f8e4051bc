"""The Python that reproduces a view."""

import re

from fmt_viewer._settings import FOR_SAMPLES, PUBLIC, Settings, shows_samples

_ALWAYS = ("method", "l_max", "tau", "n_samples")
_ONLY_FUNCTIONS = ("function", "n_samples", "sampling", "noise", "seed")
_ONLY_SAMPLES = ("field", "coords", "missing", "hide_uncovered")


def python_for(settings: Settings) -> str:
    defaults = {name: Settings.param[name].default for name in PUBLIC}
    opening, unused, arguments = "Explorer", _ONLY_SAMPLES, []
    if shows_samples(settings):
        path = settings._dataset.path
        opening = "Explorer.from_samples" if path is None else "Explorer.from_file"
        arguments = ["points", "values"] if path is None else [repr(path)]
        defaults, unused = defaults | FOR_SAMPLES, _ONLY_FUNCTIONS  # type: ignore[assignment]
    for name in PUBLIC:
        value = getattr(settings, name)
        if name in (*unused, "theme") or (name not in _ALWAYS and value == defaults[name]):
            continue
        if callable(value):
            own = getattr(value, "__name__", "")
            arguments.append(f"{name}={own if re.fullmatch(r'[A-Za-z_0-9]+', own) else 'function'}")
        elif isinstance(value, tuple):
            arguments.append(f"{name}={tuple(value)!r}")
        else:
            arguments.append(f"{name}={value!r}" if isinstance(value, str) else f"{name}={value}")
    lines = "".join(f"    {argument},\n" for argument in arguments)
    return f"from fmt_viewer import Explorer\n\nview = {opening}(\n{lines})\nview\n"
