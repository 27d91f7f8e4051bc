"""The public explorer."""

import os
import warnings
from collections.abc import Container, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import panel as pn
import param
from numpy.typing import ArrayLike

from fmt_core import FMTInterpolator, SamplingWarning
from fmt_viewer._explorer import widgets
from fmt_viewer._explorer.measured import Measured, MeasuringRunner
from fmt_viewer._notebook.kernel import kernel_shell, load_panel
from fmt_viewer._page.presenter import Presenter
from fmt_viewer._settings.declared import (
    FITTING,
    FOR_SAMPLES,
    PUBLIC,
    READING,
    Settings,
    defaults_tied_to,
    opening_for,
    reading_of,
    shows_samples,
)
from fmt_viewer._sources.dataset import (
    Dataset,
    dataset_of_arrays,
    dataset_of_file,
    dataset_of_object,
)

if TYPE_CHECKING:
    from pyvista import MultiBlock

widgets.register()


class Explorer(Settings, pn.viewable.Viewer):
    """See an interpolant beside its function or its samples, and the octree that made it.

    It displays itself in a notebook and can be placed in any Panel layout. Every parameter can be
    assigned later; the picture follows, and only what depends on the change is computed again.
    Nothing is computed until it is displayed, or a result is asked for.

    `e_rms` and `e_max` are the errors that the page shows. Reading one waits for the current
    settings' fit, and their watchers are called after each new fit.

    Examples
    --------
    >>> view = Explorer(l_max=4, tau=1e-8, n_samples=8**4)
    >>> view.model.n_nodes
    73
    >>> view.e_rms < view.e_max
    True
    """

    e_rms = Measured("E_rms", "The RMS error: true for a function, and else estimated.")
    e_max = Measured("E_∞", "The largest error: true for a function, and else at held-out samples.")

    def __init__(self, **settings: Any) -> None:
        if unknown := sorted(settings.keys() - {*PUBLIC, "name", "_dataset"}):
            raise TypeError(f"Explorer has no setting {unknown[0]!r}; it has {', '.join(PUBLIC)}")
        super().__init__(**settings)
        self.param.watch(self._follow_the_data, list(PUBLIC), onlychanged=False)
        self._runner = MeasuringRunner(self)

    @classmethod
    def from_samples(
        cls, points: Any, values: ArrayLike | str | None = None, **settings: Any
    ) -> Self:
        """Explore samples, by the blended method by default.

        Parameters
        ----------
        points : (N, 3) array, or a PyVista dataset, DataFrame, or xarray Dataset or DataArray
            An object is read as `fmt_core.read_samples` reads it, with the settings `coords`,
            `missing`, `time` and `system`.
        values : (N,) or (N, k) array
            For an object, leave it out, or name the field.
        """
        if isinstance(values, str):
            settings, values = settings | {"field": values}, None
        if values is not None:
            return cls._of(dataset_of_arrays(points, values), settings)
        return cls._of(dataset_of_object(points, **_reading(settings)), settings)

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
        """Explore a table or a mesh, as `fmt_core.read_samples` reads it, or a saved model."""
        settings |= {"field": field, "coords": coords, "missing": missing}
        return cls._of(dataset_of_file(path, **_reading(settings)), settings)

    @classmethod
    def _of(cls, dataset: Dataset, settings: dict[str, Any]) -> Self:
        explorer = cls(**opening_for(dataset) | settings, _dataset=dataset)
        dataset.check(explorer.field)
        for name in (*FITTING, *READING) if dataset.saved else ():
            if getattr(explorer, name) != FOR_SAMPLES.get(name, Settings.param[name].default):
                raise ValueError(f"{name} cannot change a saved model; leave it out")
        explorer._warn_if_unread(READING)
        return explorer

    def _warn_if_unread(self, names: Container[str]) -> None:
        if shows_samples(self) and self._dataset.reader is None:
            for name in (name for name in reading_of(self) if name in names):
                warnings.warn(
                    f"{name} is ignored, as it is for reading a file, a mesh or a table; pass "
                    "the samples as one of those",
                    SamplingWarning,
                    stacklevel=4,
                )

    def _follow_the_data(self, *events: param.parameterized.Event) -> None:
        """Values that were chosen for one field mean nothing for another, unless given with it."""
        changed = {event.name for event in events if event.old != event.new}
        self._warn_if_unread(changed)
        stale = defaults_tied_to("field") if changed & {"function", "field"} else {}
        if changed & {"field", "log"} or (stale and self.log):
            stale["tau"] = None
        if "slice_axis" in changed:
            stale["slice_normal"] = None
        given = {event.name for event in events}
        if stale.keys() - given:
            # What was given is given again, or resetting `log` would reset `tau` in its turn.
            self.param.update(stale | {name: getattr(self, name) for name in stale.keys() & given})

    @property
    def model(self) -> FMTInterpolator:
        """The fit for the current settings. This waits for it, and raises if it is impossible.

        It is asked where things are drawn, which for longitudes and latitudes is in kilometres.
        For a field of labels it gives labels.
        """
        model = self._runner.result().fitted.model
        for doubt in model.warnings:
            warnings.warn(doubt, SamplingWarning, stacklevel=2)
        return model

    def meshes(self) -> "MultiBlock":
        """What is drawn, in real coordinates: a block for each view, and in it one for each part.

        Examples
        --------
        >>> meshes = Explorer(l_max=4, n_samples=8**4, isovalues=[0.5]).meshes()
        >>> meshes.keys()
        ['interpolant', 'reference', 'octree']
        >>> set(meshes["interpolant"]["isosurfaces"]["value"].tolist())
        {0.5}
        """
        from fmt_viewer._explorer.blocks import blocks_for

        self._runner.result().warn(stacklevel=2)
        return blocks_for(self._runner)

    def screenshot(
        self,
        path: str | os.PathLike[str],
        *,
        size: tuple[int, int] | None = None,
        scale: float = 1,
        transparent: bool = False,
        views: str | Sequence[str] | None = None,
        caption: bool = False,
        width: str | None = None,
        dpi: float | None = None,
        font_size: float | None = None,
        columns: int | None = None,
        titles: bool | str | Sequence[str | None] = True,
        colour_label: bool | str | Sequence[str | None] = True,
        compare: Mapping[str, Sequence[Any]] | None = None,
    ) -> None:
        """Write a figure of the current settings, from the camera that the user left.

        Parameters
        ----------
        path : path-like
            A .png, .pdf, .svg or .html file. In PDF and SVG, all but the 3-D geometry is vectors.
        size : (width, height), optional
            In pixels, before `scale`. By default it suits the number of views. With `width`, it
            gives only the shape.
        scale : float
            Multiplies the pixels, with text and lines in proportion.
        transparent : bool
            Leave the background clear, rather than white.
        views : str or sequence of str, optional
            As the setting of that name. By default, those shown.
        caption : bool
            Print the settings and errors under the picture. They are always in its metadata.
        width : str, optional
            The printed width, with its unit: "85mm", "3.5in".
        dpi : float, optional
            Pixels an inch: 300 with a `width` and in PDF and SVG, and otherwise 96.
        font_size : float, optional
            The size of all text, in points. With a `width` it is 8 by default.
        columns : int, optional
            The number of views in a row.
        titles, colour_label : False, str or sequence of str
            A text for each view, or each colour bar, in order. None keeps one, and "" leaves one
            off. False leaves all off.
        compare : mapping, optional
            One setting and its values, such as ``{"l_max": [6, 10, 14]}``. Each is drawn, side by
            side, and a view that they all share is drawn once.
        """
        from fmt_viewer._explorer.variants import scene_for
        from fmt_viewer._figure.lettering import relettered
        from fmt_viewer._figure.paper import checked_paper
        from fmt_viewer._figure.render import write_figure

        paper = checked_paper(
            path,
            size=size,
            scale=scale,
            width=width,
            dpi=dpi,
            font_size=font_size,
            columns=columns,
            transparent=transparent,
            caption=caption,
        )
        scene = scene_for(self, self._runner, views, compare)
        write_figure(relettered(scene, titles, colour_label), path, paper)

    def save(self, path: str | os.PathLike[str], **options: Any) -> None:
        """Write one HTML file that can be turned and zoomed with no server and no network.

        It takes `screenshot`'s options, and by the path's suffix its other formats.
        """
        self.screenshot(path, **options)

    def __panel__(self) -> pn.viewable.Viewable:
        if shell := kernel_shell():
            load_panel(shell)
        presenter = self._presenter()
        presenter.prepare()
        return presenter.page

    def _presenter(self) -> Presenter:
        """A new one for each place in which the explorer is shown."""
        return Presenter(self, self._runner)

    def _ipython_display_(self) -> None:
        shell = kernel_shell()
        if shell is None:
            print(repr(self))
            return
        from fmt_viewer._notebook.cell import show

        show(shell, self, self._runner)

    def _repr_mimebundle_(self, include: Any = None, exclude: Any = None) -> Any:
        if not pn.extension._loaded:
            pn.extension(inline=True)
        return super()._repr_mimebundle_(include, exclude)


def _reading(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The options of reading among `settings`, checked and in their stored form."""
    return reading_of(Settings(**{name: settings[name] for name in READING if name in settings}))
