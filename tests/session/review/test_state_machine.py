"""Random work on a session, against a model that keeps a plain list and a stack of copies."""

import random
from copy import deepcopy
from dataclasses import dataclass, field, replace

import pytest

import reviewer
from reviewer.analysis.breath.markers import MARKERS
from reviewer.errors import MarkerError
from tests.session.samples import SETTINGS, make_session

UPSTROKE = ("phase2_start", "inflection", "fowler", "phase3_start")
GAS_MARKERS = [key for key, marker in MARKERS.items() if marker.on_gas]


@dataclass
class Breath:
    start_s: float
    end_s: float
    own: bool = False
    verdict: str | None = None
    reason: str = ""
    note: str = ""
    pins: dict = field(default_factory=dict)  # on the gas analyser's clock, which no delay moves
    seen_at_delay_s: float | None = None
    bulk: bool = False

    @property
    def status(self):
        corrected = self.pins or (self.own and self.verdict)
        if self.verdict != "rejected" and corrected:
            return "corrected"
        return self.verdict or "unreviewed"


@dataclass
class Layer:
    breaths: list
    past: list = field(default_factory=list)
    future: list = field(default_factory=list)


class Machine:
    def __init__(self, path, seed):
        self.chance = random.Random(seed)
        self.session = reviewer.open_session(path)
        self.delay_s = SETTINGS.delay_ms / 1000
        found = [Breath(s.start_s, s.end_s) for s in self.session.review("AB").breaths()]
        self.layers = {operator: Layer(deepcopy(found)) for operator in ("AB", "CD")}

    def step(self):
        operator = self.chance.choice(["AB", "AB", "CD"])
        self.review, self.layer = self.session.review(operator), self.layers[operator]
        self.index = self.chance.randrange(len(self.layer.breaths))
        self.number, self.breath = self.review.numbers()[self.index], self.layer.breaths[self.index]
        edits = [self.move] * 4 + [self.accept, self.reject, self.note, self.reset, self.clear]
        edits += [self.split, self.merge, self.add, self.reject_span]
        others = [self.undo] * 3 + [self.redo] * 2 + [self.reanalyze, self.reopen]
        action = self.chance.choice(edits + others)
        before = deepcopy(self.layer.breaths)
        action()
        if action in edits and self.layer.breaths != before:
            self.layer.past.append(before)
            self.layer.future.clear()

    def pins_now(self, breath):
        return {
            key: min(max(time_s - self.delay_s, breath.start_s), breath.end_s)
            for key, time_s in breath.pins.items()
        }

    def judge(self, breath, verdict, reason="", bulk=False):
        breath.verdict, breath.reason, breath.bulk = verdict, reason, bulk
        breath.seen_at_delay_s = self.delay_s

    def move(self):
        marker = self.chance.choice(GAS_MARKERS)
        earliest_s, latest_s = self.review.limits(self.number, marker)
        time_s = self.chance.uniform(earliest_s - 0.05, latest_s + 0.05)
        if not earliest_s <= time_s <= latest_s:
            with pytest.raises(MarkerError):
                self.review.move(self.number, marker, time_s=time_s)
            return
        self.review.move(self.number, marker, time_s=time_s)
        self.breath.pins[marker] = time_s + self.delay_s
        self.judge(self.breath, None if self.breath.verdict == "rejected" else self.breath.verdict)

    def accept(self):
        self.review.accept(self.number)
        self.judge(self.breath, "accepted")

    def reject(self):
        reason = self.chance.choice(["", "cough"])
        self.review.reject(self.number, reason)
        self.judge(self.breath, "rejected", reason)

    def reject_span(self):
        touched = self.layer.breaths[self.index : self.index + 2]
        self.review.reject_span(touched[0].end_s - 0.01, touched[-1].end_s - 0.005, "leak")
        for breath in touched:
            if breath.verdict != "rejected":
                self.judge(breath, "rejected", "leak", bulk=True)

    def note(self):
        self.breath.note = self.chance.choice(["", "odd", "sigh"])
        self.review.note(self.number, self.breath.note)

    def reset(self):
        self.review.reset(self.number)
        if self.breath.pins:
            self.breath.pins = {}
            self.judge(self.breath, self.breath.verdict, self.breath.reason)

    def clear(self):
        self.review.clear(self.number)
        if self.breath.pins or self.breath.verdict:
            self.breath.pins = {}
            self.judge(self.breath, None)

    def made(self, start_s, end_s, pins, note="", parents=()):
        kept = {key: at + self.delay_s for key, at in pins.items() if start_s < at <= end_s}
        reasons = [parent.reason for parent in parents if parent.verdict == "rejected"]
        verdict, reason = (
            "rejected" if reasons else "accepted",
            "; ".join(dict.fromkeys(filter(None, reasons))),
        )
        return Breath(start_s, end_s, True, verdict, reason, note, kept, self.delay_s)

    def split(self):
        old = self.breath
        time_s = self.chance.uniform(old.start_s, old.end_s)
        window = self.session.signals.window(time_s, time_s)
        if min(time_s - old.start_s, old.end_s - time_s) < 0.3 or window.flow_ml_s.min() <= 0:
            return
        self.review.split(self.number, time_s)
        self.layer.breaths[self.index : self.index + 1] = [
            self.made(*span, self.pins_now(old), old.note, [old])
            for span in ((old.start_s, time_s), (time_s, old.end_s))
        ]

    def merge(self):
        if self.breath is self.layer.breaths[-1]:
            return
        self.review.merge(self.number)
        first, second = self.layer.breaths[self.index : self.index + 2]
        pins = {key: at for key, at in self.pins_now(first).items() if key in UPSTROKE}
        pins |= {key: at for key, at in self.pins_now(second).items() if key == "end_tidal"}
        note = "; ".join(dict.fromkeys(filter(None, [first.note, second.note])))
        whole = self.made(first.start_s, second.end_s, pins, note, [first, second])
        self.layer.breaths[self.index : self.index + 2] = [whole]

    def add(self):
        free_from_s = self.layer.breaths[self.index - 1].end_s if self.index else 0.0
        span = free_from_s + 0.2, self.breath.start_s - 0.2
        if span[1] - span[0] > 0.3:
            self.review.add(*span)
            self.layer.breaths.insert(self.index, self.made(*span, {}))

    def turn(self, call, source, target):
        assert (call() is not None) == bool(source)
        if source:
            target.append(self.layer.breaths)
            self.layer.breaths = source.pop()

    def undo(self):
        self.turn(self.review.undo, self.layer.past, self.layer.future)

    def redo(self):
        self.turn(self.review.redo, self.layer.future, self.layer.past)

    def reanalyze(self):
        delay_ms = self.chance.choice([150, 180, 215])
        self.session.reanalyze(replace(SETTINGS, delay_ms=delay_ms), "AB")
        self.delay_s = delay_ms / 1000

    def reopen(self):
        numbers = list(self.review.numbers())
        self.session.close()
        self.session = reviewer.open_session(self.session.path)
        assert list(self.session.review(self.review.operator).numbers()) == numbers

    def check(self):
        for operator, layer in self.layers.items():
            review = self.session.review(operator)
            assert (review.can_undo, review.can_redo) == (bool(layer.past), bool(layer.future))
            reviewed = sum(breath.status != "unreviewed" for breath in layer.breaths)
            assert review.progress() == (reviewed, len(layer.breaths))
            for state, breath in zip(review.breaths(), layer.breaths, strict=True):
                assert (state.start_s, state.end_s) == (breath.start_s, breath.end_s)
                assert (state.status, state.has_automatic) == (breath.status, not breath.own)
                assert (state.reason, state.note) == (breath.reason, breath.note)
                assert state.pins == pytest.approx(self.pins_now(breath), abs=1e-9)
                worked_on = bool(breath.verdict or breath.pins or breath.own)
                assert state.recheck == (worked_on and breath.seen_at_delay_s != self.delay_s)
                assert state.bulk == breath.bulk


@pytest.mark.parametrize("seed", range(4))
def test_random_work_agrees_with_a_simple_model(tmp_path, seed):
    machine = Machine(make_session(tmp_path / "s.capno", breaths=5), seed)
    try:
        for _ in range(150):
            machine.step()
            machine.check()
        review = machine.session.review("AB")
        for number, result in review.manual_results().items():
            assert result.measures == review.manual(number)
    finally:
        machine.session.close()
