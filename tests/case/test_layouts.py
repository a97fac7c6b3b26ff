"""One log, written in many layouts and among decoys, gives the same rows or a refusal."""

import csv
import io
import random
from collections import Counter
from datetime import datetime, timedelta

import numpy as np

import femheat as fh

SECONDS = np.array([0, 600, 1200, 1800, 2400, 3600])
CELSIUS = np.array([20, 35.5, 48, 61.25, 70, 72.5])

TIMES = {"Time [s]": 1, "t": 1, "timeMs": 1e-3, "Zeit / min": 60, "elapsed_ms": 1e-3, "Time (sec)": 1}
CLOCKS = ["Time", "Date Time, GMT+01:00", "Timestamp"]
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y", "%y.%m.%d", "%d/%m/%y", "%d-%b-%Y"]
HOURS = ["%H:%M:%S", "%I:%M:%S %p", "%H:%M:%S+09:00", "%I:%M %p"]
VALUES = {
    "Ambient": (1, 0),
    "Coolant temperature °C": (1, 0),
    "TempF": (1.8, 32),
    "Temp, °F (LGR S/N: 1234567, SEN S/N: 1234567)": (1.8, 32),
    "ambient_K": (1, 273.15),
    "Air [deg F]": (1.8, 32),
}
DECOYS = ["Flow l/min", "U/min", "Strokes/min", "Pulse [ms]", "#", "No.", "Min", "RH, %", "Batt [V]", "Coolant flow"]


def time_columns(rng):
    if rng.random() < 0.3:
        name = rng.choice(list(TIMES))
        return {name: SECONDS / TIMES[name]}
    start = datetime(rng.choice([2011, 2024]), rng.randint(1, 12), rng.randint(1, 28), rng.choice([0, 9, 23]), 30)
    stamps, date, hour = (
        [start + timedelta(seconds=int(each)) for each in SECONDS],
        rng.choice(DATES),
        rng.choice(HOURS),
    )
    forms = rng.choice([{rng.choice(CLOCKS): f"{date} {hour}"}, {"Date": date, "Time": hour}, {"Time": hour}])
    if start.hour == 0 and forms == {"Time": "%H:%M:%S"}:  # Nothing would tell that from a duration.
        return time_columns(rng)
    return {name: [each.strftime(form) for each in stamps] for name, form in forms.items()}


def layout(rng):
    """The text of a file, and the keys that go with it."""
    name, count = rng.choice(list(VALUES)), len(SECONDS)
    columns = time_columns(rng) | {name: CELSIUS * VALUES[name][0] + VALUES[name][1]}
    for decoy in rng.sample(DECOYS, rng.randrange(4)):
        columns[decoy] = rng.choice([np.arange(count) + 1, np.arange(count) * 3, np.full(count, 7), CELSIUS - 1])
    names, (separator, mark) = rng.sample(list(columns), len(columns)), rng.choice([",.", ";,", "\t.", "\t,"])
    rows = [
        [cell if isinstance(cell, str) else f"{cell:.10g}".replace(".", mark) for cell in row]
        for row in zip(*(columns[each] for each in names), strict=True)
    ]
    if rng.random() < 0.4:  # an event, at the time of a reading
        place = rng.randrange(count)
        event = ["" if each == name else cell for each, cell in zip(names, rows[place], strict=True)]
        rows, names = [*rows[: place + 1], [*event, "Logged"], *rows[place + 1 :]], [*names, "Host Connected"]
    titles = rng.choice([[], [["Plot Title: rig 7"]], [["Model", "X1"], ["Rate", "10", "min"], []]])
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    writer.writerows([*titles, names, *rows])
    return text.getvalue(), rng.choice([{}, {"column": name}])


def test_every_layout_gives_the_same_rows_or_a_refusal(log):
    rng, outcomes = random.Random(19), Counter()
    for _ in range(500):
        text, keys = layout(rng)
        try:
            rows = log(text, encoding=rng.choice(["utf-8", "utf-8-sig", "cp1252"]), **keys)
        except fh.InputError:
            outcomes["refused"] += 1
        else:
            outcomes["read"] += 1
            np.testing.assert_allclose(rows, np.column_stack([SECONDS, CELSIUS]), atol=1e-6, err_msg=text)
    assert outcomes["read"] > 4 * outcomes["refused"] > 0
