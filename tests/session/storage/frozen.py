"""What a session holds, as plain data, for comparing a frozen file with its frozen description."""

import zlib
from dataclasses import asdict


def describe(session):
    """Only what is stored: nothing here depends on the numbers that today's methods give."""
    recording = session.recording
    channels = {
        "flow": recording.flow_ml_s,
        "co2": recording.co2.samples,
        "o2": recording.o2.samples,
    }
    return {
        "sampling_frequency": recording.sampling_frequency,
        "simulated": session.simulated,
        "samples": {
            name: zlib.crc32(samples[:].astype("<f4")) for name, samples in channels.items()
        },
        "details": session.details.to_dict(),
        "analyses": [
            {
                "method_version": record.method_version,
                "settings": record.settings.to_dict(),
                "alignment": record.alignment.to_dict(),
                "third_breath": asdict(session.table(record.id).result(2)),
            }
            for record in session.analyses()
        ],
        "reviews": {
            f"{operator}, blind" if blind else operator: _describe_review(
                session.review(operator, blind=blind)
            )
            for operator, blind in session.reviews()
        },
        "log": [
            [entry.time.isoformat(), entry.operator, entry.action, entry.breaths, entry.description]
            for entry in session.audit_trail()
        ],
    }


def _describe_review(review):
    return {
        "breaths": [asdict(state) for state in review.breaths()],
        "outlines": [
            [number, name, outline.to_dict()]
            for number in review.outlined()
            for name, outline in review.outlines(number).items()
        ],
        "sample": review.blind_sample(),
        "can_redo": review.can_redo,
    }


def edit_further(session):
    """The edits behind study-1-edited.csv.gz. Between them they measure every marker anew."""
    review = session.review("Script 3")
    moves = {2: ("end_tidal", -0.15), 3: ("phase3_start", 0.06), 4: ("start", 0.03)}
    for number, (marker, by_s) in moves.items():
        review.move(number, marker, time_s=session.automatic_result(number).markers[marker] + by_s)
    state = review.state(8)
    review.split(8, (state.start_s + 3 * state.end_s) / 4)
    review.accept(10)
    session.review("Script 1").undo()
