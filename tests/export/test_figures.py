import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from reviewer.errors import InputError
from reviewer.export.figures import export_figures, save_figure
from reviewer.export.options import ExportOptions
from reviewer.resources import sample_paths
from tests.study.samples import FOWLER, automatic

SVG = ExportOptions(measures=(FOWLER,), figure_format="svg")


@pytest.fixture
def figure():
    figure = Figure(figsize=(2, 1))
    figure.text(0.1, 0.5, "Dead space")
    return figure


def test_a_figure_is_saved_as_journals_ask(figure, tmp_path):
    for name in ("a.PNG", "a.svg", "a.pdf"):
        save_figure(figure, tmp_path / name)
    assert imread(tmp_path / "a.PNG").shape[:2] == (300, 600)
    assert ">Dead space</text>" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    pdf = (tmp_path / "a.pdf").read_bytes()
    assert pdf.startswith(b"%PDF")
    assert b"/Type3" not in pdf


def test_another_format_or_a_missing_folder_is_refused(figure, reviewed, tmp_path):
    with pytest.raises(InputError, match=r"must end in \.png, \.svg or \.pdf"):
        save_figure(figure, tmp_path / "a.gif")
    with pytest.raises(InputError, match="does not exist"):
        export_figures([reviewed], tmp_path / "gone" / "figures")
    assert not list(tmp_path.iterdir())


def test_a_session_gives_its_typical_breath_by_each_paper_and_its_agreement(reviewed, tmp_path):
    report = export_figures([reviewed], tmp_path / "figures", SVG)
    assert set(report.files) == set((tmp_path / "figures").iterdir())
    *figures, captions = (path.read_text(encoding="utf-8") for path in report.files)
    assert all("imulated" in text for text in figures)
    assert all(path.name in captions for path in report.files[:-1])
    assert "Koulouris 2001" in captions
    assert "Giannella" not in captions  # no O2 was recorded
    assert "5 pairs from 1 subject" in captions

    dead_spaces = automatic(reviewed) + np.array([3, -2, 9, 0, 0, np.nan, 0, 0])
    volumes = automatic(reviewed, "vt_ml")
    pooled = np.nansum(dead_spaces) / np.delete(volumes, 5).sum()
    nearest = np.nanargmin(np.abs(dead_spaces / volumes - pooled)) + 1
    assert report.files[0].name == f"01-s01-breath-{nearest}.svg"


def test_a_study_gives_a_breath_of_each_session_and_the_methods_side_by_side(study, tmp_path):
    report = export_figures([study], tmp_path, SVG)
    names = [path.name for path in report.files]
    assert [name.split("-")[1] for name in names if "-breath-" in name] == [
        "s1",
        "s2",
        "s3",
        "s4",
        "s10",
    ]
    assert any(name.endswith("dead-space-by-method.svg") for name in names)
    assert len(report.skipped) == 1


@pytest.mark.parametrize(("columns", "width_mm"), [(1, 85), (2, 180)])
def test_figures_have_a_journals_width_and_no_handles(reviewed, tmp_path, columns, width_mm):
    options = ExportOptions(measures=("te_s",), figure_format="svg", figure_columns=columns)
    *figures, _ = export_figures([reviewed], tmp_path / "figures", options).files
    assert len(figures) >= 5
    for svg in (path.read_text(encoding="utf-8") for path in figures):
        points = float(re.search(r'<svg[^>]* width="([\d.]+)pt"', svg)[1])
        assert points == pytest.approx(width_mm / 25.4 * 72, abs=0.01)
        assert not re.search(">(Fit from|Fit to|Infl|ET)</text>", svg)
    with pytest.raises(InputError, match="choose 1 or 2"):
        ExportOptions(figure_columns=3)


def test_a_study_with_stages_gives_its_mean_capnograms_changes_and_regressions(tmp_path):
    paths = sorted((sample_paths()[0].parent / "peep-study").glob("*day-1.capno"))[:3]
    *figures, captions = export_figures(paths, tmp_path, SVG).files
    by_name = {path.stem.split("-", 1)[1]: path.read_text(encoding="utf-8") for path in figures}
    for name in ("sim-11-day-1-stages", "fowler-dead-space-by-stage"):
        assert ">PEEP 15</text>" in by_name[name]
    assert ">Weight (kg)</text>" in by_name["fowler-dead-space-against-weight"]
    assert "Fowler dead space by stage. 3 subjects" in captions.read_text(encoding="utf-8")
