"""The worked designs run as their pages give them, on antennas of fewer wavelengths."""

import json
import re

import pytest

from scripts.designs import DOCS, PICTURES, code_blocks, follow
from tests.small_runs import command

DESIGNS = DOCS / "designs"
README = DOCS.parent / "README.md"
QUICK = {"optimize": ["--timeout", "0", "--workers", "1"], "tolerance": ["--samples", "2"]}


def shrink(path):
    """A third of the frequency leaves a ninth of the samples and stations."""

    def lower(line):
        return f"{line[1]} = {[each / 3 for each in json.loads(line[2])]}"

    text = re.sub(r"(?m)^(frequencies_ghz|tx|rx) = (\[.*?\])", lower, path.read_text(encoding="utf-8"))
    text += "" if "\n[analysis]" in text else "\n[analysis]"
    path.write_text(text.replace("\n[analysis]", "\n[analysis]\naccuracy_db = -40"), encoding="utf-8")


@pytest.mark.parametrize("name", PICTURES)
def test_the_commands_run_and_write_the_figures_that_the_page_shows(name, capsys, tmp_path, monkeypatch):
    def run(line):
        assert line[0] == "greco-opt"
        while full_size:
            shrink(full_size.pop())
        status, _, err = command(capsys, *line[1:], *QUICK.get(line[1], []))
        assert status == 0, f"{line}: {err}"
        if line[1] in ("init", "layout"):
            (spec,) = tmp_path.glob("*.toml")
            # What the page quotes of the file is in it.
            quoted = [
                text for language, title, text in code_blocks(page) if (language, title) == ("toml", "")
            ]
            assert all(text in spec.read_text(encoding="utf-8") for text in quoted)
            full_size.append(spec)
        if line[1] == "export":
            assert (tmp_path / line[3]).stat().st_size

    page, full_size = DESIGNS / f"{name}.md", []
    monkeypatch.chdir(tmp_path)
    # Drawing would take most of the time, and tests/report covers it.
    picture = (DOCS / "images" / "country.png").read_bytes()
    monkeypatch.setattr(
        "greco_opt.report.figures.drawing.pngs", lambda drawings: dict.fromkeys(drawings, picture)
    )
    monkeypatch.setattr("greco_opt.report.view.page.view_html", lambda *_: b"")
    follow(page, tmp_path, run)
    assert all((tmp_path / figure).exists() for figure in PICTURES[name].values())


def test_the_script_draws_every_picture_of_every_design():
    shown = {
        page.stem: re.findall(r"\(\.\./images/(\w+)\.png\)", page.read_text(encoding="utf-8"))
        for page in DESIGNS.glob("*.md")
    }
    assert shown == {name: list(pictures) for name, pictures in PICTURES.items()}


@pytest.mark.parametrize(("spec", "name"), [("australia", "country"), ("terminal", "ring_focus")])
def test_the_readme_gives_a_designs_own_steps(spec, name):
    def lines(blocks):
        return {line.split("  #")[0].strip() for *_, text in blocks for line in text.splitlines()}

    layout, added, rest = (block for block in code_blocks(README) if spec in block[1] + block[2])
    page = code_blocks(DESIGNS / f"{name}.md")
    assert any(title == added[1] and text.startswith(added[2]) for _, title, text in page)
    assert lines([layout, rest]) <= lines(page)


def test_the_readmes_test_command_is_the_one_that_ci_runs():
    (text,) = [text for *_, text in code_blocks(README) if "pytest" in text]
    assert text.strip() in (DOCS.parent / ".ci" / "run").read_text(encoding="utf-8")


def test_the_readmes_links_lead_to_files_and_name_every_page():
    links = set(re.findall(r"\]\((?!https:)([^)#]+)", README.read_text(encoding="utf-8")))
    assert [link for link in links if not (DOCS.parent / link).exists()] == []
    pages = {path.relative_to(DOCS.parent).as_posix() for path in DOCS.rglob("*.md")}
    assert pages - links == {"docs/index.md", "docs/api.md"}
