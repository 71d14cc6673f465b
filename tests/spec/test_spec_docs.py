"""docs/spec.md stays in step with the models."""

import re
import tomllib
from pathlib import Path
from typing import Literal, get_args, get_origin

import pytest

from greco_opt.base.files import MAX_FILE_BYTES
from greco_opt.build import array
from greco_opt.formats.text.table import MAX_ROWS
from greco_opt.spec import checks, loader, model
from greco_opt.spec.messages import kinds_of, tables
from greco_opt.spec.model import Spec
from greco_opt.spec.sections import beam, feed, mask, reflector, region, settings

PAGE = (Path(__file__).parents[2] / "docs" / "spec.md").read_text(encoding="utf-8")


def rows_under(heading):
    section = next(part for part in re.split(r"(?m)^#+ ", PAGE) if heading in part.partition("\n")[0])
    header, _, *rows = (
        [cell.strip() for cell in row.split("|")] for row in re.findall(r"(?m)^\|(.*)\|$", section)
    )
    return {row[0].strip("`"): dict(zip(header, row, strict=True)) for row in rows}


def choices(annotation):
    if get_origin(annotation) is Literal:
        return [choice for choice in get_args(annotation) if isinstance(choice, str)]
    return [choice for part in get_args(annotation) for choice in choices(part)]


def default_cell(field):
    def spelt(value):
        if isinstance(value, tuple):
            return f"[{', '.join(map(spelt, value))}]"
        return f"{value:g}" if isinstance(value, float) else str(value).lower()

    if field.is_required():
        return "required"
    return (
        f"`{spelt(field.default)}`"
        if isinstance(field.default, int | float | str)
        or (isinstance(field.default, tuple) and field.default)
        else "–"
    )


@pytest.mark.parametrize("table", dict(tables(Spec)))
def test_every_key_has_its_row_with_kinds_default_and_choices(table):
    sections = [section for name, section in tables(Spec) if name == table]
    rows = rows_under(f"`{table}`" if table else "Top level")
    assert set(rows) == {key for section in sections for key in section.model_fields}
    for key, row in rows.items():
        owners = [section for section in sections if key in section.model_fields]
        fields = [section.model_fields[key] for section in owners]
        kinds = [] if owners == sections else [kind for section in owners for kind in kinds_of(section)]
        defaults = set(map(default_cell, fields))
        assert row.get("Kind", "") == ", ".join(kinds), key
        assert row["Default"] == (defaults.pop() if len(defaults) == 1 else "–"), key
        assert all(
            f"`{choice}`" in row["Meaning"] for field in fields for choice in choices(field.annotation)
        )


def test_the_stated_limits_are_those_in_force():
    stated = [re.findall(r"\d[\d,.]*", row["Limit"]) for row in rows_under("Size limits").values()]
    assert [[float(number.replace(",", "")) for number in numbers] for numbers in stated] == [
        [checks.MIN_FREQUENCY_GHZ, checks.MAX_FREQUENCY_GHZ],
        [model.MAX_FREQUENCIES],
        [model.MAX_BANDS, checks.MAX_BAND_RATIO, 1],
        [model.MAX_CASES],
        [model.MAX_SUBREFLECTORS],
        [checks.MIN_WAVELENGTHS, checks.MAX_WAVELENGTHS],
        [checks.MAX_DEPTH_RATIO],
        [reflector.MAX_RIM_POINTS],
        [region.MAX_REGION_POINTS],
        [mask.MAX_MASKS],
        [beam.MAX_BEAMS],
        [feed.MAX_ELEMENTS],
        [array.MAX_ARRAY_WAVELENGTHS, array.MIN_SPACING_WAVELENGTHS],
        [model.MAX_BODIES],
        [checks.MAX_CHANNELS],
        [checks.MAX_MASK_CHANNELS],
        [checks.MAX_SHADOWS],
        [array.MAX_ELEMENT_FIELDS],
        [4, settings.MAX_CONTROL_POINTS],
        [settings.MAX_TRIALS],
        [loader.MAX_SPEC_BYTES / 1e6],
        [MAX_FILE_BYTES / 1e6],
        [MAX_ROWS],
    ]


def test_the_opening_example_is_valid():
    assert Spec(**tomllib.loads(PAGE.split("```toml")[1].split("```")[0])).mask[0].name == "top"
