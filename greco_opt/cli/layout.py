"""`layout`."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

app = typer.Typer()


def _metres(text: str) -> Any:
    return Option(metavar="M", help=text, show_default=False)


@app.command()
def layout(
    kind: Annotated[str, Argument(metavar="KIND", help="single, gregorian, cassegrain or ring_focus.")],
    spec: Annotated[Path, Argument(metavar="SPEC", help="The spec file to write. It must not exist.")],
    diameter: Annotated[float, _metres("Of the aperture, in metres, as all lengths are.")],
    frequency_ghz: Annotated[float, Option(metavar="F", help="The frequency, in GHz.")],
    focal_length: Annotated[
        float | None,
        _metres(
            "Of the main reflector. Default: 0.8 diameters; 1 for a cassegrain; 0.4 if centred; "
            "0.3 for a ring_focus."
        ),
    ] = None,
    clearance: Annotated[
        float | None, _metres("From the beam to the feed and subreflector. Default: about 0.1 diameters.")
    ] = None,
    subreflector_diameter: Annotated[
        float | None, _metres("Its greatest width. Default: chosen from the size in wavelengths.")
    ] = None,
    feed_angle_deg: Annotated[
        float | None,
        Option(
            metavar="A",
            help="Half angle of the subreflector at the feed. Default: up to 20; 38 for a ring_focus.",
        ),
    ] = None,
    centered: Annotated[
        bool, Option("--centered", "--centred", help="Put every part on the axis, with no offset.")
    ] = False,
) -> None:
    """Write a commented spec of a sound antenna, from its diameter and frequency.

    By default it is offset, so that nothing stands in the beam. A dual cancels its cross-polarisation.
    A ring_focus is always centred.
    """
    from greco_opt.api.layout import Dimensions, write_layout
    from greco_opt.cli.console import print_facts, say

    given = Dimensions(
        diameter, frequency_ghz, focal_length, clearance, subreflector_diameter, feed_angle_deg, centered
    )
    print_facts(write_layout(kind, spec, given))
    say(f"Wrote {spec}")
    say(f"Next: greco-opt analyze {shlex.quote(str(spec))}")
