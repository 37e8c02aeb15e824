"""Makes sample_sessions/: simulated sessions with scripted corrections, and a study with stages.

python -m reviewer.simulation.samples FOLDER
"""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from reviewer.analysis.pipeline import analyze
from reviewer.analysis.settings import BloodGas, Settings
from reviewer.session.create import create_session
from reviewer.session.details import TUBE_VOLUME, Details
from reviewer.session.session import open_session
from reviewer.simulation.faults import FAULTS
from reviewer.simulation.lung import LUNGS, Lung
from reviewer.simulation.recorder import LAB, simulate
from reviewer.simulation.sample_study import make_study
from reviewer.simulation.scripted_review import script_reviews


@dataclass(frozen=True)
class Sample:
    """One of the sample sessions: who it stands for, and how it is simulated."""

    subject: str
    group: str
    remark: str
    lung: Lung
    settings: Settings
    visit: str = "1"
    breaths: int = 24
    records_o2: bool = False
    faults: Mapping[int, str] = field(default_factory=dict)


def _sampled(height_cm: float, pco2_mmhg: float, po2_mmhg: float) -> Settings:
    gas = BloodGas(pco2_mmhg=pco2_mmhg, po2_mmhg=po2_mmhg, time_s=50, window_s=100)
    return Settings(height_cm=height_cm, blood_gases=(gas,))


_HEALTHY, _COPD = LUNGS["healthy"], LUNGS["copd"]
# fmt: off
SAMPLES = {
    "healthy": Sample(
        "SIM-01", "Healthy", "a healthy adult, breathing quietly",
        _HEALTHY, _sampled(174, 39, 95), faults={9: "cough"}),
    "healthy-added-tube": Sample(
        "SIM-01", "Healthy", "the same adult, breathing through a tube of 180 mL",
        replace(_HEALTHY, tube_ml=180), Settings(height_cm=174), visit="2"),
    "artefacts": Sample(
        "SIM-02", "Healthy", "coughs, leaks, dropouts and every other fault",
        replace(_HEALTHY, dead_space_ml=132, tidal_volume_ml=500, alveolar_co2=0.049),
        _sampled(163, 41, 92), breaths=35,
        faults={3 * index + 3: fault for index, fault in enumerate(FAULTS)}),
    "copd": Sample(
        "SIM-03", "COPD", "obstructed lungs, with O2 and a blood gas",
        _COPD, _sampled(168, 48, 58), records_o2=True),
    "copd-mild": Sample(
        "SIM-04", "COPD", "milder obstruction, with O2 and a blood gas",
        replace(_COPD, dead_space_ml=172, tidal_volume_ml=610, spread=0.3, co2_rise=0.014),
        _sampled(178, 42, 71), records_o2=True),
    "ventilated": Sample(
        "SIM-05", "Ventilated", "an adult on a ventilator",
        LUNGS["ventilated"], _sampled(170, 43, 120)),
    "infant": Sample(
        "SIM-06", "Infant", "an infant, with breaths of 26 mL",
        LUNGS["infant"], Settings(), breaths=30),
}
# fmt: on


def make_sample(name: str, folder: Path) -> Path:
    sample, seed = SAMPLES[name], list(SAMPLES).index(name)
    recording = simulate(
        sample.lung,
        breaths=sample.breaths,
        instrument=replace(LAB, records_o2=sample.records_o2),
        seed=seed,
        faults=sample.faults,
    ).recording
    references = {"vd_fowler_ml": sample.lung.dead_space_ml + sample.lung.tube_ml}
    if sample.lung.tube_ml:
        references[TUBE_VOLUME] = sample.lung.tube_ml
    details = Details(
        subject=sample.subject,
        group=sample.group,
        visit=sample.visit,
        remarks=f"Simulated: {sample.remark}. The corrections in it are scripted.",
        references=references,
    )
    path = folder / f"{name}.capno"
    create_session(path, recording, analyze(recording, sample.settings), details)
    with open_session(path) as session:
        script_reviews(session, seed)
    return path


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("Give an empty folder for the samples.")
    Path(sys.argv[1]).mkdir(exist_ok=True)
    for sample_name in SAMPLES:
        print(make_sample(sample_name, Path(sys.argv[1])))
    print(make_study(Path(sys.argv[1])))
