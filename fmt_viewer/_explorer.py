"""The public explorer."""

import os
from collections.abc import Sequence
from typing import Any, Self

import panel as pn
import param
from numpy.typing import ArrayLike

from fmt_core import FMTInterpolator, LabelInterpolator
from fmt_viewer._compute.runner import Runner
from fmt_viewer._dataset import Dataset, dataset_of_arrays, dataset_of_file, dataset_of_object
from fmt_viewer._page.presenter import Presenter
from fmt_viewer._scene.description import VIEW_NAMES
from fmt_viewer._settings import FOR_SAMPLES, PUBLIC, Settings, snapshot
from fmt_viewer._summary import scene_of


class Explorer(Settings, pn.viewable.Viewer):
    """See an interpolant beside its function or its samples, and the octree that made it.

    It displays itself in a notebook and can be placed in any Panel layout. Every parameter can be
    assigned later; the picture follows, and only what depends on the change is computed again.
    Nothing is computed until it is displayed, or `model` or `screenshot` asks for it.

    Examples
    --------
    >>> view = Explorer(l_max=4, tau=1e-8, n_samples=8**4)
    >>> view.model.n_nodes
    73
    """

    def __init__(self, **settings: Any) -> None:
        if unknown := sorted(settings.keys() - {*PUBLIC, "name", "_dataset"}):
            raise TypeError(f"Explorer has no setting {unknown[0]!r}; it has {', '.join(PUBLIC)}")
        super().__init__(**settings)
        self._runner = Runner(self)
        self._presenters: dict[Any, Presenter] = {}
        self.param.watch(self._follow_the_data, ["function", "field", "isovalues", "tau"])

    @classmethod
    def from_samples(cls, points: Any, values: ArrayLike | None = None, **settings: Any) -> Self:
        """Explore `values` (N,) or (N, k) at `points` (N, 3), by the blended method by default."""
        if values is None:
            return cls._of(dataset_of_object(points), settings)
        return cls._of(dataset_of_arrays(points, values), settings)

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str],
        *,
        field: str | None = None,
        coords: Sequence[str] | None = None,
        missing: float | None = None,
        **settings: Any,
    ) -> Self:
        """Explore a table or a mesh, as `fmt_core.read_samples` reads it."""
        reading = Settings(field=field, coords=coords, missing=missing)
        dataset = dataset_of_file(path, coords=reading.coords, missing=reading.missing)
        return cls._of(dataset, settings | {"field": field, "coords": coords, "missing": missing})

    @classmethod
    def _of(cls, dataset: Dataset, settings: dict[str, Any]) -> Self:
        explorer = cls(**FOR_SAMPLES | settings, _dataset=dataset)
        dataset.check(explorer.field)
        return explorer

    def _follow_the_data(self, *events: param.parameterized.Event) -> None:
        """Values that were chosen for one field mean nothing for another."""
        changed = {event.name for event in events}
        stale = set()
        if changed & {"function", "field"}:
            stale = {"isovalues", "tau"} if "field" in changed else {"isovalues"}
        if stale - changed:
            self.param.update(dict.fromkeys(stale - changed))

    @property
    def model(self) -> FMTInterpolator | LabelInterpolator:
        """The fit for the current settings. This waits for it, and raises if it is impossible."""
        fitted = self._runner.result().fitted
        return fitted.labels or fitted.model

    def screenshot(
        self,
        path: str | os.PathLike[str],
        *,
        size: tuple[int, int] | None = None,
        scale: float = 1,
        transparent: bool = False,
        views: str | Sequence[str] | None = None,
        caption: bool = False,
    ) -> None:
        """Write a PNG of the current settings, from the camera that the user left.

        Parameters
        ----------
        size : (width, height), optional
            In pixels, before `scale`. By default it suits the number of views.
        scale : float
            Multiplies the pixels, with text and lines in proportion.
        transparent : bool
            Leave the background clear, rather than white.
        views : str or sequence of str, optional
            Of "interpolant", "reference", "octree", "error" and "slice". By default, those shown.
        caption : bool
            Print the settings and errors under the picture. They are always in its metadata.
        """
        from fmt_viewer._figure import render_png

        runner = self._runner
        if views is not None:
            runner = runner.for_settings(snapshot(self, views=views))
        result = runner.result()
        if views is not None and set(result.settings.views) - {v.name for v in result.views}:
            raise ValueError(
                "samples have no native function, and so no error view; pass views from "
                + ", ".join(name for name in VIEW_NAMES if name != "error")
            )
        scene = scene_of(result, self)
        render_png(scene, path, size=size, scale=scale, transparent=transparent, caption=caption)

    def __panel__(self) -> pn.viewable.Viewable:
        presenter = self._presenter()
        presenter.refresh()
        return presenter.page

    def _presenter(self) -> Presenter:
        """The presenter for the current browser session, or the one for the notebook."""
        document = pn.state.curdoc
        session = document and document.session_context and document.session_context.id
        if session not in self._presenters:
            self._presenters[session] = Presenter(self, self._runner)
            if session:
                pn.state.on_session_destroyed(lambda _: self._presenters.pop(session).close())
        return self._presenters[session]

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        if not pn.extension._loaded:
            pn.extension(inline=True)  # Inline, so that a notebook works offline.
        return super()._repr_mimebundle_(include, exclude)
