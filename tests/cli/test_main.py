import errno
import os
import subprocess
import sys

import pytest

from greco_opt import GrecoError, InputError, __version__
from greco_opt.base.errors import warn
from greco_opt.cli.main import main
from tests.small_runs import command


def loading(monkeypatch, action):
    monkeypatch.setattr("greco_opt.spec.loader.load_spec", lambda _: action())


def raising(error):
    def action():
        raise error

    return action


@pytest.mark.parametrize(
    ("error", "status", "line"),
    [
        (InputError("bad \x1b[2J key"), 2, "error: bad \\x1b[2J key\n"),
        (GrecoError("no database"), 3, "error: no database\n"),
        (OSError(errno.ENOSPC, "No space left", "a.txt"), 3, "error: a.txt: No space left.\n"),
        (MemoryError(), 3, "error: out of memory"),
        (
            ZeroDivisionError("two\nlines"),
            3,
            "error: unexpected ZeroDivisionError: two lines. Set GRECO_OPT_DEBUG",
        ),
        (EOFError("cut short"), 3, "error: unexpected EOFError"),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_a_failure_is_one_line_and_a_status(capsys, monkeypatch, error, status, line):
    loading(monkeypatch, raising(error))
    found, out, err = command(capsys, "check", "a.toml")
    assert (found, out) == (status, "")
    assert err.lstrip("\n").startswith(line)
    assert err.strip().count("\n") == 0


def test_the_traceback_comes_on_request(capsys, monkeypatch):
    loading(monkeypatch, raising(ZeroDivisionError()))
    monkeypatch.setenv("GRECO_OPT_DEBUG", "1")
    monkeypatch.setattr(sys, "argv", ["greco-opt", "check", "a.toml"])
    with pytest.raises(SystemExit):
        main()
    assert "Traceback" in capsys.readouterr().err


def test_each_warning_is_printed_once(capsys, monkeypatch):
    def action():
        warn("careful")
        warn("careful")
        raise InputError("stop")

    loading(monkeypatch, action)
    assert command(capsys, "check", "a.toml")[2] == "warning: careful\nerror: stop\n"


def test_version(capsys):
    assert command(capsys, "--version")[:2] == (0, f"greco-opt {__version__}\n")


def test_help_needs_no_numerical_library_and_no_greek_code_page(specs):
    script = (
        "import atexit, sys; from greco_opt.cli.main import main;"
        "atexit.register(lambda: print(sorted({'numpy', 'scipy', 'matplotlib'} & set(sys.modules)))); main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, "export", "--help"],
        capture_output=True,
        cwd=specs.parent,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        check=True,
    )
    assert b"--theta" in done.stdout
    assert done.stdout.strip().endswith(b"[]")


def test_a_design_loads_none_of_the_slow_packages_that_only_some_antennas_need():
    script = (
        "import sys, greco_opt.study.worker, greco_opt.api.outputs as outputs; outputs.preload();"
        "print(*{'scipy.signal', 'scipy.stats', 'scipy.ndimage', 'trimesh', 'plotly'} & set(sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.split() == []
    )
