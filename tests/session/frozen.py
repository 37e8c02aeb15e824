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
            for operator, blind in session.layers()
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
