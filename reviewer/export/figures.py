"""Writes figures for a paper, with a file of their captions.

They are each session's representative breath, the agreement plots, and the methods side by side.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from matplotlib import rc_context
from matplotlib.figure import Figure

from reviewer.agreement.anova import Anova
from reviewer.analysis.measures import MEASURES, METHODS, SIDE_BY_SIDE
from reviewer.analysis.methods.calculate import measure_breath
from reviewer.errors import InputError
from reviewer.export.comparisons import across_methods, comparisons
from reviewer.export.options import DEFAULTS, FIGURE_FORMATS, ExportOptions, ExportReport
from reviewer.export.plan import Plan, plan_export
from reviewer.files import atomic_write, explain_write_error
from reviewer.plots.agreement import agreement_figure, draw_dots
from reviewer.plots.breath.figure import draw_breath
from reviewer.plots.breath.shown import ShownBreath
from reviewer.plots.methods.figure import MethodFigure
from reviewer.plots.methods.papers import PAPERS
from reviewer.plots.style import FONT_SIZE, LIGHT
from reviewer.progress import Progress, no_progress, part_of
from reviewer.session.session import Session
from reviewer.study.breaths import used_breaths
from reviewer.study.summary import representative_breath
from reviewer.study.values import SessionValues, read_values

DPI = 300
CAPTIONS = "captions.txt"
_PAGE_WIDTH_INCHES = 7.1
_LONGEST_NAME = 80


def save_figure(figure: Figure, path: Path) -> None:
    """Save a figure as PNG, SVG or PDF, by the suffix of `path`.

    In SVG and PDF the text stays text, so that it can be edited.
    """
    kind = path.suffix.lower().lstrip(".")
    if kind not in FIGURE_FORMATS:
        raise InputError(f"{path.name} must end in .png, .svg or .pdf.")
    # Journals refuse the Type 3 fonts that a PDF would otherwise get.
    with atomic_write(path) as written, rc_context({"pdf.fonttype": 42, "svg.fonttype": "none"}):
        figure.savefig(written, format=kind, dpi=DPI)


class _CaptionedFigure(NamedTuple):
    name: str
    figure: Figure
    caption: str


def export_figures(
    session_paths: Sequence[Path],
    folder: Path,
    options: ExportOptions = DEFAULTS,
    progress: Progress = no_progress,
) -> ExportReport:
    """Write the figures and their captions into `folder`, which is made if need be."""
    plan = plan_export(session_paths, options, part_of(progress, 0, 0.03))
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(explain_write_error(folder, error)) from error
    study: list[SessionValues] = []
    captions: dict[str, str] = {}

    def save(drawn: _CaptionedFigure) -> None:
        stem = re.sub(r"[\W_]+", "-", drawn.name.lower()).strip("-")[:_LONGEST_NAME]
        name = f"{len(captions) + 1:02}-{stem}.{options.figure_format}"
        save_figure(drawn.figure, folder / name)
        captions[name] = drawn.caption

    for (values, figures), saving in plan.read(partial(_read, plan), part_of(progress, 0.03, 0.5)):
        study.append(values)
        for done, drawn in enumerate(figures):
            saving(done / len(figures), f"Drawing {drawn.name}")
            save(drawn)
    for compared, wanted in comparisons(study, plan, part_of(progress, 0.5, 0.95)):
        if wanted:
            title, scope = compared.comparison.title, compared.comparison.scope
            caption = " ".join([f"{title}. {compared.size}, {scope}.", *compared.notes])
            save(_CaptionedFigure(title, agreement_figure(compared), caption))
    for drawn in _methods_side_by_side(study, plan):
        progress(0.95, f"Drawing {drawn.name}")
        save(drawn)
    with atomic_write(folder / CAPTIONS) as written:
        text = "".join(f"{name}\n{caption}\n\n" for name, caption in captions.items())
        written.write_text(text, encoding="utf-8", errors="replace")
    files = tuple(folder / name for name in (*captions, CAPTIONS))
    return plan.report(files, study)


def _figure(height_inches: float) -> Figure:
    return Figure(figsize=(_PAGE_WIDTH_INCHES, height_inches), facecolor=LIGHT.background)


def _labelled(drawn: _CaptionedFigure, *, simulated: bool) -> _CaptionedFigure:
    """Mark a figure of simulated data as such, both in the figure and in its caption."""
    if not simulated:
        return drawn
    drawn.figure.text(0.995, 0.005, "Simulated", ha="right", va="bottom", size=FONT_SIZE - 1)
    return drawn._replace(caption=f"{drawn.caption} Simulated data.")


def _read(
    plan: Plan, progress: Progress, session: Session
) -> tuple[SessionValues, list[_CaptionedFigure]]:
    values = read_values(session)
    drawn = _typical_breath(plan, session, values)
    return values, [_labelled(one, simulated=session.simulated) for one in drawn]


def _typical_breath(
    plan: Plan, session: Session, values: SessionValues
) -> Iterator[_CaptionedFigure]:
    """Draw the session's representative breath.

    If the export has only this session, the breath is also drawn as each paper draws it.
    """
    breaths = used_breaths(values, values.automatic, plan.selection, Counter())
    if (found := representative_breath(breaths.columns)) is None:
        return
    number, unit = int(breaths.numbers[found[0]]), plan.options.pressure_unit
    reviews = [session.review(one.operator) for one in values.reviews_by(plan.selection.operator)]
    corrected = (r for r in reviews if r.exists(number) and r.state(number).status == "corrected")
    review = next(corrected, None)
    markers = f"the markers of {review.operator}" if review else "the automatic markers"
    if review:
        breath, label = review.breath(number), review.state(number).label
    else:
        breath = measure_breath(session.signals, session.automatic_result(number).span)
        label = str(number)
    ghosts = session.automatic_result(number).markers if number <= session.breath_count else {}
    name = plan.names[session.path]
    caption = (
        f"Breath {label} of {name}, with {markers}: the one nearest the mean in "
        f"{MEASURES[found[1]].label}."
    )
    figure = _figure(6.0 if session.signals.has_flow else 3.2)
    scene = ShownBreath(session.signals, breath, breath.result.span.start_s, ghosts)
    draw_breath(figure, scene, LIGHT, unit)
    yield _CaptionedFigure(f"{name} breath {label}", figure, caption)
    for method, paper in PAPERS.items() if len(plan.names) == 1 else ():
        drawable = [breath.result.measures[panel.needs] is not None for panel in paper.panels]
        if 2 * sum(drawable) >= len(drawable):
            one_row = len(drawable) == 1 or (len(drawable) == 2 and paper.panels[0].x != "time")
            figure = _figure(3.6 if one_row else 5.6)
            MethodFigure(figure, method, LIGHT, unit).show(breath, ghosts)
            yield _CaptionedFigure(
                f"{name} {METHODS[method]}", figure, f"{METHODS[method]}. {caption}"
            )


def _methods_side_by_side(study: Sequence[SessionValues], plan: Plan) -> Iterator[_CaptionedFigure]:
    for quantity, family in SIDE_BY_SIDE.items():
        methods = across_methods(study, family, plan)
        if min(methods.values.shape) < 2:
            continue
        figure = _figure(3.4)
        figure.set_layout_engine("constrained")
        labels = [MEASURES[key].label for key in methods.keys]
        unit = MEASURES[family[0]].unit_in(plan.options.pressure_unit)
        letters = methods.anova.letters if isinstance(methods.anova, Anova) else ()
        columns = dict(zip(labels, methods.values.T, strict=True))
        draw_dots(figure.subplots(), columns, f"{quantity} ({unit})", LIGHT, letters)
        caption = [f"{quantity} by each method: a dot per subject, with the mean and SD."]
        if letters:
            caption.append("Methods that share a letter do not differ at 5 % by Duncan's test.")
        drawn = _CaptionedFigure(
            f"{quantity} by method", figure, " ".join([*caption, *methods.notes])
        )
        yield _labelled(drawn, simulated=any(session.simulated for session in study))
