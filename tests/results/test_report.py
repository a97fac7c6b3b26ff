"""The pictures, the report and the display in notebooks."""

import base64
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.special import ive

import femheat as fh
from femheat.results.pictures.drawing import sketch
from femheat.results.reading.description import findings
from femheat.results.reading.inputs import inputs
from femheat.results.report.markup import picture
from femheat.results.report.report import page as report_page

pytestmark = pytest.mark.filterwarnings("ignore:The section was meshed with a plain mapped grid")

OMEGA = 2e4
SKIN = np.sqrt(2 / OMEGA)
AWKWARD = """<script>alert("x")</script> & $\\frac$ '"""


def wave(r, phi):
    """In a turning rod of unit radius and diffusivity, whose wall is at 5 + cos(phi - 1)."""
    q = np.sqrt(1j * OMEGA)
    return 5 + (ive(1, q * r) / ive(1, q) * np.exp(q.real * (r - 1) + 1j * (phi - 1))).real


@pytest.fixture(scope="module")
def rod():
    body, wall = fh.Body.from_generators(1, z=(0, 0.5)), fh.Temperature("outer", "5 + cos(phi - 1)")
    return fh.Problem(body, fh.Material(1, 1, 1), [wall], omega=OMEGA).solve()


@pytest.fixture
def ax():
    return Figure().add_subplot()


def painted(ax):
    (image,) = ax.collections
    x, y = np.moveaxis(np.asarray(image.get_coordinates()), -1, 0)
    return x, y, np.asarray(image.get_array())


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts += [data] * bool(data.strip())

    def after(self, text):
        return self.texts[self.texts.index(text) + 1]


def test_the_skin_fills_its_picture_round_the_circumference(rod, ax):
    assert rod.plot_skin(along="circumference", ax=ax) is ax
    degrees, millimetres, values = painted(ax)
    assert ax.get_ylabel() == "depth (mm)"
    assert 2 * SKIN < millimetres.max() / 1e3 < 3 * SKIN
    assert np.abs(values - wave(1 - millimetres / 1e3, np.radians(degrees))).max() < 2e-3


def test_the_skin_of_the_section_passes_through_the_peak(rod, ax):
    z, millimetres, values = painted(rod.plot_skin(ax=ax))
    assert (z.min(), z.max()) == pytest.approx((0, 0.5), abs=0.01)
    assert np.abs(values - wave(1 - millimetres / 1e3, 1)).max() < 3e-3


def test_the_cross_section_to_scale(rod, ax):
    x, y, values = painted(rod.plot_cross_section(z=0.5, magnify=False, ax=ax))
    assert np.abs(values - wave(np.hypot(x, y), np.arctan2(y, x))).max() < 2e-3


def test_the_ticks_of_a_magnified_cross_section_give_true_radii(rod, ax):
    x, y, values = painted(rod.plot_cross_section(ax=ax))
    true = [float(label.get_text().replace("−", "-")) for label in ax.get_yticklabels()]
    assert np.abs(values - wave(np.interp(np.hypot(x, y), ax.get_yticks(), true), np.arctan2(y, x))).max() < 0.01
    assert np.hypot(x, y)[np.abs(values - 5) > 0.2].min() < 0.8


def test_a_curved_surface_and_a_chosen_section(ball):
    first, second = Figure().subplots(2)
    degrees, distance, values = painted(ball.plot_surface(surface="outer", ax=first))
    r, z, phi = np.sin(distance), -np.cos(distance), np.radians(degrees)
    assert np.abs(values - (10 + r * np.cos(phi) + 2 * r * np.sin(phi) + 3 * z)).max() < 0.01
    values = ball.plot_section(phi=np.pi / 2, ax=second).collections[0].get_array()
    assert (values.min(), values.max()) == pytest.approx((7, 10 + np.sqrt(13)), abs=0.01)


def test_load_zones_are_those_that_act_on_the_circle(ax):
    loads = [
        fh.Convection("outer", 1, 0),
        fh.HeatFlux("outer", 5, angle_deg=[170, 200]),
        fh.HeatFlux("outer", "max(cos(phi), 0)"),
        fh.HeatFlux("inner", 0.1, angle_deg=[10, 20]),
    ]
    solution = fh.Problem(fh.Body.from_generators(1, 0.8, (0, 0.2)), fh.Material(1), loads).solve(tolerance=0.02)
    zones = sorted((p.get_x(), p.get_x() + p.get_width()) for p in solution.plot_circumference(ax=ax).patches)
    edge = np.degrees(np.arccos(0.1))
    np.testing.assert_allclose(zones, [(-180, -160), (-edge, edge), (170, 180)], atol=0.1)
    checked = next(panel for panel in sketch(solution._study, "").axes if panel.get_title().startswith("2:"))
    assert np.interp([-170, -150, 0, 175], *checked.lines[0].get_data()).tolist() == [5, 0, 0, 5]
    degrees, values = ax.lines[0].get_data()
    assert np.trapezoid(values, degrees) / 360 == pytest.approx(5 / 12 + 1 / np.pi + 0.08 / 36, rel=0.01)


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda s, ax: s.plot_cross_section(z=0.6, ax=ax), "does not cut the body"),
        (lambda s, ax: s.plot_surface(surface="outr", ax=ax), "outer"),
        (lambda s, ax: s.plot_skin(along="z", ax=ax), "circumference"),
        (lambda s, ax: s.plot_history(ax=ax), "no history"),
        (lambda s, ax: s.plot_mesh(ax=ax.figure), "one matplotlib Axes"),
        (lambda s, ax: s.write_report("report.pdf"), r"\.html"),
    ],
)
def test_refusals(rod, ax, draw, cause):
    with pytest.raises(fh.InputError, match=cause):
        draw(rod, ax)


