import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement


@pytest.mark.parametrize(
    ("system", "machine", "has_wheel"),
    [
        ("linux", "x86_64", True),
        ("linux", "aarch64", False),
        ("darwin", "arm64", True),
        ("darwin", "x86_64", True),
        ("win32", "AMD64", True),
        ("win32", "ARM64", False),
    ],
)
def test_gmsh_is_required_only_where_it_can_be_installed(system, machine, has_wheel):
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    platform = {"sys_platform": system, "platform_machine": machine}
    requirements = map(Requirement, project["dependencies"])
    left_out = {each.name for each in requirements if each.marker and not each.marker.evaluate(platform)}
    assert left_out == (set() if has_wheel else {"gmsh", "pygmsh"})
