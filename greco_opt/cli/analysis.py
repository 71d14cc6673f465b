"""`check`, `analyze`, `export`, `report` and `render`, and the arguments that other commands share."""

import json
import math
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

from greco_opt.base.errors import InputError

app = typer.Typer()

_MAX_COUNT = 1_000_001
# Of more, the terminal gets a row each, and the report the rest.
_MAX_BEAMS_PRINTED = 3

SpecFile = Annotated[Path, Argument(metavar="SPEC", help="The spec file.")]
Folder = Annotated[Path, Argument(metavar="DIR", help="A run's folder.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="The run's folder. Default: runs/<spec name>.")]
SurfaceFile = Annotated[
    Path | None,
    Option(metavar="FILE", help="A surface in place of the spec's, or a table of x, y and dz to add to it."),
]
SurfaceUnit = Annotated[
    str | None,
    Option(metavar="UNIT", help="Of a --surface file that states none: m, cm, mm, in or wavelength."),
]
SubreflectorFiles = Annotated[
    list[Path] | None,
    Option(
        "--subreflector",
        metavar="FILE",
        help="Like --surface, once for each subreflector, in order. A run's subreflector_1.json is placed as "
        "the run had it. Any other file is in the subreflector's own frame, and states its unit.",
    ),
]
Beam = Annotated[str | None, Option(metavar="NAME", help="Which [[beam]], where there are several.")]
FeedPolarization = Annotated[
    str | None, Option(metavar="STATE", help="Which of a feed's two: x, y, rhcp or lhcp. Default: its own.")
]
CaseName = Annotated[str | None, Option(metavar="NAME", help="Which [[case]]. Default: the spec as written.")]
Strict = Annotated[
    bool, Option("--strict", help="Exit with status 1 if any mask is missed, required or not.")
]


@app.command()
def check(
    spec: SpecFile,
    picture: Annotated[
        Path | None, Argument(metavar="[PNG]", help="For --plot. Default: <spec name>.regions.png here.")
    ] = None,
    plot: Annotated[bool, Option("--plot", help="Draw the masks' regions.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    strict: Annotated[
        bool, Option("--strict", help="Exit with status 1 if no surface can meet the mask.")
    ] = False,
) -> None:
    """Validate a spec, and size up its antenna and masks.

    Shows the size in wavelengths, edge taper, spillover and sampling, each mask's extent, what was used and
    ignored of each file, the aperture limit, and the misses that no shaping will cure. It refuses and warns
    of all that `optimize` would at its start, such as keys that have no effect. It also says if one analysis
    would take minutes, and if the full-wave solver can take the antenna.
    """
    from greco_opt.spec.loader import load_spec

    if picture and not plot:
        raise InputError(f"check takes one spec. To draw its regions in {picture}, add --plot.")
    loaded = load_spec(spec)  # Bad input is refused before the numerical layers are imported.
    from greco_opt.api import check as api
    from greco_opt.cli.console import say
    from greco_opt.cli.progress_bar import Activity
    from greco_opt.cli.summaries import print_checkup

    picture = (picture or Path(f"{spec.stem}.regions.png")) if plot else None
    with Activity():
        checked = api.check(loaded, plot=picture)
    if as_json:
        print(json.dumps(checked, indent=2))
    else:
        print_checkup(checked)
        if picture:
            say(f"Wrote {picture}")
        but = ", but shaping will not meet all its masks" if checked["diagnoses"] else ""
        say(f"{spec} is valid{but if checked['possible'] else ', but its mask is impossible'}.", "bold")
    if strict and not checked["possible"]:
        raise typer.Exit(1)


@app.command()
def analyze(
    spec: SpecFile,
    out: Out = None,
    surface: SurfaceFile = None,
    surface_unit: SurfaceUnit = None,
    subreflectors: SubreflectorFiles = None,
    strict: Strict = False,
) -> None:
    """Write the pattern, margins and report of a surface.

    It prints the beam figures, the efficiency budget, the margins and why each miss happens. It replaces an
    earlier analysis in its folder, but never a study or a file of your own.

    To analyse a run's design again, give its design.toml, which also holds its subreflectors and its chosen
    feed. --surface replaces the main surface alone, and leaves the rim and the feed where they are.
    """
    from greco_opt.spec.loader import load_spec

    loaded = load_spec(spec)
    from greco_opt.api.assess import assess
    from greco_opt.cli.progress_bar import Activity
    from greco_opt.cli.summaries import print_by_frequency, print_result
    from greco_opt.report.tables import beam_table, budget_table

    unit: Any = surface_unit
    with Activity():
        result = assess(
            loaded, run_folder(spec, out), surface, surface_unit=unit, subreflectors=subreflectors or None
        )
    if len(result.summary.get("beams", ())) <= _MAX_BEAMS_PRINTED:
        print_by_frequency(beam_table(result.summary))
        print_by_frequency(budget_table(result.summary))
    print_result(result)
    if strict and result.summary["passed"] is False:
        raise typer.Exit(1)


@app.command()
def export(
    folder: Folder,
    file: Annotated[Path, Argument(metavar="FILE", help="The file to write.")],
    what: Annotated[
        str | None,
        Option(
            "--what",
            metavar="WHAT",
            help="surface (the main one), subreflector_1 and so on, assembly, pattern, excitations, or a "
            "round mirror's profile or subreflector_1_profile. Default: the surface, unless directions "
            "are given.",
        ),
    ] = None,
    theta: Annotated[
        str | None, Option(metavar="VALUES", help="Signed θ in degrees. Default: as in pattern.cut.")
    ] = None,
    phi: Annotated[
        str | None, Option(metavar="VALUES", help="φ in degrees, each with every θ. Default: likewise.")
    ] = None,
    u: Annotated[str | None, Option("--u", metavar="VALUES", help="With --v: a grid in u and v.")] = None,
    v: Annotated[str | None, Option("--v", metavar="VALUES", help="The other axis of that grid.")] = None,
    levels: Annotated[
        str | None,
        Option(
            metavar="VALUES",
            help="Gains of the contours, in dBi. Default: 1, 2, 3, 4, 6, 10, 15 and 20 dB below the rounded "
            "peak; for .gxt, 2, 4, 6, 10 and 20 dB below the peak.",
        ),
    ] = None,
    beam: Beam = None,
    polarization: FeedPolarization = None,
    case: CaseName = None,
    frequency_ghz: Annotated[
        float | None,
        Option(
            metavar="F",
            help="Of a .gxt or .kml file: a listed frequency, or any in a band. Default: the first listed "
            "for .gxt, and all for .kml.",
        ),
    ] = None,
) -> None:
    """Write a run's surface, pattern or whole design to a file.

    FILE's extension names the format.

    \b
    Surface:  .step .stp .iges .igs .stl .sfc .rim .csv .json
    Assembly of all reflectors:  .step .stp .iges .igs .stl
    Pattern:  .cut .grd .npz .csv
    Contours on the Earth, of every beam or of one:  .geojson .kml
    Contours of one beam, in the ITU's format:  .gxt
    A round mirror's profile, or an array's excitations:  .csv
    GRASP project, with the files that it names:  .tor

    VALUES is a list, such as 0,45,90, or START:STOP:COUNT with both ends included, such as -5:5:201. With no
    directions, a pattern has the run's own cuts or grid.

    A file is replaced only if an earlier export of the same name wrote it, it has not changed since, and no
    other export needs it. That also holds for the files beside it, such as an .sfc's .rim. The hidden file
    .greco-opt-exports, in the same folder, holds the hashes that tell. A run's own files are never replaced.
    """
    axes = [parse_values(*given) for given in (("theta", theta), ("phi", phi), ("u", u), ("v", v))]
    levels_dbi = parse_values("levels", levels)
    from greco_opt.api import export as api
    from greco_opt.cli.console import say
    from greco_opt.cli.progress_bar import Activity

    with Activity():
        content = api.export(
            folder,
            file,
            what,
            api.Axes.of(*axes),
            levels_dbi,
            api.Chosen(beam, polarization, case, frequency_ghz),
        )
    say(f"Wrote the {content} to {file}")


@app.command()
def report(folder: Folder) -> None:
    """Write a run's report, figures and pattern files again.

    It analyses the folder's best design afresh. After a killed study, it takes that from the checkpoints.
    """
    from greco_opt.api.outputs import rewrite_outputs
    from greco_opt.api.result import Result
    from greco_opt.cli.progress_bar import Activity
    from greco_opt.cli.summaries import print_result

    with Activity():
        summary = rewrite_outputs(folder)
    print_result(Result(folder, summary))


@app.command()
def render(
    spec: SpecFile,
    out: Out = None,
    surface: SurfaceFile = None,
    surface_unit: SurfaceUnit = None,
    subreflectors: SubreflectorFiles = None,
    beam: Beam = None,
) -> None:
    """Save what the evaluator sees: normals, depth, edges, shadows.

    Each reflector gets four PNG files, in its own frame. Of several beams, the first one's light is shown
    unless --beam names another. Shadows are tested at pixel centres, so a thin strut looks dotted, but the
    field counts its whole area.
    """
    from greco_opt.spec.loader import load_spec

    loaded = load_spec(spec)
    from greco_opt.api import render as api
    from greco_opt.cli.console import print_facts, say
    from greco_opt.cli.progress_bar import Activity

    with Activity():
        rendering = api.render(
            loaded, run_folder(spec, out), surface, surface_unit, subreflectors or None, beam
        )
    print_facts(rendering.facts)
    for path in rendering.files:
        say(f"Wrote {path}")


def run_folder(spec: Path, out: Path | None) -> Path:
    """`--out`, or its default."""
    return out or Path("runs") / spec.stem


def parse_values(flag: str, text: str | None) -> list[float] | None:
    """`0,45,90`, or `START:STOP:COUNT` with both ends included."""
    if text is None:
        return None
    is_range = ":" in text
    try:
        numbers = [float(word) for word in text.replace("−", "-").split(":" if is_range else ",")]
    except ValueError:
        numbers = []
    if not numbers or not all(map(math.isfinite, numbers)) or (is_range and len(numbers) != 3):
        raise InputError(f"--{flag} is {text!r}. Give a list such as 0,45,90, or START:STOP:COUNT.")
    if not is_range:
        return numbers
    start, stop, count = numbers
    if not count.is_integer() or not 2 <= count <= _MAX_COUNT or start == stop:
        raise InputError(
            f"--{flag} is {text!r}. START:STOP:COUNT needs two different ends, "
            f"and a whole count from 2 to {_MAX_COUNT:,}."
        )
    return [start + (stop - start) * index / (count - 1) for index in range(int(count))]