def test_the_report_stands_alone_keeps_text_as_text_and_owns_up_to_a_miss(tmp_path):
    """The tube takes 12π W into a capacity of 3π J/K. Its mesh is too coarse for the tolerance."""
    body = fh.Body.from_generators(2, 1, (0, 1), interfaces=[1.5], regions=[AWKWARD, "shell"])
    problem = fh.Problem(body, fh.Material(1, 1, 1), [fh.HeatFlux("outer", 3)], initial=0)
    with pytest.warns(fh.AccuracyWarning):
        solution = problem.solve([5], 1e-7, probes=[fh.Probe(AWKWARD, 1, 0)], order=1, mesh_size=0.5)
    solution.write_report(tmp_path / "tube.html", AWKWARD)
    page = Page((tmp_path / "tube.html").read_text(encoding="utf-8"))
    assert page.texts.count(AWKWARD) == 2
    assert {f"{AWKWARD} (°C)", f"conductivity of {AWKWARD}"} <= set(page.texts)
    assert not {tag for tag, _ in page.tags} & {"script", "link", "a"}
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) == 8
    assert all(base64.b64decode(each.removeprefix("data:image/png;base64,"))[1:4] == b"PNG" for each in sources)
    assert float(page.after("heat in (W)")) == pytest.approx(12 * np.pi, rel=1e-4)
    assert float(page.after("mean (°C)")) == pytest.approx(12 * np.pi * 5 / (3 * np.pi))
    assert ("p", {"class": "missed"}) in page.tags
    assert f"Warning: {solution.warnings[0]}" in page.texts


def test_the_error_of_heat_fluxes_is_stated(rod):
    def texts(summary):
        return Page(report_page(rod._reading, summary, "rod", lambda pictures: [""] * len(pictures)))

    exempt = [{"r": 1, "z": 0.5, "width": 0.01}]
    page = texts({**rod.summary(), "heat_flux_error": 2.0, "largest_heat_flux": 400.0, "heat_flux_exempt": exempt})
    assert "temperatures and heat fluxes, but not heat flows" in page.after("Error estimate")
    assert page.after("heat flux") == "2 W/m², which is 0.005 of the largest, 400 W/m²"
    assert page.after("heat flux exempt") == "within 0.01 m of r = 1 m, z = 0.5 m"


def test_the_mesh_names_its_order_and_has_curved_cells(ball, ax):
    assert ball.plot_mesh(ax=ax).get_title().endswith(f"of order {ball.summary()['discretisation']['order']}")
    areas = [np.trapezoid(*path.vertices.T) for path in ax.collections[0].get_paths()]
    assert sum(areas) == pytest.approx(np.pi / 2, rel=1e-3)


def test_a_picture_that_cannot_be_drawn_is_reported_in_its_place(rod):
    (text,) = Page(picture("caption", lambda axes: rod.plot_cross_section(z=9, ax=axes))).texts
    assert text.startswith("A picture is missing here. The plane z = 9")


def test_notebooks_show_a_body_and_a_solution(rod, ax):
    body = fh.Body.from_generators(2, 1, (0, 1), interfaces=[1.5], regions=["<b>", "_shell"])
    assert {text.get_text() for text in body.plot(ax=ax).get_legend().texts} == {*body.surfaces, "<b>", "_shell"}
    page = Page(body._repr_html_())
    assert (page.after("regions"), page.after("volume")) == ("<b>, _shell", f"{3 * np.pi:.6g} m³")
    assert float(re.search(r"Peak (\S+) °C", rod._repr_html_())[1]) == pytest.approx(6, abs=2e-3)


