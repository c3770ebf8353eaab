"""The command ``bdris-fast``. Each subcommand is a module with ``configure`` and ``run``."""

from __future__ import annotations

import argparse
import io
import signal
import sys
import threading
from collections.abc import Sequence
from typing import NoReturn

from .._version import __version__
from . import demo, figures, info, inspect, matlab, soak, solve


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    parser = _Parser(prog="bdris-fast", description="Optimal scattering matrices for BD-RIS.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (demo, inspect, solve, matlab, figures, info, soak):
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        command.set_defaults(run=module.run)
        module.configure(command)
    options = parser.parse_args(argv)

    if isinstance(sys.stdout, io.TextIOWrapper):  # A path may not fit the console's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    # A scheduler's SIGTERM must remove temporary files as Ctrl-C does.
    on_main_thread = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler) if on_main_thread else None
    try:
        return options.run(options) or 0
    except (ImportError, MemoryError, OSError, ValueError) as error:
        print("bdris-fast: error:", *(str(error) or "out of memory").split("\n"), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("bdris-fast: interrupted", file=sys.stderr)
        return 130
    finally:
        if previous is not None:
            signal.signal(signal.SIGTERM, previous)
