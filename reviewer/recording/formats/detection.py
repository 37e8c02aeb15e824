"""Tell the format from the contents, whatever the file is called."""

from reviewer.errors import InputError
from reviewer.recording.formats import biopac, delimited, edf, excel, labchart, servo
from reviewer.recording.options import ImportOptions
from reviewer.recording.raw import FileContents
from reviewer.recording.source import Source, Text

# Files that are often chosen by mistake, by their first bytes.
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "It is an old or password-protected Office file. Save it as .xlsx or CSV.",
    b"SQLite format 3": "It is a session or another database, not a recording. Open it instead.",
    b"MATLAB ": "It is a MATLAB file. Export its channels as text or CSV.",
    b"%PDF": "It is a PDF document, which holds no samples. Export the recording as text or CSV.",
}


def refuse_foreign(source: Source) -> None:
    for start, reason in _NOT_READ.items():
        if source.head.startswith(start):
            raise InputError(reason)
    if source.path.suffix.lower() in (".adicht", ".adidat"):
        raise InputError("It is in LabChart's own format. In LabChart, export it as a text file.")


def read_any(source: Source, options: ImportOptions) -> FileContents:
    refuse_foreign(source)
    if excel.recognises(source.head):
        return excel.read(source, options)
    if edf.recognises(source.head):
        return edf.read(source, options)
    if biopac.recognises(source.head):
        return biopac.read(source, options)
    text = Text(source, options.encoding)
    if labchart.recognises(text.head):
        return labchart.read(text, options)
    if servo.recognises(text.head):
        return servo.read(text, options)
    return delimited.read(text, options)
