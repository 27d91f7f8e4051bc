"""An explorer's meshes, where isosurfaces and the usual views are made if asked for by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

from pyvista import MultiBlock

from fmt_viewer._results.meshes import meshes_of
from fmt_viewer._results.runner import Runner
from fmt_viewer._settings.declared import Settings, shows_samples, snapshot


class _Blocks(MultiBlock):
    """A name that it lacks is looked up in what `_others` makes."""

    _others: Callable[[], MultiBlock] | None = None

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, str) and self._others and index not in set(self.keys()):
            return self._others()[index]
        return super().__getitem__(index)


def _with_others(blocks: dict[str, Any], others: Callable[[], MultiBlock]) -> MultiBlock:
    found = _Blocks(blocks)
    found._others = others
    return found


def blocks_for(runner: Runner) -> MultiBlock:
    result = runner.result()
    s, drawn = result.settings, meshes_of(result)
    if not shows_samples(s):
        return drawn
    is_opening = s.views == s._dataset.first_picture["views"]
    views = (*s.views, *Settings.views) if is_opening else s.views

    def as_surfaces(view: str | None = None) -> Any:
        variant = snapshot(s, views=views, draw_as="surfaces")
        blocks = meshes_of(runner.for_settings(variant).result())
        return blocks if view is None else blocks[view]

    def named(blocks: Any) -> dict[str, Any]:
        return dict(zip(blocks.keys(), blocks, strict=True))

    each = named(drawn)
    for name in (view.name for view in result.views):
        each[name] = _with_others(named(each[name]), partial(as_surfaces, name))
    return _with_others(each, as_surfaces)
