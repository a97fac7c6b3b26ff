"""Units as people write them. The factors are those of NIST Special Publication 811, appendix B."""

import math

import pytest

import femheat as fh
from femheat._units import plain

ROD = fh.Body.from_generators(1.0, z=(0, 1))


@pytest.mark.parametrize(
    ("kind", "factor", "spellings"),
    [
        ("film coefficient", 1, "W/m2-K; W/m²K; W/m^2 K; W/(m**2*K); W m⁻² K⁻¹; W/m2/°C; W per m2 per deg C; W_m2K"),
        ("film coefficient", 5.678263, "Btu/(h·ft²·°F); BTU/hr-ft2-F; Btu/hr/sq ft/degF"),
        ("conductivity", 1, "W/mK; W/m K; W/m.K; W/m-°C; W (m K)^-1; mW/(mm K); Вт/(м·К)"),
        ("conductivity", 1.730735, "Btu/h-ft-°F; Btu ft/(h ft2 °F)"),
        ("conductivity", 0.1442279, "Btu·in/(h·ft²·°F)"),
        ("specific heat", 4186.8, "Btu/lb-°F; Btu/lbF; Btu/(lbm °R); cal/g°C; kcal/Kg K"),
        ("density", 2.767990e4, "lb/in³; lbs/cu in; lbm/in^3"),
        ("density", 16.01846, "lb/ft3"),
        ("heat flux", 3.154591, "Btu/(h ft2); Btu/hr-ft²"),
        ("power", 0.2930711, "Btu/h"),
        ("pressure", 6894.757, "psi; psig; lb/in²; lbf/in2"),
        ("expansion", 1.8, "1/°F; /°F; in/in/°F; in/in-°F; per deg F; °F⁻¹"),
        ("expansion", 1e-6, "ppm/K; ppm/°C; µm/m-°C; (µm/m)/K; ×10⁻⁶ K⁻¹; x 10^-6 /°C; 1e-6/K"),
        ("expansion", 1.8e-6, "µin/in-°F; microstrain/°F"),
        ("speed", math.pi / 30, "rpm; 1/min; U/min; rev/min; min⁻¹"),
    ],
)
def test_spellings(kind, factor, spellings):
    for unit in spellings.split("; "):
        assert plain("value", f"3 {unit}", kind) == pytest.approx(3 * factor, rel=1e-6), unit


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("1 W/cm2", "film coefficient"),  # not W/(°C m²)
        ("1 W/mmK", "film coefficient"),
        ("1 J/Kg", "specific heat"),  # not J/(K g)
        ("1 mw", "power"),
        ("1 MBtu/h", "power"),  # a thousand to some, and a million to others
        ("1 1/s", "speed"),  # turns or radians
        ("12 ppm", "expansion"),
        ("4 mK", "C"),
    ],
)
def test_what_is_in_doubt_is_refused(text, kind):
    with pytest.raises(fh.InputError, match="not a unit of"):
        plain("value", text, kind)


@pytest.mark.parametrize("kind", ["expansion", "factor", "time", "length", "rpm"])
@pytest.mark.parametrize("formula", ["1/T", "2/t", "12*10^-6", "1 - 1e-3", "5 % 2", "1 if t else 2", "2*t/t", "3/r"])
def test_formulas_are_no_units(formula, kind):
    assert plain("value", formula, kind) == formula


@pytest.mark.parametrize(("unit", "zero"), [("C", 0), ("K", 273.15)])
def test_tables_in_temperature_take_units(unit, zero):
    """A wall of mean conductivity 40, and a film whose h is 500 at 200 °C, where it passes 8 kW/m² to 184 °C."""
    conductivity = [["392 °F", "0.5 W/cm-K"], ["673.15 K", 30]]
    film = {"over": "T", "table": [["100 °C", "0.4 kW/m2-K"], ["572 °F", 600]]}
    walls = [fh.Temperature("top", "400 °C"), fh.Convection("bottom", film, "184 °C")]
    solution = fh.Problem(ROD, fh.Material(conductivity), walls, temperature_unit=unit).solve()
    assert solution.temperature(0, 0, 0) - zero == pytest.approx(200, abs=0.05)


def notes(load=None, **properties):
    steel = {"conductivity": 45, "density": 7850, "specific_heat": 470, "young_modulus": 2.1e11, "expansion": 1.2e-5}
    walls, sources = ([], [load]) if isinstance(load, fh.Source) else ([load] * bool(load), [])
    material = fh.Material(**steel | properties)
    return fh.Problem(ROD, material, walls, sources=sources, temperature_unit="C")._statement.notes


@pytest.mark.parametrize(
    ("key", "value", "unit"),
    [
        ("young_modulus", 210000, "MPa"),
        ("young_modulus", 210, "GPa"),
        ("young_modulus", 3e7, "psi"),
        ("expansion", 12, "ppm/K"),
        ("expansion", [[20, 11], [400, 14]], "ppm/K"),
        ("density", 7.85, "g/cm³"),
        ("density", 19.3, "g/cm³"),
        ("density", 7.85e-9, "t/mm³"),
        ("specific_heat", "0.45 + 3e-4*T", "kJ/(kg K)"),
        ("specific_heat", 4.7e8, "mJ/(t K)"),
        ("conductivity", 0.045, "W/(mm K)"),
    ],
)
def test_a_property_of_no_real_solid_is_announced_with_its_likely_unit(key, value, unit):
    (note,) = notes(**{key: value})
    assert note.startswith(key)
    assert f' {unit}"' in note


@pytest.mark.parametrize(
    "properties",
    [
        {"conductivity": 0.033, "density": 15, "specific_heat": 1300, "young_modulus": 3e6, "expansion": 7e-5},  # foam
        {
            "conductivity": 0.15,
            "density": 950,
            "specific_heat": 1900,
            "young_modulus": 1e6,
            "expansion": 2e-4,
        },  # rubber
        {"conductivity": 2200, "density": 3510, "young_modulus": 1.1e12, "expansion": 1e-6},  # diamond
        {"specific_heat": [[4, 2], [300, 480]], "expansion": 0},
        {"conductivity": 1, "density": 1, "specific_heat": 1, "young_modulus": 1, "expansion": 1},
        {"density": 3.7e6, "specific_heat": 1},
    ],
)
def test_real_and_scaled_materials_pass(properties):
    assert notes(**properties) == []


def test_a_constant_beside_a_power_is_announced():
    assert "heat_flux has no effect" in notes(fh.HeatFlux("top", 1e5, power=10))[0]
    assert "power_density has no effect" in notes(fh.Source("2 MW/m3", power=10))[0]
    assert notes(fh.HeatFlux("top", "1e5*r", power=10)) == notes(fh.HeatFlux("top", power=10)) == []


def test_the_solution_carries_the_warning():
    with pytest.warns(fh.FemheatWarning, match="density is read as 7.85 kg/m³"):
        fh.Problem(ROD, fh.Material(45, 7.85, 470), [fh.Temperature("all", "z")]).solve()
