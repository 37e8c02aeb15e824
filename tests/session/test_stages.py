import random
import shutil
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import reviewer
from reviewer.analysis.settings import BloodGas
from reviewer.recording.model import Comment
from reviewer.session.details import TUBE_VOLUME, Details
from reviewer.session.stages import Stage, stages_from_comments


def names(session):
    return [stage.name for stage in session.stages()]


def test_stages_are_kept_in_the_order_of_time_and_make_nobody_a_reviewer(path):
    with reviewer.open_session(path) as session:
        session.add_stage(
            " Tube  1", 16, 34, "AB", skip_s=4, references={TUBE_VOLUME: np.int64(180)}
        )
        session.add_stage("Baseline", 0, 16, operator="CD")
    with reviewer.open_session(path) as session:
        assert session.stages() == [
            Stage("Baseline", 0, 16),
            Stage("Tube 1", 16, 34, 4, {TUBE_VOLUME: 180}),
        ]
        assert session.operators() == []
        *_, entry = session.audit_trail()
        assert (entry.operator, entry.description) == (
            "CD",
            "Added the stage “Baseline” (0 to 16 s)",
        )


def test_undo_goes_back_through_stages_and_breaths_alike(session, review):
    stage = session.add_stage("Rest", 0, 16, "AB")
    review.accept(2)
    session.change_stage("rest", replace(stage, name="Baseline"), "ab")
    session.change_stage("Baseline", None, "AB")
    seen = []
    while review.undo():
        seen.append((names(session), review.state(2).status))
    assert seen == [
        (["Baseline"], "accepted"),
        (["Rest"], "accepted"),
        (["Rest"], "unreviewed"),
        ([], "unreviewed"),
    ]
    review.redo()
    assert session.stages() == [stage]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("PEEP", 10, 30), "“PEEP” (10 to 30 s) would overlap “Rest” (0 to 16 s)"),
        (("REST", 16, 30), "already a stage “Rest”"),
        (("PEEP", 500, 600), "no breath starts in it"),
        (("PEEP", 30, 20), "end after its start"),
        (("PEEP", -1, 20), "0 s or later"),
        (("PEEP", 20, float("nan")), "needs a number"),
        (("  ", 16, 30), "needs a name"),
    ],
)
def test_a_stage_that_cannot_be_is_refused_and_nothing_changes(session, arguments, words):
    session.add_stage("Rest", 0, 16, "AB")
    entries = len(list(session.audit_trail()))
    with pytest.raises(reviewer.InputError) as refusal:
        session.add_stage(*arguments, operator="AB")
    assert words in str(refusal.value)
    assert (names(session), len(list(session.audit_trail()))) == (["Rest"], entries)


def test_the_seconds_left_out_have_to_leave_a_breath(session, review):
    start_s = review.state(3).start_s
    with pytest.raises(reviewer.InputError, match="after the time that is left out"):
        session.add_stage("Short", start_s - 1, start_s + 1, skip_s=1.5)
    with pytest.raises(reviewer.InputError, match="lasts 2 s"):
        session.add_stage("Short", 1, 3, skip_s=2)


def test_undo_does_not_push_out_a_stage_that_another_operator_marked_since(session, review):
    session.add_stage("Rest", 0, 16, "AB")
    session.change_stage("Rest", None, "AB")
    session.add_stage("Baseline", 0, 20, "CD")
    with pytest.raises(reviewer.InputError, match="would overlap"):
        review.undo()
    assert names(session) == ["Baseline"]


def test_merged_copies_agree_on_their_stages_and_name_a_clash(path, tmp_path):
    copy = shutil.copy(path, tmp_path / "copy.capno")
    with reviewer.open_session(path) as ours, reviewer.open_session(copy) as theirs:
        ours.add_stage("Rest", 0, 16, "AB")
        theirs.add_stage("Baseline", 0, 12, "CD")
        theirs.add_stage("PEEP", 20, 34, "CD")
        assert "“Baseline” (0 to 12 s) would overlap" in ours.merge_from(copy).description
        theirs.merge_from(path)
        assert names(ours) == names(theirs) == ["Rest", "PEEP"]


