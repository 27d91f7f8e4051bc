"""Settings worth starting from."""

from typing import Any, NamedTuple

from fmt_viewer._settings.declared import Settings


class Preset(NamedTuple):
    label: str
    help: str
    changes: dict[str, Any]

    @property
    def settings(self) -> dict[str, Any]:
        return {name: Settings.param[name].default for name in _RESET} | self.changes


_RESET = (
    *("function", "n_samples", "sampling", "noise", "seed"),
    *("method", "l_max", "tau", "scoped", "level"),
    *("views", "isovalues", "exaggeration", "depths", "above_tau", "cut_away"),
    *("log", "exact", "value_range", "colour_map", "colour_range", "colour_scale"),
    *("draw_as", "clip", "arrows", "slice_shows", "slice_normal"),
)

PRESETS = (
    Preset("Opening view", "An adaptive tree on the Franke function.", {}),
    *(
        Preset(f"Figure 1, order {order}", text, {"l_max": order, "scoped": False})
        for order, text in (
            (6, "One unscoped polynomial of rank 84 blurs the peaks."),
            (10, "Rank 286 finds the peaks, but not the negative lobe's −0.10 surface."),
            (14, "Rank 680 is the first to show the −0.10 surface."),
        )
    ),
    Preset(
        "Headline accuracy",
        "8⁷ samples at order 16: E_rms under 1e-11 from fewer than 1,000 nodes. A long fit.",
        {"l_max": 16, "tau": 1e-11, "n_samples": 8**7},
    ),
    Preset(
        "Jumps at cell faces",
        "The error on a slice through a coarse fit. Switch to the blended method and they vanish.",
        {"l_max": 3, "tau": 1e-3, "n_samples": 8**5, "views": ("octree", "slice")},
    ),
    Preset(
        "A sharp front",
        "Thousands of leaves gather on a thin shell.",
        {"function": "front", "l_max": 3, "tau": 1e-4},
    ),
)