def test_the_inputs_name_the_column_that_each_table_came_from():
    short, long = [[0, 1], [1, 1]], [[t, 1] for t in range(20)]
    cooling, source = fh.Convection("outer", 1, long, amplitude=short), fh.Source(short, amplitude=short)
    body = fh.Body.from_generators(1, z=(0, 1))
    problem = fh.Problem(body, fh.Material(1, 1, 1), [cooling], sources=[source], rpm=short, initial=0)
    study = problem.solve([1], 0.1)._study
    assert dict(inputs(study))["rpm"] == "[[0, 1], [1, 1]]"
    read = [problem._statement.speed, cooling._boundary.quantities["ambient"], *source._heating.quantities.values()]
    for quantity, column in zip(read, "ABCD", strict=True):
        quantity.table = replace(quantity.table, origin=f"column {column}")
    rows = dict(inputs(study))
    assert rows["rpm"] == "[[0, 1], [1, 1]] (column A)"
    assert rows["boundary 1"].endswith("ambient = a table of 20 rows °C (column B), amplitude = [[0, 1], [1, 1]]")
    assert re.fullmatch(r"in body: .* W/m³ \(column C\), amplitude = .* \(column D\)", rows["source 1"])


def test_of_many_probes_a_few_are_shown_and_the_rest_are_counted(ax):
    """Heat passes so slowly that each point of the rod warms by its own source, r K/s."""
    body, probes = fh.Body.from_generators(1, z=(0, 1)), [fh.Probe(f"p{i}", 1 - i / 500, 0.5) for i in range(100)]
    problem = fh.Problem(body, fh.Material(1e-6, 1, 1), [], sources=[fh.Source("r")], initial=0)
    solution = problem.solve([2], 0.01, probes=probes)
    solution.plot_history(ax=ax)
    assert ax.get_title() == "First 12 of 100 probes"
    assert [line.get_ydata()[-1] for line in ax.lines] == pytest.approx([2 * each.r for each in probes[:12]], abs=0.005)
    texts = Page(solution._repr_html_()).texts
    assert [text for text in texts if re.match(r"p\d", text)] == [f"p{i} (°C)" for i in range(12)]
    assert "... and 88 more in the summary" in texts


@pytest.mark.parametrize("sign", [1, -1])
def test_the_bulk_of_a_section_gets_most_colours_and_the_bar_keeps_the_extremes(sign, ax):
    """The bulk rises by 10 K along z. The skin swings by 100 K and is a 500th of the radius."""
    skin = fh.Temperature("outer", f"{sign}*(20*z + 100*cos(phi))")
    ends = [fh.HeatFlux("top", sign * 20), fh.HeatFlux("bottom", -sign * 20)]
    problem = fh.Problem(fh.Body.from_generators(1, z=(0, 0.5)), fh.Material(1, 1, 1), [skin, *ends], omega=5e5)
    (image,) = problem.solve().plot_section(ax=ax).collections
    assert abs(image.norm(sign * 10) - image.norm(0)) > 0.6
    bar = ax.figure.axes[1]
    assert "uneven" in bar.get_ylabel()
    assert float(re.search(r"ring at (\S+) °C", ax.get_title())[1]) == pytest.approx(105 + 5 * sign, abs=0.3)
    labels = [float(label.get_text().replace("−", "-")) for label in bar.get_yticklabels()]
    assert labels == pytest.approx(bar.get_yticks(), abs=0.5)
    assert [labels[0], labels[-1]] == sorted([-sign * 100, sign * 110])


@pytest.mark.parametrize("time", [1e-5, 4e-3])
def test_a_bulk_at_the_lowest_temperature_is_not_black_and_one_without_a_skin_keeps_an_even_scale(ball, time):
    first, second = Figure().subplots(2)
    problem = fh.Problem(
        fh.Body.from_generators(1, z=(0, 1)), fh.Material(1, 1, 1), [fh.HeatFlux("outer", 1e3)], initial=0
    )
    (image,) = problem.solve([time]).plot_section(ax=first).collections
    assert max(image.to_rgba(0.0)[:3]) > 0.3
    assert image.norm.vmax == pytest.approx(2e3 * np.sqrt(time / np.pi) + 1e3 * time / 2, rel=0.01)
    norm = ball.plot_section(ax=second).collections[0].norm
    assert norm((norm.vmin + norm.vmax) / 2) == pytest.approx(0.5)


def test_the_peak_between_the_listed_times_is_the_headline_and_is_pictured(rod, ax, tmp_path):
    """The insulated body is at 100 t (2 - t)."""
    body = fh.Body.from_generators(1, z=(0, 1))
    solution = fh.Problem(body, fh.Material(1, 1, 1), [], sources=[fh.Source("200*(1 - t)")], initial=0).solve([1.5])
    solution.write_report(tmp_path / "swell.html")
    report, card = (tmp_path / "swell.html").read_text(encoding="utf-8"), solution._repr_html_()
    for text in (report, card):
        found = re.search(r"Peak (\S+) °C after (\S+) s.*?listed times is (\S+) °C after (\S+) s", text, re.DOTALL)
        assert [float(each) for each in found.groups()] == pytest.approx([100, 1, 75, 1.5], abs=0.1)
        assert f'alt="Section at φ = 0.0°, t = {found[2]} s' in text
    assert solution.plot_history("body", ax=ax).lines[-1].get_xydata()[0] == pytest.approx([1, 100], abs=0.1)
    assert "listed times" not in " ".join(findings(rod.summary()))
