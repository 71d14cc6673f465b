"""What the terminal, the page and the figures must say."""

import csv
import html

import numpy as np
import pytest
from matplotlib.contour import ContourSet

import greco_opt
from greco_opt.api.outputs import write_outputs
from greco_opt.cli.summaries import print_result
from greco_opt.report.figures.labels import mask_label, numbered_masks
from greco_opt.study.storage.record import read_record
from tests.small_runs import bent_net, command, cone, dish, moved, study


def page_of(folder):
    return html.unescape((folder / "report.html").read_text(encoding="utf-8"))


def test_a_file_feeds_scale_and_power_are_stated_everywhere(capsys, tmp_path):
    theta = np.arange(181.0)
    # A cos^q field has a gain of 2(2q + 1). This one has lost a fifth of its power.
    field = np.sqrt(0.8 * 54) * np.cos(np.radians(theta.clip(max=90))) ** 13
    rows = "".join(f"{value:.8e} 0 0 0\n" for value in field)
    (tmp_path / "horn.cut").write_text("".join(f"horn\n0 1 181 {plane} 3 1 2\n{rows}" for plane in (0, 90)))
    spec = tmp_path / "dish.toml"
    spec.write_text(greco_opt.dump_spec(dish(feed={"kind": "file", "path": "horn.cut"})))
    checked = command(capsys, "check", spec)[1]
    analysed = command(capsys, "analyze", spec, "--out", tmp_path / "out")[1]
    for text in (checked, analysed, page_of(tmp_path / "out")):
        assert "the file's own gain" in text
        assert "integrates to 0.8000" in text


def test_chosen_values_the_cost_of_limits_and_a_ripple_band_are_stated(capsys, tmp_path):
    folder = moved(study, tmp_path)
    spec = dish(mask=[cone("beam", 0, 0.3, min_gain_dbi=30.0, max_gain_dbi=31.0)])
    notes = {"feed_taper_db": -9.5, "feed_position_z_m": 0.49, "limits_cost_db": 0.25}
    record = read_record(folder).model_copy(update={"notes": notes})
    result = greco_opt.Result(folder, write_outputs(folder, spec, bent_net(spec), record))
    assert result.summary["ripple_band_margin_db"] == pytest.approx(0.5)
    print_result(result)
    for text in (capsys.readouterr().out, page_of(folder)):
        for words in ("Chosen feed taper", "-9.50 dB", "490 mm", "Cost of the shaping limits", "Ripple band"):
            assert words in text


def test_a_required_masks_miss_and_price_are_stated(capsys, tmp_path):
    folder = moved(study, tmp_path)
    masks = [
        cone("beam", 0, 0.3, min_gain_dbi=30.0),
        cone("quiet", 9, 10, max_gain_dbi=-30.0, required=True),
        cone("cheap", 5, 6, max_gain_dbi=25.0, required=True),
    ]
    spec = dish(mask=masks, analysis={"accuracy_db": -45})
    record = read_record(folder)
    trials = [
        each.model_copy(update={"misses_required": each.number != record.best_trial})
        for each in record.trials
    ]
    record = record.model_copy(update={"prices": {"cheap": 0.125}, "trials": trials})
    result = greco_opt.Result(folder, write_outputs(folder, spec, bent_net(spec), record))
    beam, quiet, _ = result.summary["masks"]
    assert result.goal_margin_db == beam["worst_margin_db"] > 0 > quiet["worst_margin_db"]
    assert result.required_met is False
    print_result(result)
    for text in (capsys.readouterr().out, page_of(folder)):
        assert f"required mask “quiet” is missed by {-quiet['worst_margin_db']:.2f} dB" in text
        assert "required, price 0.125 dB/dB" in text
        assert all(each["cure"] in text for each in result.summary["diagnoses"]) and "Cure:" in text
    assert page_of(folder).split("(chosen)")[1].count(", misses a required mask") == 1
    rows = list(csv.DictReader((folder / "margins.csv").read_text().splitlines()))
    assert [(row["required"], row["price_db_per_db"]) for row in rows] == [
        ("False", ""),
        ("True", ""),
        ("True", "0.125"),
    ]


def test_each_floor_has_its_own_colour_name_and_contour():
    masks = [cone("core", 0, 1, min_gain_dbi=33.0), cone("東京", 1, 2, min_gain_dbi=28.0)]
    pattern = greco_opt.analyze(dish(mask=masks), np.linspace(0, 5, 41)[:, None], np.linspace(0, 360, 37))
    figure = pattern.plot()
    [legend] = figure.legends
    handles = dict(zip((text.get_text() for text in legend.get_texts()), legend.legend_handles, strict=True))
    assert (
        handles["core"].get_color() == handles["33 dBi contour"].get_color() != handles["mask 2"].get_color()
    )
    for level in (33, 28):
        [contour] = [each for each in figure.axes[0].collections if each.get_gid() == str(level)]
        u, v = np.vstack(contour.get_segments()).T
        angles = np.degrees([np.arcsin(np.hypot(u, v)), np.arctan2(v, u)])
        np.testing.assert_allclose(greco_opt.analyze(dish(), *angles).co_dbi, level, atol=0.1)


@pytest.mark.parametrize(
    ("name", "label"),
    [("Ελλάδα Москва", "Ελλάδα Москва"), ("日本", "mask 3"), ("مصر", "mask 3"), ("भारत", "mask 3")],
)
def test_a_name_that_the_font_cannot_write_gives_way_to_the_masks_number(name, label):
    assert mask_label(name, 2) == label
    assert numbered_masks(["a", "b", name]) == ({} if label == name else {3: name})


def test_a_cut_is_marked_just_where_it_misses():
    theta = np.linspace(-6, 6, 241)
    pattern = greco_opt.analyze(dish(mask=[cone("beam", 0, 2.99, min_gain_dbi=30.0)]), theta, 0)
    [marked] = [line for line in pattern.plot().axes[0].lines if line.get_linewidth() > 2]
    wrong = (np.abs(theta) < 2.99) & (pattern.co_dbi[0] < 30)
    assert wrong.any()
    np.testing.assert_array_equal(np.isfinite(marked.get_ydata()), wrong)


@pytest.mark.parametrize(("floor", "hatched"), [(5.0, []), (30.0, [[False, True, False]])])
def test_a_map_is_hatched_just_where_it_misses(floor, hatched):
    spec = dish(mask=[cone("beam", 0, 3, min_gain_dbi=floor)])
    pattern = greco_opt.analyze(spec, np.linspace(0, 5, 41)[:, None], np.linspace(0, 360, 37))
    sets = [each for each in pattern.plot().findobj(ContourSet) if each.hatches[0]]
    places = np.sin(np.radians([[0.5, 0.1], [2.6, 0.1], [4.0, 0.1]]))
    assert [each.get_paths()[0].contains_points(places).tolist() for each in sets] == hatched
