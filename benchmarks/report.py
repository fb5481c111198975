"""Prints figures beside their targets."""

import sys
from collections.abc import Callable, Sequence

from service.cli.tables import table


class Report:
    def __init__(self) -> None:
        self.missed = 0

    @classmethod
    def main(cls, parts: Sequence[Callable[["Report"], None]]) -> None:
        """Run the parts that the command line names, or all of them."""
        by_name, report = {part.__name__: part for part in parts}, cls()
        if not set(sys.argv[1:]) <= set(by_name):
            sys.exit(f"name any of: {', '.join(by_name)}")
        for name in sys.argv[1:] or by_name:
            print(f"\n== {name}", flush=True)
            by_name[name](report)
        sys.exit(1 if report.missed else 0)

    def table(self, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        cells = [[f"{c:.1f}" if isinstance(c, float) else c for c in row] for row in rows]
        print(table(header, cells), flush=True)

    def note(self, text: str) -> None:
        print("      ", text, flush=True)

    def at_most(self, name: str, value: float, limit: float) -> None:
        self._judge(f"{name}: {value:.3g}, at most {limit:g}", value <= limit)

    def at_least(self, name: str, value: float, limit: float) -> None:
        self._judge(f"{name}: {value:.3g}, at least {limit:g}", value >= limit)

    def _judge(self, text: str, met: bool) -> None:
        self.missed += not met
        print("met   " if met else "MISSED", text, flush=True)