def test_a_stages_blood_gas_applies_to_the_breaths_that_count_in_it(session, review):
    starts_s = [state.start_s for state in review.breaths()]
    session.add_stage("PEEP", starts_s[2] - 0.5, starts_s[6] - 0.5, "AB", skip_s=1)
    session.set_stage_blood_gas("PEEP", 50)
    session.set_stage_blood_gas("PEEP", 47)
    arterial = [session.automatic(n)["arterial_pco2_mmhg"] for n in range(1, 9)]
    assert arterial == [None] * 3 + [47] * 3 + [None] * 2
    assert names(session) == ["PEEP"]
    session.set_stage_blood_gas("PEEP", None)
    assert session.settings.blood_gases == ()


def test_comments_propose_stages_that_hold_breaths():
    texts = {0: "Baseline", 20: "cough", 21: "PEEP 10", 40: "baseline", 59: " "}
    comments = [Comment(time_s, text) for time_s, text in texts.items()]
    assert stages_from_comments(comments, 60, np.arange(2.0, 60, 4)) == [
        Stage("Baseline", 0, 20),
        Stage("PEEP 10", 21, 40),
        Stage("baseline 2", 40, 60),
    ]


def test_a_proposed_name_is_never_one_that_is_taken_and_a_late_comment_ends_nothing():
    comments = [Comment(0, "Rest"), Comment(10, "Rest 2"), Comment(20, "rest"), Comment(90, "End")]
    assert stages_from_comments(comments, 60, np.arange(2.0, 60, 4)) == [
        Stage("Rest", 0, 10),
        Stage("Rest 2", 10, 20),
        Stage("rest 3", 20, 60),
    ]


def test_a_stages_blood_gas_covers_exactly_the_part_that_counts():
    (gas,) = Stage("PEEP", 100, 300, 40).with_blood_gas((), 47, None)
    assert gas.span_s == (140, 300)


def arterial(session):
    return [session.automatic(n)["arterial_pco2_mmhg"] for n in range(1, 9)]


def warnings(session):
    return [note.text for note in session.notes if "blood gas of the stage" in note.text]


def test_a_stages_blood_gas_goes_with_it_or_a_warning_says_that_it_has_not(session, review):
    edges_s = [state.start_s - 0.5 for state in review.breaths()]
    session.add_stage("PEEP", edges_s[1], edges_s[3], "AB")
    session.set_stage_blood_gas("PEEP", 47)
    session.change_stage("PEEP", Stage("PEEP 10", edges_s[4], edges_s[7]), "AB")
    assert (arterial(session), warnings(session)) == ([None] * 4 + [47] * 3 + [None], [])
    review.undo()
    assert "“PEEP” still applies" in warnings(session)[0]
    session.set_stage_blood_gas("PEEP", 47)
    assert (arterial(session), warnings(session)) == ([None, 47, 47] + [None] * 5, [])
    review.undo()
    assert "is gone" in warnings(session)[0]
    review.redo()
    assert warnings(session) == []
    session.change_stage("PEEP", None, "AB")
    assert (arterial(session), warnings(session)) == ([None] * 8, [])


def test_a_blood_gas_with_a_time_of_its_own_belongs_to_no_stage(session):
    timed = BloodGas(pco2_mmhg=41, time_s=8, window_s=4)
    session.reanalyze(replace(session.settings, blood_gases=(timed,)))
    session.add_stage("Rest", 0, 16)
    session.set_stage_blood_gas("Rest", 47)
    session.change_stage("Rest", None)
    assert session.settings.blood_gases == (timed,)


def test_a_stage_that_is_gone_again_does_not_block_an_undo(session, review):
    session.add_stage("Rest", 0, 16, "AB")
    session.change_stage("Rest", None, "AB")
    session.add_stage("Baseline", 0, 20, "CD")
    session.change_stage("Baseline", None, "CD")
    review.undo()
    with pytest.raises(reviewer.InputError, match="would overlap"):
        session.review("CD").undo()
    assert names(session) == ["Rest"]


