"""The code in the README and the docs must work. The blocks of a page run in order, in one empty folder.

A toml block with both [body] and [material] is a whole case. It is saved as case.toml, or under the name
that a first line such as "# disc.toml" gives. A `femheat` line with a capitalised placeholder is not run.
"""

import inspect
import re
import shlex
import shutil
import tomllib
from operator import attrgetter
from pathlib import Path

import pytest

import femheat as fh
from femheat.cli import main
from femheat.meshing.gmsh_fill import obstacle

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def links(page):
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if not re.match(r"\w+:", link)]


def commands(code):
    lines = re.findall(r"^(?:\$ )?femheat (.*)", code, re.MULTILINE)
    return [line for line in (shlex.split(each, comments=True) for each in lines) if not any(map(str.isupper, line))]


def status(arguments):
    try:
        return main(arguments)
    except SystemExit as stop:
        return stop.code


def load(code):
    if {"body", "material"} <= tomllib.loads(code).keys():
        named = re.match(r"# (\S+\.toml)\n", code)
        path = Path(named[1] if named else "case.toml")
        path.write_text(code, encoding="utf-8")
        fh.load_case(path)


@pytest.mark.filterwarnings("ignore:The section was meshed with a plain mapped grid")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_code(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "meshes", "meshes")
    if obstacle() and page.name == "drawings.md":
        pytest.skip(obstacle())
    namespace = {}
    for language, code in blocks(page):
        if language == "python":
            try:
                exec(compile(code, page.name, "exec"), namespace)
            except fh.MesherError as fault:
                if obstacle() and obstacle() in str(fault):
                    pytest.skip(str(fault))
                raise
        elif language == "toml":
            load(code)
        elif language in ("sh", "console"):
            for arguments in commands(code):
                assert status(arguments) == 0, arguments


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for link in links(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], link


def test_the_api_reference_has_every_name_with_its_true_arguments():
    text = prose(ROOT / "docs/api.md")
    assert not [name for name in fh.__all__ if not re.search(rf"`{name}\b", text)]
    calls = [
        (name, given)
        for name, given in re.findall(r"`([\w.]+)\(([\w, *]*)\)`", text)
        if hasattr(fh, name.split(".")[0])
    ]
    assert len(calls) > 20
    for name, given in calls:
        true = [each for each in inspect.signature(attrgetter(name)(fh)).parameters.values() if each.name != "self"]
        bare = inspect.Signature([inspect.Parameter(each.name, each.kind) for each in true])
        assert f"({given})" == str(bare), name


def test_the_readme_lists_every_page():
    assert {f"docs/{page.name}" for page in PAGES[1:]} <= set(links(PAGES[0]))
