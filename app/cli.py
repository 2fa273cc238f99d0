"""The `holterview` command."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from ..records import RecordError
from .commands.common import printable
from .errors import describe

COMMANDS = {
    "info": "list the leads, length, start and warnings of a recording",
    "print": "write full disclosure, strips or a comparison as a true-scale PDF",
    "report": "summarise recordings, as text, JSON, CSV or a PDF report",
    "compare": "tabulate what each method costs on recordings",
    "export": "write a range and leads as WFDB, EDF+ or CSV",
    "compress": "write a recording as a lossy compressed file",
    "record": "take ECG from a serial port, and write it as WFDB",
    "send": "play a recording down a serial link, compressed",
}
"""Each is a module of `commands`, imported only when it is used. Without one, `view` runs."""


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"holterview: {printable(message)}; see {self.prog} --help.\n")


def _parser(command: str) -> _Parser:
    if command in COMMANDS:
        return _Parser(f"holterview {command}", description=f"{COMMANDS[command]}.")
    listing = "\n".join(f"  {name:10}{summary}" for name, summary in COMMANDS.items())
    return _Parser(
        "holterview",
        description="Scroll, compare and print long-term ECG. Not a certified medical device.",
        epilog=f"commands, which need no display (holterview COMMAND --help):\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )


def main(argv: Sequence[str] | None = None) -> int:
    """Run the program and return its exit status."""
    words = list(sys.argv[1:] if argv is None else argv)
    command = words.pop(0) if words and words[0] in COMMANDS else "view"
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # names in any script, terminals in any code page
    module = importlib.import_module(f".commands.{command}", __package__)
    parser = _parser(command)
    module.add_arguments(parser)
    try:
        return int(module.run(parser.parse_args(words)))
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (RecordError, ValueError, OSError) as error:
        print(f"holterview: {printable(describe(error))}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("holterview: cancelled.", file=sys.stderr)
        return 130
    except Exception as error:
        from .startup.crash import explain

        print(f"holterview: {explain(error)}", file=sys.stderr)
        return 70
