"""A run in words and tables of plain text, for the terminal, the report and notebooks."""

import math
from itertools import islice
from typing import Any

import numpy as np

from femheat._arrays import Indices, evenly_chosen
from femheat.model.request import Time

MOST_PROBES = 12  # in a table or a picture
MOST_COLUMNS = 7


def degrees_of(temperature_unit: str | None) -> str:
    return "K" if temperature_unit == "K" else "°C"


def decimals(summary: dict[str, Any]) -> int:
    """One digit more than the tolerance vouches for."""
    return int(np.clip(1 - math.floor(math.log10(summary["tolerance"] * summary["span"])), 1, 8))


def _columns(summary: dict[str, Any]) -> Indices:
    series = [summary["max"], *([summary["stress"]["max_von_mises"]] if "stress" in summary else [])]
    return np.union1d(evenly_chosen(len(summary["times"]), MOST_COLUMNS), np.argmax(series, axis=1))


def stress_table(summary: dict[str, Any]) -> list[list[str]]:
    """Rows at the times of `tables`."""
    if (stress := summary.get("stress")) is None:
        return []

    def row(label: str, values: list[float], is_stress: bool) -> list[str]:
        unit, scale, key = ("MPa", 1e-6, "allowed_error") if is_stress else ("µm", 1e6, "allowed_displacement_error")
        places = int(np.clip(-math.floor(math.log10(stress[key] * scale)), 0, 8))
        return [
            f"{label} ({unit})",
            *(f"{round(values[i] * scale, places) + 0.0:.{places}f}" for i in _columns(summary)),
        ]

    rows = [
        row(f"{name}: {label}", own[key], not key.startswith("u_"))
        for name, own in islice(stress["probes"].items(), MOST_PROBES // 2)
        for key, label in (("u_r", "u_r"), ("u_z", "u_z"), ("phiphi", "hoop"), ("von_mises", "von Mises"))
    ]
    return [*rows, row("max von Mises", stress["max_von_mises"], True)]


def stress_findings(summary: dict[str, Any]) -> list[str]:
    """A sentence on the largest stress, and one on the errors."""
    if (stress := summary.get("stress")) is None:
        return []
    peak, verdict = stress["peak"], "met" if stress["converged"] else "NOT met"
    keys = ("estimated_error", "displacement_error", "allowed_error", "allowed_displacement_error")
    errors = np.array([stress[key] for key in keys]) * [1e-6, 1e6, 1e-6, 1e6]
    outside = " and outside the singular points' zones" * bool(stress["singular"])
    rim = " That is on the rim of such a zone: it is no peak, and the stress rises without bound within."
    return [
        f"The largest von Mises stress at the listed times{outside} is {peak['von_mises'] / 1e6:.4g} MPa "
        f"{time_text(peak['time'])}, at {_place(peak)}.{rim * peak['beside_singular']}",
        f"Estimated error {errors[0]:.2g} MPa and {errors[1]:.2g} µm, of {errors[2]:.2g} MPa and {errors[3]:.2g} µm "
        f"allowed: tolerance {verdict}.",
    ]


def _place(peak: dict[str, Any]) -> str:
    return f"r = {peak['r']:.5g} m, phi = {peak['phi_deg']:.1f}°, z = {peak['z']:.5g} m"


def tables(summary: dict[str, Any]) -> tuple[list[str], list[list[str]], list[list[str]]]:
    """A row of some of the times, that of the peak among them; then rows of temperatures and rows of powers."""
    shown, unit, places = _columns(summary), degrees_of(summary["temperature_unit"]), decimals(summary)
    times = ["time (s)", *(t if isinstance(t, str) else f"{t:.6g}" for t in (summary["times"][i] for i in shown))]
    series = [
        *islice(summary["probes"].items(), MOST_PROBES),
        *((name, summary[name]) for name in ("max", "mean", "min")),
    ]
    temperatures = [[f"{name} ({unit})", *(f"{values[i]:.{places}f}" for i in shown)] for name, values in series]
    if (hidden := len(summary["probes"]) - MOST_PROBES) > 0:
        temperatures.insert(MOST_PROBES, [f"... and {hidden:,} more in the summary", *[""] * len(shown)])
    flows = {name: np.array(values)[shown] for name, values in summary["heat_flow"].items() if any(values)}
    digits = 4 - np.floor(np.log10(np.abs([*flows.values(), np.full(len(shown), 1e-30)]).max(axis=0))).astype(int)
    powers = []
    for name, values in flows.items():  # A flow far below the others at its time is only noise.
        rounded = (round(value, digit) + 0.0 for value, digit in zip(values.tolist(), digits.tolist(), strict=True))
        powers.append([f"into {name} (W)", *(f"{value:.5g}" for value in rounded)])
    for each in summary.get("contacts", []):
        powers.append([f"from {' into '.join(each['between'])} (W)", *(f"{each['heat_flow'][i]:.5g}" for i in shown)])
    for name, values in summary["energy_balance"].items():
        powers.append([f"heat {name} (W)", *(f"{values[i]:.{2 if name == 'residual' else 5}g}" for i in shown)])
    return times, temperatures, powers


def temperature_text(summary: dict[str, Any], temperature: float) -> str:
    return f"{temperature:.{decimals(summary)}f} {degrees_of(summary['temperature_unit'])}"


def time_text(time: Time) -> str:
    return "when steady" if time == "steady" else f"after {time:g} s"


def misses_the_peak(summary: dict[str, Any]) -> bool:
    """Whether the listed times fall visibly short of the peak of the whole run, or that is not known."""
    overall, listed = summary.get("overall_peak"), summary["peak"]  # A stored record may lack the first.
    return overall is None or overall["temperature"] - listed["temperature"] >= 10.0 ** -decimals(summary)


def peaks(summary: dict[str, Any]) -> list[str]:
    """A sentence on the peak of the whole run, and one on that of the listed times if it is lower."""

    def sentence(start: str, peak: dict[str, Any]) -> str:
        value = temperature_text(summary, peak["temperature"])
        return f"{start} {value} {time_text(peak['time'])}, at {_place(peak)}."

    listed = [sentence("The highest at the listed times is", summary["peak"])] * misses_the_peak(summary)
    return [sentence("Peak", summary["overall_peak"]), *listed]


def findings(summary: dict[str, Any]) -> list[str]:
    *errors, work = accuracy(summary)
    return [*peaks(summary), *errors, *stress_findings(summary), work]


def temperatures_converged(summary: dict[str, Any]) -> bool:
    return bool(summary["converged"] or summary["estimated_error"] <= summary["tolerance"] * summary["span"])


def accuracy(summary: dict[str, Any]) -> list[str]:
    """Sentences on the error and the work done."""
    used, verdict = summary["discretisation"], "met" if temperatures_converged(summary) else "NOT met"
    allowed = summary["tolerance"] * summary["span"]
    lines = [f"Estimated error {summary['estimated_error']:.2g} K, of {allowed:.2g} K allowed: tolerance {verdict}."]
    if summary.get("front_width"):
        speed, width = summary["heat_speed"], summary["front_width"]
        lines.append(f"Heat travels at {speed:.4g} m/s; fronts are exempt within {width:.2g} m.")
    return [*lines, f"{used['unknowns']:,} unknowns, harmonics up to {used['harmonics']}, {summary['seconds']:.2f} s."]
