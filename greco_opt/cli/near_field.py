"""`near-field`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from greco_opt.cli.analysis import Beam, CaseName, FeedPolarization, SpecFile, SurfaceFile, parse_values

app = typer.Typer()


@app.command("near-field")
def near_field(
    spec: SpecFile,
    file: Annotated[Path, Argument(metavar="FILE", help="The .csv or .npz file to write.")],
    x: Annotated[str, Option("--x", metavar="VALUES", help="x in the spec's length unit.")] = "0",
    y: Annotated[str, Option("--y", metavar="VALUES", help="y, likewise.")] = "0",
    z: Annotated[str, Option("--z", metavar="VALUES", help="z, likewise.")] = "0",
    surface: SurfaceFile = None,
    skip_near: Annotated[
        bool, Option("--skip-near", help="Write nan for points too near a surface or the feed, and go on.")
    ] = False,
    beam: Beam = None,
    polarization: FeedPolarization = None,
    case: CaseName = None,
) -> None:
    """Write E and H on a plane, with a picture beside the file.

    Give two of --x, --y and --z as START:STOP:COUNT, such as -1:1:101, and the third as one value. For a
    run's result, give its design.toml as SPEC, which is in metres. The picture is of the first frequency.
    Existing files are kept as `export` keeps them.
    """
    coordinates = [parse_values(*given) or [] for given in (("x", x), ("y", y), ("z", z))]
    from greco_opt.spec.loader import load_spec

    loaded = load_spec(spec)
    from greco_opt.api.near_field import write_plane
    from greco_opt.cli.console import say

    say(
        "Wrote the near field to {} and {}".format(
            *write_plane(loaded, file, coordinates, surface, skip_near, beam, polarization, case)
        )
    )
