import math

import pytest

import femheat as fh

CASE = """title = "Rohr, 20 °C"
[body]
z = [0, 1]
inner = 1
outer = 2
[material]
conductivity = 3
[[boundary]]
on = "outer"
h = 5
ambient = 20
"""


@pytest.fixture
def load(tmp_path):
    def loaded(text, encoding="utf-8"):
        (tmp_path / "case.toml").write_bytes(text.encode(encoding))
        return fh.load_case(tmp_path / "case.toml")

    return loaded


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_however_it_was_saved(load, encoding, newline):
    case = load(CASE.replace("\n", newline), encoding)
    assert (case.title, case.times, case.problem.body.volume) == ("Rohr, 20 °C", ["steady"], pytest.approx(3 * math.pi))


def test_western_windows_text_opens_and_other_code_pages_are_refused(load):
    assert load(CASE.replace("Rohr", "Größe"), "cp1252").title == "Größe, 20 °C"
    assert load("# Валок\n" + CASE, "cp1251").title == "Rohr, 20 °C"
    with pytest.raises(fh.InputError, match=r"Line 1 .* Save the file as UTF-8"):
        load(CASE.replace("Rohr", "Валок"), "cp1251")


def test_a_range_of_times_and_a_probe(load):
    case = load(CASE + '[output]\ntimes = {start = 1, stop = 2, count = 3}\n[[probe]]\nname = "a"\nr = 1\nz = 0')
    assert (case.times, case.probes) == ([1, 1.5, 2], (fh.Probe("a", 1, 0),))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("conductivity", "conductivty", r"\[material\]: Unknown key 'conductivty'. Did you mean 'conductivity'"),
        ("[body]", "[Body]", "Did you mean 'body'"),
        ("[body]", "[[body]]", "single brackets"),
        ("[[boundary]]", "[boundary]", "double brackets"),
        ("= 3", "= -3", "greater than zero"),
        ("= 3", "= nan", "finite"),
        ("= 3", "= 3,5", "line 7.*decimals"),
        ("= 3", "= true", "must be a number"),
        ('"outer"', '"rim"', "no such surface"),
        ("ambient = 20", "", r"\[\[boundary\]\] 1: The key 'ambient' is missing"),
        ("h = 5", "h = 5\ntemperature = 1", "exactly one"),
        ("h = 5", 'h = "5*w"', "cannot use 'w'"),
        ("h = 5", "h = 5\nangle_deg = [5, 5]", "must span"),
        ("inner = 1", "inner = 3", r"\[body\]: The generators cross"),
        ("inner = 1", "outline = [[1, 0], [2, 0], [1, 1]]", "not both"),
        ("[material]", "[rotation]\nrpm = 1\nomega = 1\n[material]", "either rpm"),
        ("[material]", "[solver]\norder = 9\n[material]", "order must be"),
        ("[material]", "[output]\ntimes = []\n[material]", "times must hold"),
    ],
)
def test_refusal_names_the_file_and_the_cause(load, old, new, cause):
    with pytest.raises(fh.InputError, match=f"case.toml: .*{cause}"):
        load(CASE.replace(old, new))


def test_a_missing_file(tmp_path):
    with pytest.raises(fh.InputError, match=r"absent\.toml.*cannot be read"):
        fh.load_case(tmp_path / "absent.toml")
