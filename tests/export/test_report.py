import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backends.backend_pdf import PdfPages

import reviewer
from reviewer.analysis.measures import MEASURES
from reviewer.analysis.settings import BloodGas
from reviewer.cli.main import main
from reviewer.export.options import ExportOptions
from reviewer.export.report import export_report
from reviewer.resources import sample_paths
from reviewer.session.stages import Stage
from tests.study.samples import add_session

STAGED = sample_paths()[0].parent / "peep-study" / "sim-11-day-1.capno"


@pytest.fixture
def pages(monkeypatch):
    """The figure of each page that is saved."""
    saved, save = [], PdfPages.savefig
    monkeypatch.setattr(
        PdfPages, "savefig", lambda pdf, page: (saved.append(page), save(pdf, page))
    )
    return saved


def texts_of(page):
    return [text.get_text() for text in page.texts]


def test_a_session_gets_one_page_with_each_stages_mean_and_sd(pages, tmp_path):
    target = tmp_path / "report.pdf"
    assert main(["export", str(STAGED), "-o", str(target), "--pressure-unit", "kPa"]) == 0
    assert len(re.findall(rb"/Type /Page\b", target.read_bytes())) == 1
    texts = texts_of(pages[0])
    with reviewer.open_session(STAGED, read_only=True) as session:
        kpa = session.table().measures["end_tidal_pco2_mmhg"].reshape(3, 8)[:, 1:] / 7.50062
    row = texts.index("End-tidal PCO2 (kPa)")
    assert texts[row + 1 : row + 4] == [f"{v.mean():.2f} ({v.std(ddof=1):.2f})" for v in kpa]
    assert texts[0] == "sim-11-day-1 (simulated)"
    assert "58 kg" in texts[1]


def test_too_much_of_everything_stays_on_the_page_and_is_said_to_be_cut(pages, tmp_path):
    path = shutil.copy(STAGED, tmp_path / f"{'long name ' * 15}.capno")
    with reviewer.open_session(path) as session:
        for stage in session.stages():
            session.change_stage(stage.name, None)
        edges_s = np.arange(0, 90, 9.0)
        session.add_stages([Stage(f"$ {s} {'x' * 40} $ 肺", s, s + 9) for s in edges_s])
        session.set_details(replace(session.details, subject="$\\oops$ " * 60))
        session.reanalyze(replace(session.settings, delay_ms=None, weight_kg=950))
        count = sum(np.isfinite(values).any() for values in session.table().measures.values())
    export_report([path], tmp_path / "r.pdf", ExportOptions(measures=tuple(MEASURES)))
    (page,) = pages
    texts = " ".join(texts_of(page))
    assert f"The workbook has {count - 16} more measures and 4 more stages." in texts
    assert "warnings" in texts
    *body, footer = (text.get_position()[1] for text in page.texts)
    assert min(body) > footer


def test_each_page_has_the_measures_and_windows_of_its_own_session(pages, tmp_path):
    add_session(tmp_path / "a.capno", 1, flow=False)
    add_session(tmp_path / "b.capno", 2, blood_gases=[BloodGas(pco2_mmhg=42)])
    export_report([tmp_path], tmp_path / "report.pdf")
    without_flow, with_gas = (" ".join(texts_of(page)) for page in pages)
    assert "70-100 % of the time" in without_flow
    assert "VT" not in without_flow
    assert MEASURES["vd_vt_enghoff"].label in with_gas
