"""Which femheat this is. Results of another are never mixed with its own."""

import hashlib
from functools import cache
from pathlib import Path

from femheat._version import __version__


@cache
def build() -> str:
    """The version and a digest of the source, since installations from git differ under one version."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for name in sorted(each.relative_to(package).as_posix() for each in package.rglob("[!.]*.py")):
        digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__} ({digest.hexdigest()[:12]})"
