"""Simulated sessions for tests."""

from dataclasses import replace
from functools import cache

from reviewer.analysis.pipeline import analyze
from reviewer.analysis.settings import Settings
from reviewer.session.create import create_session
from reviewer.session.details import Details
from reviewer.simulation.lung import LUNGS
from reviewer.simulation.recorder import LAB, simulate

SETTINGS = Settings(expiration="positive", delay_ms=LAB.delay_ms)


@cache
def analysed(lung="healthy", breaths=8, seed=0, faults=(), flow=True, settings=SETTINGS):
    """A recording and its analysis. `faults` holds pairs of a breath number and a fault."""
    simulation = simulate(
        LUNGS[lung], breaths=breaths, instrument=LAB, seed=seed, faults=dict(faults)
    )
    recording = simulation.recording if flow else replace(simulation.recording, flow_ml_s=None)
    return recording, analyze(recording, settings)


def make_session(path, *, details=None, **options):
    """Write a session, and return its path. The options are those of `analysed`."""
    create_session(path, *analysed(**options), details or Details())
    return path


def nudge(review, breath, marker="phase3_start", by_s=0.05):
    """Move a marker from where it is, and return its new time."""
    time_s = review.breath(breath).result.markers[marker] + by_s
    review.move(breath, marker, time_s=time_s)
    return time_s
