"""The plotting methods of a solution. Each imports matplotlib only when it is called."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from femheat._checks import finite, one_of
from femheat.model.request import Time
from femheat.results.reading.reading import Reading
from femheat.solver.loads.study import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from femheat.results.pictures.scene import Scene


def _drawn(draw: Callable[..., None], axes: "Axes | None", *arguments: Any) -> "Axes":
    from femheat.results.pictures.figures import DRAWING
    from femheat.results.pictures.plots import drawn

    with DRAWING:
        return drawn(draw, axes, *arguments)


class Pictured(ABC):
    _reading: Reading
    _study: Study

    @property
    @abstractmethod
    def _summary(self) -> dict[str, Any]: ...

    @abstractmethod
    def _scene(self, t: Time | None) -> "Scene": ...

    def plot(self, t: Time | None = None) -> "Figure":
        """One figure with six of the pictures that the `plot_...` methods draw."""
        from femheat.results.pictures.figures import returned
        from femheat.results.pictures.plots import overview

        return returned(overview, self._scene(t), self._reading, self._summary)

    def plot_mesh(self, *, ax: "Axes | None" = None) -> "Axes":
        """The solver's mesh and order, with the surfaces, the conditions by number and the probes as crosses."""
        from femheat.results.pictures.drawing import outline

        return _drawn(outline, ax, self._study, self._reading.outcome.field.space)

    def plot_section(self, t: Time | None = None, *, phi: float | None = None, ax: "Axes | None" = None) -> "Axes":
        """The (r, z) section at the angle `phi` in radians, by default through the hottest point."""
        from femheat.results.pictures.plots import section

        return _drawn(section, ax, self._scene(t), None if phi is None else finite("phi", phi))

    def plot_cross_section(
        self, t: Time | None = None, *, z: float | None = None, magnify: bool = True, ax: "Axes | None" = None
    ) -> "Axes":
        """The plane at `z`, by default where the skin is shown. `magnify` stretches a thin skin at the rim or bore."""
        from femheat.results.pictures.plots import cross_section

        return _drawn(cross_section, ax, self._scene(t), None if z is None else finite("z", z), magnify)

    def plot_skin(self, t: Time | None = None, *, along: str = "section", ax: "Axes | None" = None) -> "Axes":
        """The skin under the loaded surface, with its depth magnified: along the "section" or the "circumference"."""
        from femheat.results.pictures.plots import SKINS

        return _drawn(SKINS[one_of("along", along, SKINS)], ax, self._scene(t))

    def plot_surface(self, t: Time | None = None, *, surface: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """A surface unrolled, by default the one under which the skin is shown."""
        from femheat.results.pictures.plots import unrolled

        name = None if surface is None else one_of("surface", surface, self._study.problem.body.surfaces)
        return _drawn(unrolled, ax, self._scene(t), name)

    def plot_circumference(self, t: Time | None = None, *, ax: "Axes | None" = None) -> "Axes":
        """The temperature round the body, on the loaded surface and below it, with the load zones shaded."""
        from femheat.results.pictures.plots import circumference

        return _drawn(circumference, ax, self._scene(t))

    def plot_history(self, of: str = "probes", *, ax: "Axes | None" = None) -> "Axes":
        """Along time: the "probes", the highest, mean and lowest of the "body", or the "energy" balance."""
        from femheat.results.pictures.histories import history

        return _drawn(history, ax, self._reading, self._summary, one_of("of", of, ("probes", "body", "energy")))
