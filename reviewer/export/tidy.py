"""Writes every breath of some sessions as one CSV table, for R, SPSS and the like."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from pathlib import Path

from reviewer.analysis.measures import MEASURES
from reviewer.export.breath_rows import SessionBreaths, breath_rows, read_breaths
from reviewer.export.options import DEFAULTS, ExportOptions, ExportReport
from reviewer.export.plan import Plan, plan_export
from reviewer.export.text import csv_text
from reviewer.files import atomic_write
from reviewer.progress import Progress, no_progress, part_of

# fmt: off
_BEFORE = ("session", "subject", "group", "visit", "date", "simulated", "source", "breath", "label",
           "start_s", "end_s", "operator", "status", "flags", "in_bulk", "check_again")
_AFTER = ("reason", "note", "in_results", "left_out", "gas_conditions", "stage", "in_stage_results",
          "automatic_flags", "in_gallery")
# fmt: on


def export_tidy_csv(
    session_paths: Sequence[Path],
    target: Path,
    options: ExportOptions = DEFAULTS,
    progress: Progress = no_progress,
) -> ExportReport:
    """Write the table of these sessions, or folders. docs/workbook.md lists its columns."""
    plan = plan_export(session_paths, options, part_of(progress, 0, 0.05))
    plan.check_target(target)
    measures = [
        f"{MEASURES[key].key_in(options.pressure_unit)}_{which}"
        for key in plan.keys
        for which in ("automatic", "manual", "difference")
    ]
    study = []
    # Without the byte-order mark, Excel reads any script but the system's own as garbage.
    with atomic_write(target) as path, path.open("w", encoding="utf-8-sig", newline="") as stream:
        stream.write(",".join((*_BEFORE, *measures, *_AFTER)) + "\r\n")
        sessions = plan.read(partial(read_breaths, plan), part_of(progress, 0.05, 1))
        for session, writing in sessions:
            stream.writelines(_lines(session, plan, writing))
            study.append(session.values)
        progress(1, "Saving the file")
    return plan.report([target], study)


def _lines(session: SessionBreaths, plan: Plan, progress: Progress) -> Iterator[str]:
    text = lru_cache(256)(partial(csv_text, exact=plan.options.exact_csv_text))
    details = session.values.details
    labels = session.name, details.subject, details.group, details.visit, details.date
    lead = ",".join([*map(text, labels), str(int(session.values.simulated))])
    for source in session.entries:
        part = part_of(progress, 0 if source == "review" else 1, 1)
        for row in breath_rows(session, source, plan.keys, plan.options.pressure_unit, part):
            state = row.state
            cells = [
                lead,
                text(source),
                str(row.number),
                text(row.label),
                repr(float(row.start_s)),
                repr(float(row.end_s)),
                *map(text, (row.operator, row.status, ";".join(row.flags))),
                "1" if state and state.bulk else "0",
                "1" if state and state.recheck else "0",
                *(repr(value) if math.isfinite(value) else "" for value in row.cells),
                *map(text, (state.reason, state.note) if state else ("", "")),
                "0" if (why := session.left_out(row.number)) else "1",
                text(why),
                session.values.gas_conditions,
                text(session.stage_at(row.start_s)),
                "1" if row.number in session.in_stage_results else "0",
                text(";".join(session.flags_of(row.number, None))),
                "1" if state and state.in_gallery else "0",
            ]
            yield ",".join(cells) + "\r\n"
