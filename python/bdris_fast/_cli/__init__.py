"""The command ``bdris-fast``. Each subcommand is a module with ``configure`` and ``run``."""

from __future__ import annotations

import argparse
import io
import os
import signal
import sys
import threading
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from typing import NoReturn

from .._version import __version__
from . import demo, figures, info, inspect, matlab, soak, solve
from .shell import printable


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {printable(message)} (see --help)\n")


def main(argv: Sequence[str] | None = None) -> int:
    parser = _Parser(
        prog="bdris-fast",
        description="Find the best scattering matrix Theta of a beyond-diagonal reconfigurable "
        "intelligent surface (BD-RIS), for the channel h_rt + h_ri Theta h_it.",
        epilog="To begin, run bdris-fast demo. Each command has a --help of its own.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (demo, inspect, solve, matlab, figures, info, soak):
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        command.set_defaults(run=module.run)
        module.configure(command)

    if isinstance(sys.stdout, io.TextIOWrapper):  # A path may not fit the console's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with ExitStack() as stack:
            stack.callback(print, end="", flush=True)
            _interrupt_on_signals(stack)
            options = parser.parse_args(argv)
            return options.run(options) or 0
    except BrokenPipeError:  # The reader has seen enough. Python would flush once more at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ImportError, MemoryError, OSError, ValueError) as error:
        return _fail(f"error: {str(error) or 'out of memory'}", 1)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)


def _interrupt_on_signals(stack: ExitStack) -> None:
    """A scheduler or a closed terminal must remove temporary files as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        return
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:  # But nohup ignores SIGHUP.
            stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))


def _fail(text: str, status: int) -> int:
    with suppress(OSError):  # The terminal has gone.
        print("bdris-fast:", printable(text.replace("\n", " ")), file=sys.stderr)
    return status
