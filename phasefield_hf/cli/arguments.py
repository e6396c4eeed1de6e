"""The commands and their options."""

import argparse
from pathlib import Path

TEMPLATES = Path(__file__).with_name("templates")


def parser() -> argparse.ArgumentParser:
    top = argparse.ArgumentParser(
        prog="python -m phasefield_hf",
        description="Fluid-filled fracture in porous rock, by the phase-field method.",
        epilog="Exit status: 0 done; 1 the solver failed or a benchmark missed; 2 bad input.",
        allow_abbrev=False,
    )
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    new = command("new", "Write a commented case file.")
    new.add_argument("case", type=Path, nargs="?", default=Path("case.toml"), metavar="CASE.toml")
    new.add_argument(
        "--template",
        choices=sorted(path.stem for path in TEMPLATES.glob("*.toml")),
        default="injection",
        help="the kind of case (default: %(default)s)",
    )

    check = command("check", "Validate a case, and print its SI values, regime and size.")
    _add_case(check)
    check.add_argument(
        "--plot", type=Path, metavar="FILE.png", help="draw its domain, cracks, wells and schedules"
    )

    run = command("run", "Solve a case.")
    _add_case(run)
    _add_output(run)

    sweep = command("sweep", "Solve a case for several values of its keys, and overlay them.")
    _add_case(sweep)
    _add_vary(sweep, "KEY=A,B,...", "the values of a key; several keys give every combination")
    _add_output(sweep)

    fit = command("fit", "Vary keys of a case until it matches its measured pressures.")
    _add_case(fit)
    _add_vary(fit, "KEY=LOW:HIGH", "a key and its bounds")
    _add_output(fit)

    converge = command("converge", "Solve a case at other resolutions, and give its error bars.")
    _add_case(converge)
    _add_output(converge)

    report = command("report", "Build report.html again from a folder of results.")
    report.add_argument("directory", type=Path, metavar="DIR")

    benchmark = command("benchmark", "Compare the solver with reference solutions.")
    benchmark.add_argument("names", nargs="*", metavar="NAME", help="benchmarks, as in --list")
    benchmark.add_argument("--level", choices=("quick", "paper"), default="quick")
    benchmark.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("results/benchmark"),
        metavar="DIR",
        help="the folder for the results (default: %(default)s)",
    )
    benchmark.add_argument("--overwrite", action="store_true", help="replace earlier results")
    benchmark.add_argument("--list", action="store_true", help="list the benchmarks")
    benchmark.add_argument("--peer", metavar="COMMAND", help="another solver to time against")
    benchmark.add_argument(
        "--baseline", type=Path, metavar="DIR", help="an earlier version's clone, to time against"
    )
    benchmark.add_argument(
        "--measurements", type=Path, metavar="PATH", help="rubin's table, or basel's folder"
    )
    benchmark.add_argument("--traces", type=Path, metavar="CSV", help="the network benchmark's map")

    command("doctor", "Check the installation.")
    return top


def _add_case(command: argparse.ArgumentParser) -> None:
    command.add_argument("case", type=Path, metavar="CASE.toml")
    command.add_argument(
        "--set",
        type=_assignment,
        nargs="+",
        action="extend",
        default=[],
        metavar="KEY=VALUE",
        help="override keys, as in rock.porosity=0.1 'injection.0.rate=2 bbl/min'",
    )


def _add_vary(parser: argparse.ArgumentParser, form: str, meaning: str) -> None:
    parser.add_argument(
        "--vary",
        type=_assignment,
        nargs="+",
        action="extend",
        required=True,
        metavar=form,
        help=meaning,
    )


def _add_output(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "-o", "--output", type=Path, required=True, metavar="DIR", help="the folder for the results"
    )
    earlier = command.add_mutually_exclusive_group()
    earlier.add_argument("--resume", action="store_true", help="go on from the results in DIR")
    earlier.add_argument("--overwrite", action="store_true", help="replace the results in DIR")
    command.add_argument("--quiet", action="store_true", help="print only warnings and errors")


def _assignment(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key.strip() and equals):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not KEY=VALUE. Name the case file first, and quote a value that holds "
            "spaces: 'rock.youngs_modulus=17 GPa'"
        )
    return key.strip(), value.strip()
