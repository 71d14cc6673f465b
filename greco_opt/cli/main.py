"""The `greco-opt` command. Its modules import the API inside each command, so that `--help` is quick."""

import io
import os
import sys
import traceback
import warnings
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from greco_opt import __version__
from greco_opt.base.errors import GrecoError, GrecoWarning, InputError
from greco_opt.base.garbage import defer_garbage_collection
from greco_opt.base.threads import one_blas_thread_from_now
from greco_opt.cli import analysis, feed, grasp, layout, near_field, start, study, tolerance
from greco_opt.report.text import printable

DEBUG_VARIABLE = "GRECO_OPT_DEBUG"

_HELP = """Shape reflector antennas to a pattern mask.

A design starts with `init`, `layout` or `import`, and goes on to `check`, `optimize` and `export`.
"""
_EPILOG = f"""Results go to standard output. Progress, warnings and errors go to standard error. With
{DEBUG_VARIABLE} set, an error also prints its traceback.

\b
Exit status:
  0    Done, whether or not the masks are met
  1    With --strict, a mask is missed
  2    Bad input. The message names the file, key or line, and the cure.
  3    Any other failure
  130  Interrupted
"""


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except EOFError as error:
            # Typer would take it for a closed prompt and exit with 1, which here means a missed mask.
            raise GrecoError(_unexpected(error)) from error


app = typer.Typer(
    cls=_Commands,
    help=_HELP,
    epilog=_EPILOG,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in (start, layout, grasp, analysis, near_field, study, tolerance, feed):
    app.add_typer(module.app)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"greco-opt {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version and exit.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line, turning errors into one line and an exit status."""
    one_blas_thread_from_now()
    defer_garbage_collection()
    for stream in (sys.stdout, sys.stderr):
        # A legacy code page lacks λ and θ, which must not cost the user a finished run's table.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        _show_each_warning_once()
        try:
            app(prog_name="greco-opt")
        except KeyboardInterrupt:
            _fail("interrupted.", 130)
        except GrecoError as error:
            _fail(str(error), 2 if isinstance(error, InputError) else 3)
        except MemoryError:
            _fail("out of memory. Ask for fewer directions or workers, or raise analysis.accuracy_db.", 3)
        except OSError as error:
            _fail(f"{error.filename}: {error.strerror}." if error.filename else f"{error}.", 3)
        except Exception as error:
            _fail(_unexpected(error), 3)


def _unexpected(error: Exception) -> str:
    cause = " ".join(str(error).split())
    return f"unexpected {type(error).__name__}: {cause}. Set {DEBUG_VARIABLE}=1 for a traceback."


def _show_each_warning_once() -> None:
    shown = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {printable(str(message))}", file=sys.stderr)

    warnings.simplefilter("always", GrecoWarning)
    warnings.showwarning = show


def _fail(message: str, status: int) -> NoReturn:
    if os.environ.get(DEBUG_VARIABLE):
        traceback.print_exc()
    print("error:", "\n  ".join(map(printable, message.split("\n"))), file=sys.stderr)
    sys.exit(status)
