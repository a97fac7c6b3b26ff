"""Hold what depends on the temperature against the temperatures that a run has reached."""

from collections.abc import Iterator

import numpy as np

from femheat._arrays import Floats, Indices, evenly_chosen
from femheat.model.quantity import Quantity
from femheat.model.request import STEADY
from femheat.solver.field.field import Field
from femheat.solver.laws.properties import not_positive
from femheat.solver.loads.dependent import DependentTerm, coordinates
from femheat.solver.loads.study import Study
from femheat.solver.loads.support import within_regions

TRIED_TEMPERATURES = 4001  # across those reached: a property that is not positive between two of them is missed
TRIED_NODES = 400  # at which a law is tried at each time, beside the coldest and the hottest, to bound the cost
START_ANGLES = 48  # at which the initial temperature is sampled; an approximate range is enough for a note

Reached = dict[tuple[Quantity, int], tuple[float, float]]  # by what depends on T, and its region or -1


def reached(study: Study, field: Field, reference: float, times: Floats, margin: float) -> Reached:
    """The least and the greatest temperature that each has met. It is an error if one has no valid value there.

    The field counts from `reference`. It may be off by `margin`, so what is invalid only within that is let pass.
    """
    if not study.loading.is_nonlinear:
        return {}
    space = field.space
    times = times[np.where(np.isinf(times), STEADY in study.request.times, times <= study.timescales.last * (1 + 1e-9))]
    lows, highs = np.full(space.size, np.inf), np.full(space.size, -np.inf)
    if study.timescales.is_transient and study.problem.initial is not None:
        start = study.problem.initial(**coordinates(space.nodes, np.linspace(0, 6, START_ANGLES), np.array(0.0)))
        start = np.broadcast_to(start, (START_ANGLES, space.size))
        lows, highs = start.min(axis=0), start.max(axis=0)
    laws = {each: _nodes_of(study, field, each) for each in study.loading.dependent}
    for time, snapshot in zip(times.tolist(), field.snapshots(times), strict=True):
        values = reference + snapshot.values(snapshot.angles)
        lows, highs = np.minimum(lows, values.min(axis=1)), np.maximum(highs, values.max(axis=1))
        for law, nodes in laws.items():
            ends = nodes[[values[nodes].min(axis=1).argmin(), values[nodes].max(axis=1).argmax()]]
            some = np.union1d(nodes[evenly_chosen(len(nodes), TRIED_NODES)], ends)
            at = coordinates(space.nodes[some], snapshot.angles, np.array(time))
            _require_valid(law, at, values[some].T, margin)
    found: Reached = {(law.quantity, -1): (lows[nodes].min(), highs[nodes].max()) for law, nodes in laws.items()}
    for region, own in enumerate(study.problem.properties):
        nodes = space.cell_dofs[study.root.region[space.mesh.root] == region]
        low, high = float(lows[nodes].min()), float(highs[nodes].max())
        for quantity in (each for _, each in own.given if each.variables):
            found[quantity, region] = low, high
            inset = min(margin, (high - low) / 2)
            _require_positive(quantity, low + inset, high - inset, reference)
    return found


def _require_positive(quantity: Quantity, low: float, high: float, reference: float) -> None:
    tried = np.append(np.linspace(low, high, TRIED_TEMPERATURES), quantity.kinks.clip(low, high))
    if len(bad := tried[~(quantity.where_valid(T=tried) > 0)]):
        raise not_positive(quantity.name, bad[np.abs(bad - reference).argmin()])


def _nodes_of(study: Study, field: Field, law: DependentTerm) -> Indices:
    space = field.space
    if law.load not in study.loading.on_surfaces:
        return np.unique(space.cell_dofs[within_regions(study.root, space.mesh, law.load.term)])
    return np.unique(space.facet_dofs(study.layout.facets(law.load.term.boundary, space.mesh)))


def _require_valid(law: DependentTerm, at: dict[str, Floats], temperatures: Floats, margin: float) -> None:
    window = law.load.term.window
    bad = np.all(
        [np.isnan(law.quantity.where_valid(**at, T=temperatures + each)) for each in (-margin, 0, margin)], axis=0
    )
    if (bad := bad & (window is None or window(**at) > 0)).any():
        law.quantity(**{name: np.broadcast_to(each, bad.shape)[bad] for name, each in at.items()}, T=temperatures[bad])


def table_notes(found: Reached, margin: float) -> Iterator[str]:
    for (quantity, _), (low, high) in found.items():
        if (table := quantity.curve) is not None:
            yield from table.notes
            first, last = table.times[[0, -1]]
            beyond = [f"{each:.5g}" for each, excess in ((low, first - low), (high, high - last)) if excess > margin]
            if beyond and len(table.times) > 1:
                yield (
                    f"{quantity.name} is a table from T = {first:g} to {last:g}, but the body reaches "
                    f"{' and '.join(beyond)}. The value at its end is used there: extend the table if that is wrong."
                )
