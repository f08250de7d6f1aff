"""The command line. It imports what a command needs only when that command runs."""

import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from dripp.cli.parser import parse
from dripp.errors import InputError
from dripp.program import tune_process


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    if argv is None:  # as the program
        tune_process()
    arguments = parse(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label may not exist in the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        import_module(f"dripp.cli.{arguments.command}").execute(arguments)
        sys.stdout.flush()
    except BrokenPipeError:  # a reader such as `head` has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the flush at exit
        return 141
    except (InputError, OSError, MemoryError) as error:
        from dripp.workflow.job import cause_of

        print(
            f"dripp: {error if isinstance(error, InputError) else cause_of(error)}", file=sys.stderr
        )
        return 1
    except KeyboardInterrupt:
        print("dripp: interrupted. Run the same command again to go on.", file=sys.stderr)
        return 130
    return 0
