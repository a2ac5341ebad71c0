"""The entry point: the list of commands, and what becomes of an error."""

import io
import os
import signal
import sys
import traceback
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import cashcast
from cashcast.cli import book
from cashcast.cli.backtest import backtest
from cashcast.cli.compile import compile
from cashcast.cli.console import say, tell, warn
from cashcast.cli.demo import demo
from cashcast.cli.export import export
from cashcast.cli.groups import with_groups
from cashcast.cli.ingest import ingest
from cashcast.cli.refills import refills
from cashcast.cli.report import report
from cashcast.cli.run import run
from cashcast.cli.runs import runs
from cashcast.cli.serve import serve
from cashcast.cli.simulate import simulate
from cashcast.cli.statement import statement
from cashcast.cli.statespace import statespace
from cashcast.deployments.connection import undelivered
from cashcast.errors import InputError, InputWarning, RunError

_FAILED, _BAD_INPUT = 1, 2


class _BareFlags:
    """Typer would list a flag as `--version <bool>`, as if it took a value."""

    def get_params(self, ctx: Any) -> list[Any]:
        parameters: list[Any] = super().get_params(ctx)  # type: ignore[misc]
        for each in parameters:
            if getattr(each, "is_flag", False):
                each.metavar = ""
        return parameters


class _Commands(_BareFlags, TyperGroup):
    pass


class _Command(_BareFlags, TyperCommand):
    pass


app = typer.Typer(
    cls=_Commands,
    name="cashcast",
    help="Forecast how much cash each ATM will pay out, and plan its refills. To see it work, run: cashcast demo",
    add_completion=False,
    no_args_is_help=True,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_orders = typer.Typer(cls=_Commands, help=book.HELP, no_args_is_help=True)
app.add_typer(_orders, name="orders")


def _add(group: typer.Typer, *commands: Callable[..., None]) -> None:
    for command in commands:
        group.command(cls=_Command)(with_groups(command))


_add(app, demo, simulate, ingest, run, refills, statement, backtest, export, report, runs, serve, compile, statespace)
_add(_orders, *book.COMMANDS)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"cashcast {cashcast.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_show_version)] = False,
) -> None:
    pass


def main() -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # An id must print even in cron's or Windows' encoding.
            stream.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # Everything is then cleaned up.
    try:
        status = invoke(sys.argv[1:])
    except SystemExit as stop:
        if not isinstance(stop.code, int):
            raise
        status = stop.code
    if undelivered.is_set():
        sys.stdout.flush()
        os._exit(status)
    return status


def invoke(arguments: Sequence[str]) -> int:
    """Run a command, and return its exit status."""
    try:
        _check_encoding(arguments)
        with warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warnings.showwarning = partial(_show_warning, warnings.showwarning)
            return typer.main.get_command(app).main(arguments, "cashcast", standalone_mode=False) or 0
    except typer.TyperException as error:
        context = getattr(error, "ctx", None)
        message = error.format_message().replace("Value error, ", "")
        if message:  # With no arguments, the help has been shown instead.
            _fail(f"{message}\nSee: {context.command_path if context else 'cashcast'} --help")
        return error.exit_code
    except InputError as error:
        _fail(str(error))
        return _BAD_INPUT
    except Exception as error:
        if not _explains_itself(error):
            tell(traceback.format_exc())
        _fail(str(error) or type(error).__name__)
        return _FAILED


def _check_encoding(arguments: Sequence[str]) -> None:
    """Neither Prefect nor a database can record what is not text."""
    for argument in arguments:
        try:
            argument.encode()
        except UnicodeEncodeError:
            raise InputError(f"{argument!a} is not valid UTF-8. If it names a file, rename the file.") from None


def _show_warning(usual: Callable[..., None], message: Warning | str, *details: object, **named: object) -> None:
    if isinstance(message, InputWarning):
        warn(str(message))
    else:
        usual(message, *details, **named)


def _explains_itself(error: Exception) -> bool:
    """Whether the fault is in the surroundings. Any other is a bug, and its traceback is needed."""
    return isinstance(error, RunError | OSError | MemoryError)


def _fail(message: str) -> None:
    tell(f"Error: {message}", "bold red")