def test_an_undo_says_so_if_another_operators_edit_stands(session, review):
    session.add_stage("Rest", 0, 16, "AB")
    session.change_stage("Rest", Stage("Rest", 0, 20), "CD")
    assert "changes nothing" in review.undo().description
    assert session.stages() == [Stage("Rest", 0, 20)]


def test_a_breaths_history_has_the_edits_to_its_stage_in_plain_words(session, review):
    session.add_stage("Rest", 0, 16, "AB")
    session.change_stage("Rest", Stage("Rest", 0, 12.5, 2, {TUBE_VOLUME: 180}), "CD")
    session.review("CD").undo()
    changed = (
        "Changed the stage “Rest”: end from 16 to 12.5 s; time left out from 0 to 2 s; "
        "added tube volume from not given to 180 mL"
    )
    assert [entry.description for entry in review.full_history(1)] == [
        "Added the stage “Rest” (0 to 16 s)",
        changed,
        f"Undid: {changed}",
    ]
    assert review.full_history(8) == session.review("AB", blind=True).full_history(1) == []


@pytest.mark.parametrize("seed", range(4))
def test_random_edits_from_two_windows_follow_a_plain_model(path, seed):
    """Each stage is as its latest edit in force left it. A new edit fails only for a clash."""
    rng, edits = random.Random(seed), []  # each is [key, stage, whether it is in force]
    done, undone = {"AB": [], "CD": []}, {"AB": [], "CD": []}

    def model():
        return {k: s for k, s in {key: stage for key, stage, on in edits if on}.items() if s}

    def is_sound():
        seconds = [t for s in model().values() for t in range(int(s.start_s), int(s.end_s))]
        return len(set(seconds)) == len(seconds) and len(model()) == len(
            {stage.name for stage in model().values()}
        )

    with reviewer.open_session(path) as one, reviewer.open_session(path) as two:
        for step in range(60):
            session, operator = rng.choice([one, two]), rng.choice(["AB", "CD"])
            action, stages = (
                rng.choice(["add", "change", "remove", "undo", "undo", "redo"]),
                model(),
            )
            start_s = rng.randrange(0, 24, 4)
            new = Stage(rng.choice("WXYZ"), start_s, start_s + rng.choice([6, 8]))
            source, target = (done, undone) if action == "undo" else (undone, done)
            if action in ("undo", "redo"):
                if not source[operator]:
                    continue
                edit = source[operator][-1]
                call = getattr(session.review(operator), action)
            elif action == "add" or not stages:
                edits.append(edit := [step, new, False])
                call = partial(session.add_stages, [new], operator)
            else:
                key, new = rng.choice(list(stages)), new if action == "change" else None
                if new == stages[key]:
                    continue
                edits.append(edit := [key, new, False])
                call = partial(session.change_stage, stages[key].name, new, operator)
            edit[2] = not edit[2]
            try:
                call()
            except reviewer.InputError:
                assert action in ("undo", "redo") or not is_sound()
                edit[2] = not edit[2]
            else:
                assert is_sound()
                if action in ("undo", "redo"):
                    target[operator].append(source[operator].pop())
                else:
                    done[operator].append(edit)
                    undone[operator].clear()
            assert session.stages() == sorted(model().values(), key=lambda stage: stage.start_s)
    with reviewer.open_session(path) as reopened:
        assert reopened.stages() == sorted(model().values(), key=lambda stage: stage.start_s)


def test_subject_data_are_kept(path):
    details = Details(subject="S1", age_years=61, numbers={"FEV1 (L)": 1.4})
    with reviewer.open_session(path) as session:
        session.set_details(details)
    with reviewer.open_session(path) as session:
        assert session.details == details
    with pytest.raises(reviewer.InputError, match="give it in years"):
        Details(age_years=1961)
