"""The unit of a column: in its header, or in the key unit. And the columns of an outline."""

from math import pi

import pytest

import femheat as fh
from femheat.case.section import read_body

FAHRENHEIT = (
    "TempF|tempf|AirTempF_Avg|TempDegF|Temp.F|Temp, (*F)|Temp, Â°F|T_in_F|Temp °F (avg)|Fahrenheit|Temp ºF|"
    "K-Type, ?F (LGR S/N: 123, LBL: pipe (hot))"
)


@pytest.mark.parametrize("header", FAHRENHEIT.split("|"))
def test_fahrenheit(log, header):
    assert log(f't,"{header}"\n0,212')[0, 1] == pytest.approx(100)


@pytest.mark.parametrize(
    "header", ["Temp_Min", "T_atm", "Sensor C", "Dev0/ai0", "Bar temperature", "Temp FL", "T_5cm", "Temp of oil", "Pad"]
)
def test_names_that_are_no_units(log, header):
    assert log(f"t,{header}\n0,212")[0, 1] == 212


@pytest.mark.parametrize(
    ("header", "key", "row"),
    [
        ("timeMs,h", "h", [0.002, 50]),
        ("elapsedMillis,h", "h", [0.002, 50]),
        ("Time/h,h", "h", [7200, 50]),
        ("Время [мс],h", "h", [0.002, 50]),
        ("timestamp_us,h", "h", [2e-6, 50]),
        ("t,pressure_psig", "pressure", [2, 50 * 6894.757]),
        ("t,rpm_avg", "omega", [2, 5 * pi / 3]),
        ("t,powerKW", "power", [2, 5e4]),
        ("t,q_kW_m2", "heat_flux", [2, 5e4]),
        ("t,h [Btu/hr-ft2-F]", "h", [2, 50 * 5.678263]),
    ],
)
def test_units_joined_to_names(log, header, key, row):
    assert log(f"{header}\n2,50", key)[0].tolist() == pytest.approx(row, rel=1e-6)


@pytest.mark.parametrize(
    ("header", "key", "cause"),
    [
        ("t,speed_mph", "rpm", "'mph'"),
        ("t,speedKph", "rpm", "'Kph'"),
        ("t,speed_m_s", "omega", "'m_s'"),
        ("t,RPM x1000", "rpm", "not clearly"),
        ("t,P_mw", "power", "'mw'"),
        ("t,Temp_mV", "ambient", "key unit"),
        ("t,Temp (°F) [°C]", "ambient", "not clearly"),
        ("t,Temp Type K", "ambient", 'unit = "K"'),
        ("t,Temp_F,Temp_R", "ambient", 'unit = "F"'),
        ("time_100ms,Temp", "ambient", "not clearly a unit of time"),
    ],
)
def test_a_unit_in_doubt_is_refused(log, header, key, cause):
    with pytest.raises(fh.InputError, match=cause):
        log(f"{header}\n2{',50' * header.count(',')}", key, column=2)


def test_the_key_unit_overrules_the_header(log):
    assert log("t,Temp [V]\n0,212", unit="°F")[0, 1] == pytest.approx(100)
    assert log("t,Temp\n0,2120", unit="°F", scale=0.1)[0, 1] == pytest.approx(100)
    with pytest.raises(fh.InputError, match="'kW' is not a unit of temperature"):
        log("t,Temp\n0,212", unit="kW")
    with pytest.raises(fh.InputError, match='unit = "F"'):
        log("Time,Unit,Value\n0,F,212\n1,F,212")


def test_a_header_of_several_rows(log):
    for header in ("Time,Water\nhh:mm:ss,F", "Time,Water\nhh:mm:ss,°F\nstring,float", ",TempF"):
        assert log(f"{header}\n10:00:00,68\n10:00:05,212").round(9).tolist() == [[0, 20], [5, 100]]
    with pytest.raises(fh.InputError, match="mentions '°F'"):
        log("s,°F\nTime,Water\n0,68")


def test_a_flow_is_not_taken_for_its_coolant(log):
    assert log("t,Coolant flow,Water [°C]\n0,3,20")[0, 1] == 20
    assert log("t,Temp [°C],DewPt [°C]\n0,20,3")[0, 1] == 20
    assert "may be something else" in log("t,Humidity\n0,50").notes[0]


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("r [mm],z [mm],fillet\n0,0,\n50,0,\n50,10,8\n0,10,", "outline"),
        ("Fillet radius [cm];z [mm];d [mm]\n0;0;0\n0;0;100\n0,8;10;100\n0;10;0", "outline"),
        ("z [mm],r [mm],inner fillet,outer fillet\n0,50,1,0\n10,50,1,8", "outer"),
    ],
)
def test_fillets(body, text, key):
    """By Pappus's rule, the corner takes a square less a quarter of a circle."""
    corner = 2 * pi * (64 * 46 - 16 * pi * (42 + 32 / (3 * pi)))
    assert body(text, key).volume == pytest.approx(1e-9 * (pi * 2500 * 10 - corner), rel=1e-6)


def test_numbers_that_do_not_shape_an_outline_are_announced(body):
    (note,) = body("No.,r,z,chamfer\n1,0,0,0\n2,5,0,0\n3,5,1,0.5\n4,0,1,0", "outline")._shape.notes
    assert "'chamfer' is left out" in note


def test_the_key_unit_serves_a_profile(tmp_path):
    (tmp_path / "rod.csv").write_text("r,z\n1,0\n1,2")
    assert read_body({"outer": {"file": "rod.csv", "unit": "in"}}, tmp_path).volume == pytest.approx(2 * pi * 0.0254**3)
