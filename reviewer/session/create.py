"""Writes a new session file from a recording and its analysis."""

import os
from contextlib import closing
from pathlib import Path

from reviewer.analysis.results import Analysis
from reviewer.errors import InputError
from reviewer.files import atomic_write
from reviewer.progress import Progress, no_progress, part_of
from reviewer.recording.model import Recording
from reviewer.session.details import Details
from reviewer.session.review import log
from reviewer.session.review.audit_words import describe_differences
from reviewer.session.storage.analysis import write_analysis
from reviewer.session.storage.database import Database
from reviewer.session.storage.recording import write_recording
from reviewer.words import count_of

_NO_DETAILS = Details()


def create_session(
    path: str | os.PathLike[str],
    recording: Recording,
    analysis: Analysis,
    details: Details = _NO_DETAILS,
    progress: Progress = no_progress,
) -> None:
    """Write a new session, whole or not at all. An existing file is never replaced."""
    path = Path(path)
    if not len(analysis.breaths):
        raise InputError(f"{path.name} was not made, because the recording holds no breath.")
    with atomic_write(path, replace=False) as partial:
        with closing(Database.create(path, partial)) as database:
            write_recording(database, recording, part_of(progress, 0.0, 0.9))
            progress(0.9, "Saving the results")
            identifier = write_analysis(database, analysis, operator="")
            source = ", ".join(source.name for source in recording.sources) or "the recording"
            imported = {"description": f"Imported {source}: {describe_analysis(analysis)}"}
            first = log.new_entry(None, "analysis", imported, analysis=identifier)
            labelled = details_body(_NO_DETAILS, details)
            for entry in (first, log.new_entry(first, "details", labelled, analysis=identifier)):
                log.write_entry(database, entry)
            database.execute("COMMIT")
        progress(1.0, "Saving the results")
        if not path.exists():
            # SQLite would roll the journal of a deleted namesake back into the new session.
            path.with_name(f"{path.name}-journal").unlink(missing_ok=True)


def describe_analysis(analysis: Analysis) -> str:
    breaths = count_of(len(analysis.breaths), "breath")
    return f"{breaths}, with a gas delay of {analysis.alignment.delay_ms:.0f} ms"


def details_body(before: Details, after: Details) -> dict[str, object]:
    """Return the body of the log entry that records a change of the details."""
    differences = describe_differences(before.to_dict(), after.to_dict())
    description = f"Changed the details: {differences}" if differences else "Left the details empty"
    return {"description": description, "details": after.to_dict()}
