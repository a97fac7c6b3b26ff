"""The `femheat` command. Each subcommand imports what it needs only when it runs."""

import argparse
import importlib
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from femheat._version import __version__
from femheat.cli.printing import plain_streams, visible
from femheat.errors import FemheatError, FemheatWarning, InputError

DONE, FAILED, BAD_INPUT, NOT_MET = 0, 1, 2, 3


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        super().error(visible(message))


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="femheat",
        description="Temperatures in rotating bodies of revolution. Start with: femheat example roll",
        epilog="Exit status: 0 done, 2 bad input, 3 done but the tolerance was not met, 1 anything else.",
    )
    parser.add_argument("--version", action="version", version=f"femheat {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    run = commands.add_parser("run", help="solve a case and write its results")
    run.add_argument("case", type=Path, metavar="CASE", help="a TOML case file")
    run.add_argument("--out", type=Path, metavar="DIR", help="the results folder (default: <case name>-results)")
    run.add_argument("--json", action="store_true", help="print the summary alone; write files only with --out")
    run.add_argument("--format", choices=("pvd", "xdmf", "vtu"), default="pvd", help="for ParaView (default: pvd)")
    run.add_argument("--no-report", dest="report", action="store_false", help="leave out report.html")
    run.add_argument("--no-fields", dest="fields", action="store_false", help="leave out the files for ParaView")

    check = commands.add_parser("check", help="validate, describe and draw a case without solving it")
    check.add_argument(
        "case", type=Path, metavar="CASE", help="a TOML case file; a drawing or mesh, to start one; or a data file"
    )
    check.add_argument("--unit", help="of a bare DXF drawing or mesh, such as mm")
    check.add_argument(
        "--axis", help='about which that turns: x, y (default), or in a DXF drawing a line such as "x = 150"'
    )
    check.add_argument("--layer", help="that holds the section of a bare DXF drawing")
    check.add_argument("--round", metavar="largest", help="fill the holes, keyways and flats of a bare STEP solid")
    check.add_argument("--sheet", help="of a bare workbook")
    check.add_argument("--out", type=Path, default=Path(), metavar="DIR", help="where <case name>-check.png goes")

    modes = commands.add_parser("modes", help="find the slowest eigenmodes of one harmonic")
    modes.add_argument("case", type=Path, metavar="CASE", help="a TOML case file")
    modes.add_argument("-n", "--harmonic", type=int, default=0, metavar="N", help="waves round the body (default: 0)")
    modes.add_argument("--count", type=int, default=6, help="how many modes (default: 6)")
    modes.add_argument("--out", type=Path, metavar="DIR", help="the results folder (default: <case name>-results)")
    modes.add_argument("--json", action="store_true", help="print the rates alone; write files only with --out")

    sweep = commands.add_parser("sweep", help="solve a case for every combination of values; one table and a plot")
    sweep.add_argument("case", type=Path, metavar="CASE", help="a TOML case file")
    sweep.add_argument(
        "--set",
        dest="settings",
        action="extend",
        nargs="+",
        required=True,
        metavar="KEY=VALUES",
        help="such as rotation.rpm=30,60 or boundary.2.h=500,1000 (entries count from 1)",
    )
    sweep.add_argument("--out", type=Path, metavar="DIR", help="to write and resume in (default: <case name>-sweep)")
    where = sweep.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="processes on this machine (default: one a core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="solve on a Dask cluster, such as tcp://host:8786")

    verify = commands.add_parser("verify", help="compare the papers' methods with finite elements")
    verify.add_argument("name", nargs="?", metavar="NAME", help="one comparison, such as cylinder (default: all)")
    verify.add_argument(
        "--set", dest="settings", action="extend", nargs="+", default=[], metavar="KEY=VALUE", help="your own values"
    )
    verify.add_argument(
        "--out", type=Path, default=Path("verify-results"), metavar="DIR", help="for plots (default: verify-results)"
    )

    example = commands.add_parser("example", help="list the bundled cases, or copy one here")
    example.add_argument("name", nargs="?", metavar="NAME")
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = vars(_parser().parse_args(argv))
    command = importlib.import_module(f"femheat.cli.{arguments.pop('command')}")
    try:
        with plain_streams(), warnings.catch_warnings():
            warnings.simplefilter("ignore", FemheatWarning)  # The commands print them from their results.
            return int(command.main(**arguments))
    except InputError as fault:
        return _fail(str(fault), BAD_INPUT)
    except (FemheatError, OSError) as fault:
        return _fail(str(fault), FAILED)
    except MemoryError:
        return _fail("There is not enough memory. Raise the tolerance, or mesh_size if that is set.", FAILED)
    except KeyboardInterrupt:
        return _fail("Interrupted. No results are half written.", FAILED)


def _fail(message: str, status: int) -> int:
    print(f"femheat: {visible(message)}", file=sys.stderr)
    return status
