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
    diameter: Annotated[float, _metres("The aperture's, D. All lengths are in metres.")],
    frequency_ghz: Annotated[float, Option(metavar="F", help="The frequency, in GHz.")],
    focal_length: Annotated[
        float | None,
        _metres(
            "The main reflector's, from 0.25 D to 10 D. Default: 0.8 D; D for a cassegrain; 0.4 D if "
            "centred; 0.3 D for a ring_focus."
        ),
    ] = None,
    clearance: Annotated[
        float | None,
        _metres(
            "The gap along x from the beam to the nearest of the feed, the focus and the subreflector, up to "
            "2 D. Default: 0.1 D, but at least 3 wavelengths and at most 0.5 D."
        ),
    ] = None,
    subreflector_diameter: Annotated[
        float | None,
        _metres(
            "Its greatest width, from a wavelength to D, or to D/2 if centred. Default: 25 wavelengths, kept "
            "between 0.15 D and 0.35 D; if centred, 0.38 D (wavelength/D)^0.2, up to 0.35 D."
        ),
    ] = None,
    feed_angle_deg: Annotated[
        float | None,
        Option(
            metavar="A",
            help="Half the angle that the subreflector subtends at the feed, from 2 to 60. Default: 20, or "
            "38 for a ring_focus, but at most 0.6 of the main reflector's half angle at its focus, or 0.42 "
            "for a cassegrain.",
        ),
    ] = None,
    centered: Annotated[
        bool,
        Option(
            "--centered",
            "--centred",
            help="Put every part on the axis. A feed behind the main reflector gets a hole.",
        ),
    ] = False,
) -> None:
    """Write a commented spec of a sound antenna, from its diameter and frequency.

    It has a circular aperture and a Gaussian feed. By default it is offset along +x, so that nothing stands
    in the beam, and a dual cancels its cross-polarisation. A ring_focus is always centred. Horns and struts
    cast a shadow only once you add them as blockage.
    """
    from greco_opt.api.layout import Dimensions, write_layout
    from greco_opt.cli.console import print_facts, say

    given = Dimensions(
        diameter, frequency_ghz, focal_length, clearance, subreflector_diameter, feed_angle_deg, centered
    )
    print_facts(write_layout(kind, spec, given))
    say(f"Wrote {spec}")
    say(f"Next: greco-opt analyze {shlex.quote(str(spec))}")
