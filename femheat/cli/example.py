"""femheat example"""

import tomllib
from pathlib import Path

from femheat._checks import one_of
from femheat.case.bundled import examples
from femheat.cli import DONE
from femheat.cli.printing import print_table
from femheat.errors import InputError
from femheat.results.files.atomic import staged


def main(name: str | None) -> int:
    bundled = examples()
    if name is None:
        print_table([(each, tomllib.loads(text)["title"]) for each, text in bundled.items()], left=2)
        print("\nCopy one here with: femheat example NAME")
        return DONE
    text = bundled[one_of("example", name.removesuffix(".toml"), bundled)]
    target = Path(name.removesuffix(".toml") + ".toml")
    if target.exists() and not (target.is_file() and target.read_bytes() == text.encode()):
        raise InputError(f"{target} is here already and differs from the example. Rename or remove it first.")
    with staged(target.parent) as workshop:
        (workshop / target.name).write_bytes(text.encode())
    print(f"Wrote {target}. Solve it with: femheat run {target}")
    return DONE
