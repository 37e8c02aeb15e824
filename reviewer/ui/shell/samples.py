"""The simulated samples, which are opened on a copy so that the installed files never change."""

import shutil
from pathlib import Path

from reviewer.errors import SessionError
from reviewer.files import atomic_write
from reviewer.resources import sample_paths, staged_study_paths
from reviewer.ui.shell.preferences import user_folder

STAGED_STUDY = "PEEP study, with stages and two visits"


def _title(path: Path) -> str:
    words = path.stem.replace("_", " ").replace("-", " ").split()
    title = " ".join(word.upper() if word == "copd" else word for word in words)
    return title[:1].upper() + title[1:]


def samples_by_title() -> dict[str, Path]:
    return dict(sorted((_title(path), path) for path in sample_paths()))


def working_path(path: Path) -> Path:
    """The path itself, or the user's own copy if it is a sample or a folder of samples.

    A copy that exists is used again, with whatever work it holds.
    """
    staged = staged_study_paths()
    samples = [sample for sample in (*sample_paths(), *staged) if path in (sample, sample.parent)]
    if not samples:
        return path
    folder = user_folder() / "samples"
    if samples[0] in staged:
        folder /= samples[0].parent.name
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SessionError(
            f"The samples are opened on a copy, but {folder} cannot be made: {error.strerror}."
        ) from error
    for sample in samples:
        if not (folder / sample.name).exists():
            with atomic_write(folder / sample.name) as temporary:
                shutil.copyfile(sample, temporary)
    return folder if path.is_dir() else folder / path.name
