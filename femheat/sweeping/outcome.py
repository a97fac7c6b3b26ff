"""What became of one case."""

from dataclasses import dataclass
from typing import Any, Literal


@dataclass(frozen=True)
class Outcome:
    """A summary, or a message and what is to blame: the input, the method, or the machine on this occasion."""

    summary: dict[str, Any] | None = None
    message: str = ""
    blame: Literal["input", "method", "machine"] | None = None

    @property
    def status(self) -> str:
        if self.summary is None:
            return "failed"
        return "ok" if self.summary["converged"] else "unconverged"

    @property
    def is_final(self) -> bool:
        """Whether another try would end the same way."""
        return self.blame != "machine"
