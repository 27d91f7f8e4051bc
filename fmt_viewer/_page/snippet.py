"""The Python that reproduces a view."""

import re

from fmt_viewer._settings.declared import PUBLIC, Settings, applies, opening_for, shows_samples

_ALWAYS = ("method", "l_max", "tau", "n_samples")


def python_for(settings: Settings) -> str:
    defaults = {name: Settings.param[name].default for name in PUBLIC}
    opening, arguments = "Explorer", []
    if shows_samples(settings):
        path = settings._dataset.path
        opening = "Explorer.from_samples" if path is None else "Explorer.from_file"
        arguments = ["points", "values"] if path is None else [repr(path)]
        defaults |= opening_for(settings._dataset)
    for name in PUBLIC:
        value = getattr(settings, name)
        changed = name in _ALWAYS or value != defaults[name]
        if name == "theme" or not (changed and applies(name, settings)):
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
