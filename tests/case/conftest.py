import pytest

from femheat.case.logs import read_log
from femheat.case.section import read_body


@pytest.fixture
def log(tmp_path):
    def read(text, key="ambient", encoding="utf-8", temperature_unit="C", **keys):
        (tmp_path / "log.csv").write_bytes(text.encode(encoding))
        return read_log({"file": "log.csv", **keys}, tmp_path, key, temperature_unit=temperature_unit)

    return read


@pytest.fixture
def body(tmp_path):
    def read(text, key="outer", **keys):
        (tmp_path / "shape.csv").write_text(text, encoding="utf-8")
        return read_body({key: {"file": "shape.csv"}, **keys}, tmp_path)

    return read
