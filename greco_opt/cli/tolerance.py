"""`tolerance`."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

from greco_opt.cli.analysis import Folder

if TYPE_CHECKING:
    from greco_opt.analysis.tolerance import MarginSpread
    from greco_opt.api.tolerance import ToleranceResult

app = typer.Typer()

_LOG_INTERVAL_S = 10.0


@app.command()
def tolerance(
    folder: Folder,
    rms_mm: Annotated[
        float | None,
        typer.Option(
            metavar="MM",
            help="Surface error along the normal, up to a quarter of the shortest wavelength. Default: 0, "
            "or a hundredth of that wavelength if no error at all is given.",
        ),
    ] = None,
    correlation_mm: Annotated[
        float | None,
        typer.Option(
            metavar="MM",
            help="c, where errors r apart on the xy plane correlate as exp(-(r/c)^2). It runs from D/150, "
            "and 5 times the RMS, to 10 D. A short one takes far longer. Default: D/10.",
        ),
    ] = None,
    feed_shift_mm: Annotated[
        float,
        typer.Option(
            metavar="MM",
            help="Each feed's position along each axis, up to D/20. Its axis keeps its direction, and an "
            "array moves as one.",
        ),
    ] = 0.0,
    pointing_deg: Annotated[
        float, typer.Option(metavar="A", help="The antenna's turn about each of x and y, up to 10.")
    ] = 0.0,
    subreflector_rms_mm: Annotated[
        float | None, typer.Option(metavar="MM", help="Each subreflector's surface error. Default: --rms-mm.")
    ] = None,
    subreflector_shift_mm: Annotated[
        float,
        typer.Option(
            metavar="MM",
            help="Each subreflector's position along each axis, up to 1/20 of the smallest one's width.",
        ),
    ] = 0.0,
    subreflector_tilt_deg: Annotated[
        float,
        typer.Option(
            metavar="A", help="Each subreflector's turn about its own x and y, through its middle, up to 3."
        ),
    ] = 0.0,
    samples: Annotated[int, typer.Option(metavar="N", help="How many random antennas to analyse.")] = 200,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same antennas.")] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print tolerance.json instead of tables.")] = False,
) -> None:
    """Give margin percentiles and yield under random errors.

    The errors are independent and Gaussian, and each flag is a standard deviation. Millimetres hold whatever
    the spec's unit, and D is the aperture's width. The result is also written to tolerance.json in DIR.
    """
    from greco_opt.api import tolerance as api
    from greco_opt.cli.console import say
    from greco_opt.runs import names

    with _progress(samples) as progress:
        result = api.tolerance(
            folder,
            rms_mm=rms_mm,
            correlation_mm=correlation_mm,
            feed_shift_mm=feed_shift_mm,
            pointing_deg=pointing_deg,
            subreflector_rms_mm=subreflector_rms_mm,
            subreflector_shift_mm=subreflector_shift_mm,
            subreflector_tilt_deg=subreflector_tilt_deg,
            samples=samples,
            seed=seed,
            progress=progress,
        )
    if as_json:
        print(result.to_json(), end="")
    else:
        _print(result)
        say(f"Wrote {folder / names.TOLERANCE}")


@contextmanager
def _progress(total: int) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal, and a line now and then in a log."""
    from rich.progress import Progress

    from greco_opt.cli.console import stderr

    if stderr.is_interactive:
        with Progress(console=stderr, transient=True, refresh_per_second=4) as bar:
            task = bar.add_task("sampling", total=total)
            yield lambda done: bar.update(task, completed=done)
        return
    logged = time.monotonic()

    def log(done: int) -> None:
        nonlocal logged
        if done == total or time.monotonic() - logged >= _LOG_INTERVAL_S:
            logged = time.monotonic()
            print(f"{done}/{total} samples", file=sys.stderr)

    yield log


def _print(result: "ToleranceResult") -> None:
    from greco_opt.cli.console import print_facts, print_table

    surface = f"{result.rms_mm:.4g} mm RMS, correlated over {result.correlation_mm:.4g} mm"
    print_facts(
        [
            ("Surface error", surface if result.rms_mm else "none"),
            ("Feed shift", f"{result.feed_shift_mm:g} mm RMS an axis" if result.feed_shift_mm else "none"),
            ("Mispointing", f"{result.pointing_deg:g} deg RMS an axis" if result.pointing_deg else "none"),
            *_subreflector_facts(result),
            ("Samples", f"{result.samples}, seed {result.seed}"),
        ]
    )
    if result.overall:
        rows = [_margin_row(name, spread) for name, spread in result.masks.items()]
        rows += [_margin_row("all masks", result.overall)] if len(rows) > 1 else []
        header = ("mask", "nominal", "median", "10%", "5%", "worst", "yield (95% interval)")
        print_table(header, rows, "Worst margin, dB")
    has_beams = result.gain[0].beam is not None
    print_table(
        (*["beam"] * has_beams, "GHz", "nominal, dBi", "mean loss, dB", "Ruze's loss, dB"),
        [
            (
                *[loss.beam or ""] * has_beams,
                f"{loss.frequency_ghz:g}" + (f", {loss.polarization}" if loss.polarization else ""),
                f"{loss.nominal_gain_dbi:.2f}",
                f"{loss.mean_loss_db:.3f} ± {loss.standard_error_db:.3f}",
                f"{loss.ruze_loss_db:.3f}",
            )
            for loss in result.gain
        ],
        "Gain toward the beam's peak",
    )


def _subreflector_facts(result: "ToleranceResult") -> list[tuple[str, str]]:
    errors = (
        (
            "surface error",
            result.subreflector_rms_mm,
            f"mm RMS, correlated over {result.correlation_mm:.4g} mm",
        ),
        ("shift", result.subreflector_shift_mm, "mm RMS an axis"),
        ("tilt", result.subreflector_tilt_deg, "deg RMS an axis"),
    )
    return [
        (f"Subreflector {name}", f"{value:.4g} {unit}" if value else "none")
        for name, value, unit in errors
        if value is not None
    ]


def _margin_row(name: str, spread: "MarginSpread") -> list[str]:
    margins = spread.nominal_db, *(spread.percentiles_db[key] for key in ("50", "10", "5")), spread.worst_db
    low, high = spread.yield_interval_percent
    return [
        name,
        *(f"{margin:+.2f}" for margin in margins),
        f"{spread.yield_percent:.1f}% ({low:.1f} to {high:.1f})",
    ]
