"""The commands and their flags."""

from argparse import ArgumentParser
from collections.abc import Callable

_MODEL = "a bundled name, or a .py, .toml, .xml, .sbml or .ode file"


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="ecoepi",
        description="Exact analysis of population and epidemic ODE models.",
        epilog="Exit status: 0 done, 1 verify found a refuted or vacuous claim, 2 bad input, "
        "3 an engine or a self-check failed.",
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, *groups: Callable[[ArgumentParser], None]) -> ArgumentParser:
        made = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        for group in groups:
            group(made)
        return made

    command("models", "list the bundled models")
    new = command("new", "write a commented model file to start from")
    new.add_argument("file", nargs="?", default="model.toml", metavar="FILE", help="default: model.toml")
    command(
        "analyze", "equilibria, their existence and their stability", _one_model, _scenario, _json, _budget
    )
    report = command("report", "write the report on one or more models", _document, _budget, _many)
    report.add_argument("models", nargs="+", metavar="MODEL", help=_MODEL)
    report.add_argument("--sections", metavar="A,B", help="only these sections; a wrong name lists them")
    symbolic = command(
        "bifurcations", "how each equilibrium can lose stability, in symbols", _one_model, _json, _budget
    )
    symbolic.add_argument("--parameter", metavar="P", help="default: a natural one for each")
    sweep = command(
        "sweep", "every bifurcation as one parameter varies", _one_model, _ranges, _scenario, _json, _budget
    )
    sweep.add_argument("--cycles", action="store_true", help="also find where boundary cycles can be invaded")
    plane = command(
        "map", "the stable equilibria over two parameters", _one_model, _ranges, _scenario, _json, _budget
    )
    plane.add_argument("--points", type=int, default=200, metavar="N", help="a side; default: 200")
    r0 = command("r0", "reproduction numbers and invasions", _one_model, _scenario, _json, _budget)
    r0.add_argument("--infected", metavar="A,B", help="default: recognised from the equations")
    verify = command(
        "verify", "judge a paper's claims, and write the audit", _one_model, _json, _document, _budget
    )
    verify.add_argument(
        "claims",
        nargs="*",
        metavar="CLAIMS",
        help="default: NAME.claims.toml beside the model; or more models, each with its own",
    )
    _many(verify)
    verify.set_defaults(output=None, seconds=120)
    handout = command("handout", "write a worksheet and its answer key", _one_model, _document, _budget)
    handout.add_argument("--variants", type=int, metavar="N", help="a pair for each of N students")
    handout.add_argument(
        "--seed", type=int, default=0, metavar="N", help="the same seed gives the same sheets"
    )
    handout.add_argument("--level", type=int, default=2, choices=[1, 2, 3], help="default: 2")
    handout.add_argument(
        "--topics", metavar="A,B", help="equilibria, existence, jacobian, stability, r0, bifurcation, phase"
    )
    handout.add_argument("--face", metavar="X,Y", help="keep only these states")
    handout.add_argument("--scenario", metavar="NAME", help="the regime; default: the first scenario")
    handout.add_argument("--course", default="", metavar="TEXT", help="for the heading")
    handout.add_argument("--date", default="", metavar="TEXT", help="for the heading")
    return parser


def _ranges(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--vary", action="append", required=True, metavar="P=LOW:HIGH", help="a parameter's range"
    )
    parser.add_argument(
        "-o", "--output", metavar="DIR", help="for the figure; default: reports, or none with --json"
    )


def _one_model(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help=_MODEL)


def _scenario(parser: ArgumentParser) -> None:
    parser.add_argument("--scenario", metavar="NAME", help="use this scenario")
    parser.add_argument(
        "--set",
        nargs="+",
        action="extend",
        default=[],
        metavar="P=VALUE",
        help="change values of the scenario (by default the first)",
    )


def _json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def _budget(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--seconds",
        type=float,
        default=100,
        metavar="N",
        help="time limit; one step gets a quarter (default: 100)",
    )


def _document(parser: ArgumentParser) -> None:
    parser.add_argument("-o", "--output", default="reports", metavar="DIR", help="default: reports")
    parser.add_argument(
        "--format", choices=["pdf", "tex", "html", "docx", "fragment"], default="pdf", help="default: pdf"
    )
    parser.add_argument(
        "--engine",
        choices=["auto", "tex", "embedded"],
        default="auto",
        help="auto uses TeX if it is installed",
    )
    parser.add_argument("--templates", metavar="DIR", help="templates here replace the bundled ones")


def _many(parser: ArgumentParser) -> None:
    parser.add_argument("--scheduler", metavar="ADDRESS", help="spread the models over this Dask cluster")
