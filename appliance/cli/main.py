"""The `ctgbox` command: the table of commands, and the one place where errors become lines and exit codes."""

import argparse
import io
import os
import sys
from importlib import import_module
from typing import NoReturn

from appliance import __version__
from appliance.cli.output import complain
from appliance.errors import InputError, UsageError, cause_of

# Name, then what it does and an example. Each is a module here with `add_arguments` and `run`.
COMMANDS = {
    "demo": ("run the real box on a synthetic fetus", "ctgbox demo --scenario sinusoid"),
    "run": ("run the box", "ctgbox run --monitor /dev/ttyUSB0 --panel terminal"),
    "status": ("show what the running box shows", "ctgbox status --json"),
    "recordings": ("list the logged recordings and their results", "ctgbox recordings --data-dir /var/lib/ctgbox"),
    "export": ("write every recording, with its report, to a folder", "ctgbox export ward-3"),
    "doctor": ("find out why the box hears nothing", "ctgbox doctor /dev/ttyUSB0"),
    "selftest": ("check this install against known answers", "ctgbox selftest --json"),
    "analyse": (
        "apply the criteria to CTG files and folders",
        "ctgbox analyse trace.csv --weeks 36+2 --report trace.pdf",
    ),
    "compare": (
        "hold results against other results, or against a typed table",
        "ctgbox compare ward-3 verdicts.xlsx --report agreement.html",
    ),
    "beats": ("find the R waves in an ECG file", "ctgbox beats r01.edf --plot r01.png"),
    "simulate": (
        "play a file or a scenario as a monitor or an ECG board",
        "ctgbox simulate --scenario twins --speed 10",
    ),
    "stick": ("serve a USB stick (systemd runs this)", "ctgbox stick /dev/sda1"),
    "panel-off": ("darken the lamps and the screen (systemd runs this)", "ctgbox panel-off"),
}
SPELLINGS = {"analyze": "analyse"}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message} (see {self.prog} --help)")


def main(arguments: list[str] | None = None) -> int:
    # The arrays are small: a pool of BLAS threads only burns processor time and memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        code = _dispatch(sys.argv[1:] if arguments is None else arguments)
        sys.stdout.flush()
    except (InputError, UsageError) as error:
        complain(str(error))
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        complain(f"{error.filename or 'output'}: {cause_of(error)}")
        return 1
    return code


def _dispatch(arguments: list[str]) -> int:
    name = SPELLINGS.get(arguments[0], arguments[0]) if arguments else ""
    if name not in COMMANDS:
        listing = "\n".join(
            f"  {each:<11} {does}\n  {'':<11}   {example}" for each, (does, example) in COMMANDS.items()
        )
        parser = _Parser(
            "ctgbox",
            usage="ctgbox COMMAND [--help] ...",
            description=f"Computerised CTG. Not a certified medical device.\n\ncommands:\n{listing}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        parser.add_argument("--version", action="version", version=f"ctgbox {__version__}")
        parser.parse_known_args(arguments)
        parser.error(f"{f'{name!r} is not a command' if name else 'give a command'}; there are {', '.join(COMMANDS)}")
    does, example = COMMANDS[name]
    command = import_module(f"appliance.cli.{name.replace('-', '_')}")
    parser = _Parser(
        f"ctgbox {name}",
        description=f"{does[0].upper()}{does[1:]}.",
        epilog=f"example:\n  {example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,  # or a new flag could break a script that shortens an old one
    )
    command.add_arguments(parser)
    return int(command.run(parser.parse_intermixed_args(arguments[1:])))
