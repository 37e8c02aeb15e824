import hashlib

import pytest

import reviewer
from reviewer.analysis.breath.markers import BLIND_MARKERS
from reviewer.errors import InputError
from tests.session.samples import make_session, nudge


@pytest.fixture
def blind(session):
    return session.review("AB", blind=True)


def test_a_sample_follows_the_documented_rule_for_every_operator(session, blind):
    ranked = sorted(range(1, 9), key=lambda n: hashlib.sha256(b"7:%d" % n).hexdigest())
    assert blind.start_blind_sample(3, seed=7) == tuple(sorted(ranked[:3]))
    assert blind.progress() == (0, 3)
    assert not blind.can_undo
    assert session.review("CD", blind=True).start_blind_sample(5, 7) == tuple(sorted(ranked[:5]))
    with reviewer.open_session(session.path) as reopened:
        assert reopened.review("AB", blind=True).blind_sample() == tuple(sorted(ranked[:3]))
    assert blind.start_blind_sample(100, 8) == tuple(range(1, 9))


def test_a_blind_breath_has_values_only_once_every_marker_is_placed(session, blind):
    markers = session.automatic_result(2).markers
    for key in BLIND_MARKERS:
        assert blind.state(2).status == "unreviewed"
        assert blind.manual(2)["vt_ml"] is None
        with pytest.raises(InputError, match="Place the remaining"):
            blind.accept(2)
        blind.move(2, key, time_s=markers[key])  # hitting the automatic place is no move of zero
    assert blind.state(2).status == "corrected"
    assert blind.manual(2)["vd_fowler_ml"] == pytest.approx(session.automatic(2)["vd_fowler_ml"])
    assert session.reviews() == [("AB", True)]


def test_nothing_automatic_and_no_open_work_shows_in_a_blind_layer(tmp_path):
    path = make_session(tmp_path / "s.capno", faults=((4, "leak"),))
    with reviewer.open_session(path) as session:
        review, blind = session.review("AB"), session.review("AB", blind=True)
        nudge(review, 4)
        state = blind.state(4)
        assert review.state(4).flags
        assert (state.flags, state.pins, blind.history(4)) == ((), {}, [])
        assert blind.breath(4).result.flags == ()
        limits_s = blind.limits(4, "phase3_start")
        assert limits_s == pytest.approx((state.start_s, state.end_s), abs=0.003)
        blind.move(4, "phase3_start", volume_ml=200)
        (entry,) = blind.history(4)
        assert (entry.blind, entry.before) == (True, None)
        assert entry.description.startswith("Placed Phase III start at 200.0 mL")


def test_blind_work_cannot_accept_in_bulk_or_change_the_breaths(blind):
    for edit in (blind.accept_unflagged, lambda: blind.merge(1), lambda: blind.split(1, 2.0)):
        with pytest.raises(InputError, match="blind"):
            edit()


@pytest.fixture
def without_flow(tmp_path):
    with reviewer.open_session(make_session(tmp_path / "s.capno", flow=False)) as session:
        yield session


def test_without_flow_marking_the_automatic_places_gives_the_automatic_values(without_flow):
    blind, automatic = without_flow.review("AB", blind=True), without_flow.automatic_result(3)
    for key in BLIND_MARKERS:
        blind.move(3, key, time_s=automatic.markers[key])
    for key in ("te_s", "ti_s", "phase2_duration_s", "slope2_mmhg_per_s", "end_tidal_pco2_mmhg"):
        assert blind.manual(3)[key] == pytest.approx(automatic.measures[key], rel=1e-6)


def test_without_flow_the_breaths_start_follows_the_operators_phase_two(without_flow):
    blind, automatic = without_flow.review("AB", blind=True), without_flow.automatic_result(3)
    start_s, phase2_s = automatic.markers["start"], automatic.markers["phase2_start"]
    with pytest.raises(InputError, match="start of phase II first"):
        blind.limits(3, "inflection")  # which would be the automatic start
    for by_s in (0.1, -0.3):
        blind.move(3, "phase2_start", time_s=phase2_s + by_s)
        assert blind.state(3).start_s == pytest.approx(start_s + by_s)
    blind.move(3, "inflection", time_s=start_s - 0.1)
    blind.reset(3, "phase2_start")
    assert blind.state(3).pins["inflection"] == start_s - 0.1
    blind.reset(3, "inflection")
    assert blind.state(3).pins == {}
    assert without_flow.review("AB").limits(3, "phase2_start")[0] > start_s  # not when sighted
