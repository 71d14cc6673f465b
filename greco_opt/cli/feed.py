"""`feed`."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from greco_opt.api.feed import FeedDescription

app = typer.Typer()


@app.command()
def feed(
    source: Annotated[
        str | None, typer.Argument(metavar="[FILE]", help="A feed file, a name in the library, or a spec.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="PNG", help="The picture to write. Default: NAME.feed.png, here.")
    ] = None,
    plot: Annotated[bool, typer.Option(help="Whether to write the PNG.")] = True,
    pattern: Annotated[
        int, typer.Option(metavar="N", help="Which of the file's patterns to plot, from 1.")
    ] = 1,
    frequency_ghz: Annotated[
        list[float] | None,
        typer.Option(
            metavar="F", help="Once for each pattern of a file that states none, or where to compute a horn."
        ),
    ] = None,
    cone_deg: Annotated[
        float | None,
        typer.Option(
            metavar="A",
            help="Half angle that the reflector subtends. Default: down to -10 dB, and 70 at most.",
        ),
    ] = None,
    folder: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Your own feed files. Default: the folders in GRECO_OPT_FEEDS."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Describe and plot a feed, and estimate its phase centre. With no FILE, list the library.

    It prints the file's format, normalisation and power, what was used and ignored, and each pattern's
    polarisation, gain and beamwidths. The power is integrated over the interpolated pattern. The trapezoid
    rule on the file's own samples, which many tools use, reads a little lower.

    The phase centre is a least-squares fit to the co-polar phase within the cone, weighted by amplitude. It
    is in the file's frame, ready for feed.phase_center.
    """
    from greco_opt.api.feed import describe_feed, library_entries, plot_feed
    from greco_opt.base.errors import warn
    from greco_opt.cli.console import print_table, say
    from greco_opt.spec.feed_folder import feed_name

    if source is None:
        entries = library_entries(folder)
        if as_json:
            print(json.dumps({"format": 1, "library": dict(entries)}, indent=2))
        else:
            print_table(("Name", "What it is"), entries, "Feed library")
        return

    found = describe_feed(source, frequencies_ghz=frequency_ghz or (), cone_deg=cone_deg, folder=folder)
    for note in found.notes:
        warn(f"{found.name}: {note}.")
    if as_json:
        patterns = [asdict(figures) for figures in found.figures]
        content = {"name": found.name, "facts": found.facts, "patterns": patterns, "warnings": found.notes}
        print(json.dumps({"format": 1, **content}, indent=2))
    else:
        _print_description(found)
    if plot:
        path = out or Path(f"{feed_name(Path(found.name))}.feed.png")
        plot_feed(found, path, pattern)
        if not as_json:
            say(f"Wrote {path}")


def _print_description(found: "FeedDescription") -> None:
    from greco_opt.cli.console import print_facts, print_table, say

    first = found.figures[0]
    facts = [(label.capitalize(), value) for label, value in found.facts.items()]
    if first.sample_power is not None and len(found.figures) == 1:
        facts.append(("Sum of samples", f"{first.sample_power:.3f}, by the trapezoid rule"))
    print_facts([*facts, ("Covers", f"theta up to {first.theta_max_deg:.4g}°")], found.name)

    beams, centers = [], []
    for number, each in enumerate(found.figures, 1):
        label = f"{each.frequency_ghz:g} GHz" if each.frequency_ghz else f"no. {number}"
        widths = [
            " / ".join("-" if width is None else f"{width:.1f}°" for width in pair)
            for pair in (each.beamwidth_3db_deg, each.beamwidth_10db_deg)
        ]
        power = "-" if each.power is None else f"{each.power:.4f}"
        beams.append((label, each.polarization, f"{each.peak_gain_dbi:.2f} dBi", power, *widths))
        metres = each.phase_center_m
        point = (
            _point([1e3 * x for x in metres], 2, "mm")
            if metres
            else _point(each.phase_center_wavelengths, 3, "λ")
        )
        cross = f"{each.peak_cross_db:.1f} dB" if each.peak_cross_db > -100 else "none"
        cone = f"{each.cone_deg:.1f}°", f"{each.power_in_cone:.3f}"
        centers.append((label, *cone, cross, point, f"{each.phase_residual_deg:.1f}°"))
    header = ("Pattern", "Pol.", "Peak gain", "Power", "-3 dB width", "-10 dB width")
    print_table(header, beams, "Beam (widths at phi = 0 / 90°)")
    header = ("Pattern", "Cone", "Power", "Cross-pol.", "Phase centre x, y, z", "RMS phase")
    print_table(header, centers, "Within the cone")
    if first.frequency_ghz is None:
        say("Give --frequency-ghz, once for each pattern, to see the phase centre in mm.")


def _point(values: Sequence[float], digits: int, unit: str) -> str:
    return ", ".join(f"{round(value, digits) + 0.0:g}" for value in values) + f" {unit}"
