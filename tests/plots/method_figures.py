"""Writes docs/images/method-<key>.png from simulated breaths.

Run it with `python -m tests.plots.method_figures`.
"""

from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

from reviewer.analysis.alignment import Alignment
from reviewer.analysis.methods.calculate import measure_breath
from reviewer.analysis.settings import BloodGas, Settings
from reviewer.analysis.signals import Signals
from reviewer.analysis.spans import Span
from reviewer.plots.methods.figure import MethodFigure
from reviewer.plots.methods.papers import PAPERS
from reviewer.plots.style import LIGHT
from reviewer.simulation.lung import LUNGS
from reviewer.simulation.recorder import Instrument, simulate

IMAGES = Path(__file__).resolve().parents[2] / "docs" / "images"
WITH_BLOOD_GAS = Settings(blood_gases=(BloodGas(pco2_mmhg=48, po2_mmhg=65),))


def simulated_breath(lung="copd", settings=WITH_BLOOD_GAS, instrument=None, pins=None, **channels):
    """The second breath of a simulation. `channels` replace those of the recording."""
    simulation = simulate(LUNGS[lung], breaths=3, instrument=instrument or Instrument())
    alignment = (
        Alignment(delay_ms=instrument.delay_ms, o2_delay_ms=instrument.delay_ms)
        if instrument
        else Alignment()
    )
    signals = Signals(replace(simulation.recording, **channels), settings, alignment)
    span = Span(simulation.starts_s[1], simulation.ends_s[1], simulation.ends_s[0])
    return measure_breath(signals, span, pins or {})


def write_figures(folder):
    folder.mkdir(parents=True, exist_ok=True)
    for method, paper in PAPERS.items():
        tall = len(paper.panels) > 2 or method == "jordanoglou"
        figure = Figure(figsize=(8.6, 5.8 if tall else 3.9))
        MethodFigure(figure, method, LIGHT, "mmHg").show(simulated_breath())
        figure.supxlabel("Simulated breath (COPD)", x=0.99, ha="right", size=7, color=LIGHT.muted)
        figure.savefig(folder / f"method-{method}.png", dpi=110, metadata={"Software": None})


if __name__ == "__main__":
    write_figures(IMAGES)
