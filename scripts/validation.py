"""Draw the plots of docs/validation.md and print its figures.

    python -m scripts.validation [GRASP_CUT]

Run it from the repository's root. GRASP_CUT is example_GRASP_10-0-1_spherical_polar_linear_farfield.cut of
Smithsonian/python-graspfile. Without it, the GRASP plot stays as it is.
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import greco_opt
from greco_opt.base.arrays import Complexes, Floats
from greco_opt.report.figures.drawing import BLUE, GREEN, GREY, INK, ORANGE, VERMILION, new_figure, style
from tests.geometry.shapes import cube_facets
from tests.render import meshes
from tests.validation import cases, references
from tests.validation.cases import disk_against_hole_db, example, field_of, front_fed, strut_loss_db
from tests.validation.references import decibels, directions_of, error_db

IMAGES = Path(__file__).parent.parent / "docs" / "images"
FORMULAS = ("none", "ando", "michaeli")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("grasp_cut", nargs="?", type=Path)
    grasp_cut = parser.parse_args().grasp_cut
    with style():
        save("paper", paper_figures())
        save("full_wave", full_wave())
        save("sphere", whole_sphere())
        if grasp_cut:
            save("grasp", grasp(grasp_cut))
    sphere_files()
    flat_faces()
    blockage()


def paper_figures() -> Figure:
    figure, (sphere, offset, disk) = panels(3)
    for axes, name, dish, widest_deg, floor_dbi, title in (
        (sphere, "paper_sphere", references.PAPER_SPHERE, 8, -60, "Figure 7: sphere, 48 λ"),
        (offset, "paper_offset", references.PAPER_OFFSET, 0.25, -30, "Figure 8: offset, 1,867 λ"),
    ):
        theta, phi = np.meshgrid(np.linspace(0, widest_deg, 401), [0, 45, 90])
        expected = dish.field(directions_of(theta, phi).reshape(-1, 3))
        for accuracy_db in (-80, -60):
            pattern = greco_opt.analyze(example(name, accuracy_db=accuracy_db), theta, phi)
            field = pattern.field[0].reshape(-1, 3)
            print(f"{name} at accuracy_db {accuracy_db}: error {error_db(field, expected):.0f} dB")
        compare(axes, theta[0], field[: theta.shape[1]], expected[: theta.shape[1]], "direct integration")
        if dish.offset:
            axes.plot(theta[2], decibels(pattern.cross[0, 2]), color=GREEN, label="cross-polar, φ = 90°")
        finish(axes, f"{title}, φ = 0", floor_dbi)

    disk_edge(disk)
    return figure


def disk_edge(axes: Axes) -> None:
    """The disk is an STL file without a rim, so its edge has to be found in the image."""
    with tempfile.TemporaryDirectory() as folder:
        for declared_rim in (True, False):
            theta, field, expected = cases.disk_edge(cases.disk_file(Path(folder), declared_rim), 0.25)
            worst_db = references.worst_level_db(field, expected, within_db=25)
            rim = "declared" if declared_rim else "found in the image"
            print(f"disk's edge field, rim {rim}: within {worst_db:.3f} dB")
    compare(axes, theta[0], field[: theta.shape[1]], expected[: theta.shape[1]], "line integral")
    finish(axes, "Figure 9: edge of a disk, φ = 0", -90, "20 log |E| (dB)")


def grasp(path: Path) -> Figure:
    figure, all_axes = panels(3)
    cuts = zip(all_axes, example("grasp_offset").frequencies_ghz, *references.grasp_cuts(path), strict=True)
    for index, (axes, frequency, theta, phi, expected) in enumerate(cuts):
        fields = {}
        for formula in FORMULAS:
            pattern = greco_opt.analyze(example("grasp_offset", edge_currents=formula), theta, phi)
            fields[formula] = references.as_grasp(pattern, index, theta, phi, frequency)
            print(f"GRASP, {frequency:g} GHz, {formula}: error {error_db(fields[formula], expected):.0f} dB")
        ours = fields["michaeli"]
        compare(axes, theta[2], ours[2], expected[2], "GRASP 10")
        axes.plot(theta[2], level(fields["none"][2] - expected[2]), color=GREY, label="difference, PO alone")
        finish(axes, f"{frequency:g} GHz, φ = 90°", -100)
    return figure


def full_wave() -> Figure:
    figure, all_axes = panels(2)
    for axes, name, arrival_deg in zip(all_axes, ("disk_axial", "disk_30deg_x"), (0, 30), strict=True):
        theta, phi, expected = references.full_wave(name)
        fields = {}
        for formula in FORMULAS:
            spec = example("paper_disk", {"feed.theta_deg": arrival_deg}, edge_currents=formula)
            fields[formula] = field_of(spec, theta, phi)
            print(f"{name}, {formula}: {references.full_wave_error(theta, fields[formula], expected):.1%}")
        cut = phi == 0
        axes.plot(theta[cut], level(fields["none"][cut]), color=ORANGE, linewidth=0.9, label="PO alone")
        compare(axes, theta[cut], fields["michaeli"][cut], expected[cut], "full wave", difference=False)
        finish(axes, f"Wave from θ = {arrival_deg}°, cut at φ = 0", -40, "20 log |E| (dB)")
    return figure


def whole_sphere() -> Figure:
    figure, (axes,) = panels(1)
    theta = np.linspace(0, 180, 1441)
    for color, label, direct in ((ORANGE, "currents alone", False), (BLUE, "with the feed's field", True)):
        axes.plot(
            theta, level(field_of(front_fed(feed_radiation=direct), theta, 45)), color=color, label=label
        )
    finish(axes, "Front-fed paraboloid, 40 λ, f/D = 0.4, φ = 45°", -60)
    return figure


def sphere_files() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for suffix in (".json", ".stl", ".step", ".igs"):
            error = cases.sphere_file_error_db(cases.sphere_file(Path(folder), suffix))
            print(f"sphere as {suffix}, without a rim: error {error:.0f} dB")


def flat_faces() -> None:
    plate, roof = [((1, 0.5, 0), (12, 0, 0), (0, 7, 0))], meshes.roof(60)
    with tempfile.TemporaryDirectory() as folder:
        for name, facets, lit in (
            ("plate", meshes.rectangle_facets(plate), plate),
            ("folded plate", meshes.rectangle_facets(roof), roof),
            ("cube", cube_facets(10), meshes.cube_faces(35, 25)),
        ):
            spec = meshes.mesh_spec(Path(folder), facets, meshes.wave(35, 25), edge_currents="none")
            print(f"{name} against its closed form: error {meshes.error_on_rectangles_db(spec, lit):.0f} dB")


def blockage() -> None:
    warnings.filterwarnings("ignore", ".*Only the optical shadow")
    for diameter in (4, 16):
        errors = [f"{disk_against_hole_db(diameter, accuracy_db=level):.0f}" for level in (-60, -80)]
        print(f"disk of {diameter} λ against its hole, at accuracy_db -60 and -80: {' and '.join(errors)} dB")
    for foot_radius, first_deg in ((11, 0), (20, 45)):
        ours, predicted = strut_loss_db(foot_radius, first_deg)
        print(f"four struts with feet at {foot_radius} λ: loss {ours:.4f} dB, exact rays {predicted:.4f} dB")


def panels(count: int) -> tuple[Figure, list[Axes]]:
    figure = new_figure(10, 3.8)
    figure.set_layout_engine("constrained")
    return figure, list(figure.subplots(1, count, squeeze=False)[0])


def level(field: Complexes) -> Floats:
    return decibels(np.linalg.norm(field, axis=-1))


def compare(
    axes: Axes, theta: Floats, field: Complexes, expected: Complexes, source: str, difference: bool = True
) -> None:
    axes.plot(theta, level(field), color=BLUE, label="greco-opt")
    axes.plot(theta, level(expected), color=INK, linestyle=(0, (1, 2.5)), linewidth=1.8, label=source)
    if difference:
        axes.plot(theta, level(field - expected), color=VERMILION, linewidth=0.9, label="difference")


def finish(axes: Axes, title: str, floor_db: float, quantity: str = "Gain (dBi)") -> None:
    top = max(line.get_ydata().max() for line in axes.lines) + 5
    axes.set(title=title, xlabel="θ (°)", ylabel=quantity, ylim=(floor_db, top), xmargin=0)
    axes.grid()
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2)


def save(name: str, figure: Figure) -> None:
    figure.canvas.draw()
    picture = Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")
    IMAGES.mkdir(exist_ok=True)
    picture.quantize(128, Image.Quantize.MAXCOVERAGE).save(IMAGES / f"validation_{name}.png", optimize=True)


if __name__ == "__main__":
    main()
