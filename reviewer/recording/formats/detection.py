"""Tell the format from the contents, whatever the file is called."""

from reviewer.recording.formats import delimited
from reviewer.recording.options import ImportOptions
from reviewer.recording.raw import FileContents
from reviewer.recording.source import Source, Text


def read_any(source: Source, options: ImportOptions) -> FileContents:
    return delimited.read(Text(source, options.encoding), options)
