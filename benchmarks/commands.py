"""Whole commands, as multiples of the time that importing SymPy takes."""

import sys
import tempfile
from collections.abc import Iterator

from benchmarks.equilibria import PAPERS
from benchmarks.measure import best_command, command

ECOEPI = [sys.executable, "-m", "symbolic_ecoepi"]


def rows(limit: float) -> Iterator[list[object]]:
    yield ["command", "time", "times `import sympy`", "memory, all processes"]
    unit = best_command([sys.executable, "-c", "import sympy"], limit, 7)
    with tempfile.TemporaryDirectory() as folder:
        runs = [
            ("python -c 'import sympy'", unit),
            ("ecoepi --help", best_command([*ECOEPI, "--help"], limit, 7)),
        ]
        runs += [
            (f"ecoepi analyze {name}", best_command([*ECOEPI, "analyze", name], 10 * limit, 2))
            for name in PAPERS
        ]
        runs += [
            (f"ecoepi report {name}", best_command([*ECOEPI, "report", name, "-o", folder], 10 * limit, 1))
            for name in PAPERS
        ]
        runs += [
            (f"ecoepi verify {name} --json", command([*ECOEPI, "verify", name, "--json"], 10 * limit, (0, 1)))
            for name in PAPERS
        ]
    for title, run in runs:
        yield [
            f"`{title}`",
            run,
            f"{run.seconds / unit.seconds:.3g}" if run.seconds and unit.seconds else "",
            f"{run.megabytes:.0f} MB" * (run.megabytes > 30),
        ]
