"""What the tests on simulated rigs share."""

from reviewer.analysis.settings import Settings
from reviewer.simulation.lung import LUNGS
from reviewer.simulation.recorder import LAB

GIVEN = Settings(delay_ms=LAB.delay_ms)
HEALTHY = LUNGS["healthy"]


def warnings_of(analysis):
    return " ".join(note.text for note in analysis.notes if note.warning)
