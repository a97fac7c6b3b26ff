"""Pictures of a solution along time."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from femheat._arrays import Floats, Mask
from femheat.errors import InputError
from femheat.model.request import STEADY, as_time
from femheat.results.pictures.drawing import literal
from femheat.results.reading.description import MOST_PROBES, degrees_of, misses_the_peak
from femheat.results.reading.reading import Reading

HISTORY_TIMES, TURNING_TIMES = 500, 1500  # about one a pixel, and more to follow a probe that turns with the body
STEPPED_TIMES = 150  # in a run by steps, where each costs more
MOST_MARKS = 40  # on one curve
LOG_SPAN = 100  # ratio of the last time to the first from which the time axis is logarithmic
SAMPLES_PER_TURN = 24  # with fewer, a curve of a probe that turns would show false waves


def history(axes: Axes, reading: Reading, summary: dict[str, Any], of: str) -> None:
    """`of` is "probes", "body" or "energy". Markers are the times that were asked for."""
    study = reading.outcome.study
    if not study.request.transient_times:
        raise InputError("This run has no time after the start, and so no history. Add some to `times`.")
    if of == "probes" and not study.request.probes:
        raise InputError('This run has no probes. Give `solve` some, or draw plot_history("body").')
    listed, first = np.unique([as_time(time) for time in summary["times"]], return_index=True)
    asked, label = listed[listed < STEADY], f"temperature ({degrees_of(study.problem.temperature_unit)})"
    logarithmic = asked[0] > 0 and asked[-1] >= LOG_SPAN * asked[0]
    if of == "probes":
        _probes(axes, reading, listed, logarithmic)
    else:
        series = {"highest": summary["max"], "mean": summary["mean"], "lowest": summary["min"]}
        if of == "energy":
            series, label = summary["energy_balance"], "power (W)"
        # Nothing is known between the listed times here, so the lines only guide the eye.
        for name, values in series.items():
            values = np.array(values)[first]
            (line,) = axes.plot(asked, values[: len(asked)], "o--", ms=4 - 2 * (len(asked) > MOST_MARKS), lw=0.7)
            line.set_label(name)
            if len(asked) < len(listed):
                axes.axhline(values[-1], color=line.get_color(), ls=":", lw=1)
        peak = summary["overall_peak"]
        if of == "body" and misses_the_peak(summary) and (peak["time"] or not logarithmic):
            axes.plot(peak["time"], peak["temperature"], "*", color="C3", ms=10, label="peak of the run")
        axes.legend(fontsize="small")
    title = {"probes": "Probes", "body": "Whole body", "energy": "Energy balance"}[of]
    if of == "probes" and len(study.request.probes) > MOST_PROBES:
        title = f"First {MOST_PROBES} of {len(study.request.probes):,} probes"
    axes.set(xlabel="time (s)", ylabel=label, xscale="log" if logarithmic else "linear")
    if logarithmic:  # Powers of ten would be set as mathematics, which takes longer than all the rest.
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_locator(NullLocator())
    axes.set_title(title + (" (dotted: steady)" if len(asked) < len(listed) else ""))
    axes.grid(alpha=0.3)


def _probes(axes: Axes, reading: Reading, listed: Floats, logarithmic: bool) -> None:
    study, asked = reading.outcome.study, listed[listed < STEADY]
    probes = study.request.probes[:MOST_PROBES]
    count = TURNING_TIMES if any(probe.frame == "body" for probe in probes) else HISTORY_TIMES
    if len(reading.outcome.field.history.steps):
        count = max(STEPPED_TIMES - len(asked), 1)
    between = (np.geomspace if logarithmic else np.linspace)(study.timescales.earliest, asked[-1], count)
    if all(probe.frame == "body" for probe in probes):
        between = between[_follows(np.diff(between, prepend=between[0]), study.rotation.top)]
    field = reading.outcome.field
    between = field.check_times(between)
    times = np.union1d(listed, between[(between >= study.timescales.earliest) & (between <= asked[-1])])
    courses = Reading(replace(reading.outcome, field=field.sketch)).probes(times, len(probes))
    if field.is_dear_to_read:  # Only the listed times are read in full, since a line would not show the difference.
        for name, values in reading.probes(listed, len(probes)).items():
            courses[name][np.isin(times, listed)] = values
    finite, lines = times[times < STEADY], []
    for probe, values in zip(probes, courses.values(), strict=True):
        # No line is drawn across a stretch that was not sampled finely enough to know its course.
        unknown = (finite[:-1] == 0) & (len(asked) <= MOST_MARKS)
        if probe.frame == "body" and reading.outcome.field.angle_count > 1:
            unknown |= ~_follows(np.diff(finite), study.rotation.top)
        gaps = np.flatnonzero(unknown) + 1
        broken, few = np.insert(finite, gaps, np.nan), len(asked) <= MOST_MARKS
        marks = np.flatnonzero(np.isin(broken, asked)).tolist() if few or len(gaps) else []
        shown = np.insert(values[: len(finite)], gaps, np.nan)
        lines += axes.plot(broken, shown, "o-", markevery=marks, ms=4 if few else 2, lw=1.2)
        if len(finite) < len(times):
            axes.axhline(values[-1], color=lines[-1].get_color(), ls=":", lw=1)
    axes.legend(lines, [literal(probe.name) for probe in probes], fontsize="small")


def _follows(steps: Floats, speed: float) -> Mask:
    return steps * abs(speed) < 2 * np.pi / SAMPLES_PER_TURN
