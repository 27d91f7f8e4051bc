"""A user's own titles and colour labels, in place of the scene's."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from fmt_viewer._figure.bars import bar_key
from fmt_viewer._scene.description import Scene

Texts = bool | str | Sequence[str | None] | None


def _one_each(name: str, given: Any, count: int, thing: str) -> list[str | None]:
    """`count` texts, where None keeps the scene's, as do those past the last one given."""
    if given is None or given is True:
        return [None] * count
    if given is False or (isinstance(given, str) and not given):
        return [""] * count
    texts = [given] if isinstance(given, str) else given
    if (
        isinstance(texts, Mapping)
        or not isinstance(texts, Sequence)
        or not all(isinstance(text, str | None) for text in texts)
    ):
        raise ValueError(f"{name} is {given!r:.60}; pass a text for each {thing}, or False")
    if len(texts) > count:
        raise ValueError(
            f"there are more texts in {name} ({len(texts)}) than {thing}s ({count}); "
            f"give one for each {thing}"
        )
    return [*texts, *[None] * (count - len(texts))]


def relettered(scene: Scene, titles: Texts, colour_label: Texts) -> Scene:
    """A title takes the place of both lines, and may have a second line of its own."""
    bars = {bar_key(view.colour_bar): view.colour_bar for view in scene.views if view.colour_bar}
    given = _one_each("colour_label", colour_label, len(bars), "colour bar")
    labels = dict(zip(bars, given, strict=True))
    views = []
    for view, title in zip(
        scene.views, _one_each("titles", titles, len(scene.views), "view"), strict=True
    ):
        if title is not None:
            first, _, second = title.partition("\n")
            view = replace(view, title=first, subtitle=second)
        if view.colour_bar and (label := labels[bar_key(view.colour_bar)]) is not None:
            view = replace(view, colour_bar=replace(view.colour_bar, title=label))
        views.append(view)
    return replace(scene, views=tuple(views))
