"""The example cases inside the package."""

from importlib.resources import files


def examples() -> dict[str, str]:
    """The text of each example, by name."""
    found = (each for each in (files("femheat.case") / "examples").iterdir() if each.name.endswith(".toml"))
    return dict(sorted((each.name.removesuffix(".toml"), each.read_text(encoding="utf-8")) for each in found))
