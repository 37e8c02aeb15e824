"""A simulated study with stages and visits: three levels of PEEP, in six subjects on two days.

Each step of PEEP widens the airways by about 12 mL. On the second day the lungs empty more evenly,
so slope III is lower. Heavier subjects have more dead space. These are made up for the sample.
"""

from dataclasses import replace
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from reviewer.analysis.pipeline import analyze
from reviewer.analysis.settings import BloodGas, Settings
from reviewer.session.create import create_session
from reviewer.session.details import Details
from reviewer.session.session import open_session
from reviewer.session.stages import Stage
from reviewer.simulation.lung import LUNGS
from reviewer.simulation.recorder import LAB, simulate
from reviewer.simulation.scripted_review import OPERATORS

FOLDER = "peep-study"
STAGES = ("PEEP 5", "PEEP 10", "PEEP 15")
VISITS = ("Day 1", "Day 2")
DEAD_SPACE_PER_STEP_ML = 12.0
# Weight in kg, height in cm, age in years, and FEV1 as a percentage of the predicted value.
_SUBJECTS = (
    (58, 160, 64, 82),
    (81, 178, 57, 61),
    (66, 167, 72, 48),
    (92, 184, 49, 95),
    (73, 171, 68, 70),
    (77, 175, 61, 55),
)
_BREATHS_PER_STAGE = 8
_SETTLING_S = 4.0


def make_study(parent: Path) -> Path:
    folder = parent / FOLDER
    folder.mkdir(exist_ok=True)
    for subject, visit in product(range(len(_SUBJECTS)), range(len(VISITS))):
        _make_session(folder, subject, visit)
    return folder


def _make_session(folder: Path, subject: int, visit: int) -> None:
    weight_kg, height_cm, age_years, fev1 = _SUBJECTS[subject]
    seed = 100 + 10 * subject + visit
    random = np.random.default_rng(seed)
    dead_spaces_ml = 40 + 1.2 * weight_kg + DEAD_SPACE_PER_STEP_ML * np.arange(len(STAGES))
    lungs = [
        replace(
            LUNGS["ventilated"],
            tidal_volume_ml=6.8 * weight_kg,
            dead_space_ml=dead_space_ml + random.normal(0, 3),
            co2_rise=(0.016 - 0.0001 * fev1) * (1 - 0.2 * visit) * random.normal(1, 0.06),
        )
        for dead_space_ml in dead_spaces_ml
    ]
    simulation = simulate(
        lungs[0],
        breaths=_BREATHS_PER_STAGE * len(STAGES),
        instrument=replace(LAB, records_o2=False),
        seed=seed,
        changes={1 + step * _BREATHS_PER_STAGE: lung for step, lung in enumerate(lungs)},
    )
    # A stage begins with the inspiration before its first breath.
    edges_s = np.ceil([0, *simulation.ends_s[_BREATHS_PER_STAGE - 1 :: _BREATHS_PER_STAGE] - 0.5])
    stages = [
        Stage(name, start_s, end_s, _SETTLING_S)
        for name, (start_s, end_s) in zip(STAGES, pairwise(edges_s.tolist()), strict=True)
    ]
    gases: tuple[BloodGas, ...] = ()
    for step, stage in enumerate(stages):
        gases = stage.with_blood_gas(gases, round(random.normal(44 + step, 1), 1), None)
    settings = Settings(
        delay_ms=LAB.delay_ms,
        height_cm=height_cm,
        weight_kg=weight_kg,
        sex="female" if height_cm < 172 else "male",
        blood_gases=gases,
    )
    details = Details(
        subject=f"SIM-{11 + subject}",
        visit=VISITS[visit],
        remarks="Simulated: a ventilated adult at three levels of PEEP. Its review is scripted.",
        age_years=age_years,
        numbers={"FEV1 (% predicted)": fev1},
    )
    path = folder / f"sim-{11 + subject}-day-{visit + 1}.capno"
    create_session(path, simulation.recording, analyze(simulation.recording, settings), details)
    with open_session(path) as session:
        session.add_stages(stages, OPERATORS[0])
        session.review(OPERATORS[0]).accept_unflagged()
