"""EDF, EDF+ and BDF, decoded by edfio a batch of data records at a time.

edfio lays all records end to end. In EDF+ each record states its own start, as the first entry
of its annotation signal, so that is read here to keep discontinuous stretches apart.
"""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import IO, Any

import numpy as np

from reviewer.errors import InputError
from reviewer.recording import limits
from reviewer.recording.formats.blocks import Block, combine_blocks
from reviewer.recording.formats.format import Format
from reviewer.recording.formats.input_file import InputFile
from reviewer.recording.model import Comment, Note, warn
from reviewer.recording.options import ImportOptions
from reviewer.recording.raw import FileContents, RawChannel
from reviewer.recording.timing.sample_times import Timing, Values

_BATCH_BYTES = 1 << 22
_ONSET = re.compile(rb"[+-]\d{1,15}(?:\.\d*)?(?=\x14\x14)")
_REMEDY = "Export or copy the recording again."


@dataclass(frozen=True)
class _Header:
    stored: bytes
    is_bdf: bool
    record_bytes: int
    record_s: float
    stated_records: int
    annotations_at: int | None  # within a record

    @property
    def format(self) -> str:
        return ("BDF" if self.is_bdf else "EDF") + "+" * (self.annotations_at is not None)


def recognises(source: InputFile) -> bool:
    head = source.head
    is_marked = head.startswith((b"0       ", b"\xffBIOSEMI"))
    return is_marked and len(head) >= 256 and b"\n" not in head[:256]


def read(source: InputFile, options: ImportOptions) -> FileContents:
    with source.binary() as file:
        try:
            return _read(file, source, options)
        except InputError:
            raise
        except (ValueError, ArithmeticError, IndexError) as error:
            raise InputError(f"It is a damaged EDF or BDF file ({error}). {_REMEDY}") from error


def _read(file: IO[bytes], source: InputFile, options: ImportOptions) -> FileContents:
    header = _read_header(file)
    data_bytes = file.seek(0, 2) - file.seek(len(header.stored))
    record_count = data_bytes // header.record_bytes
    notes = []
    if header.stated_records not in (-1, record_count):  # -1: it was still being recorded
        record_count = min(record_count, header.stated_records)
        text = (
            f"The header promises {header.stated_records:,} data records, and the file holds "
            f"{data_bytes // header.record_bytes:,}. {record_count:,} were read."
        )
        notes.append(warn(text))
    if record_count < 1:
        raise InputError(f"It has a header, but no samples. {_REMEDY}")
    signals: list[Any] = []
    values: list[Values] = []
    onsets_s: list[float] = []
    comments: list[Comment] = []
    batch_size = max(1, min(_BATCH_BYTES // header.record_bytes, 20_000))
    for first in range(0, record_count, batch_size):
        source.report(first / record_count)
        count = min(batch_size, record_count - first)
        records = file.read(count * header.record_bytes)
        batch = _decoded(header, records, count)
        if first == 0:
            signals, start = batch.signals, _start_s(header)
            lengths = [signal.samples_per_data_record * record_count for signal in signals]
            limits.check_size(max([record_count, *lengths]), sum(lengths))
            values = [np.empty(length, np.float32) for length in lengths]
        for signal, stored in zip(batch.signals, values, strict=True):
            samples = signal.data if _is_calibrated(signal) else signal.digital
            stored[first * signal.samples_per_data_record :][: len(samples)] = samples
        if header.annotations_at is not None:
            onsets_s += _onsets_s(header, records)
            comments += _comments(batch, onsets_s[first], notes)
            limits.check_comment_count(len(comments))
    onsets = np.array(onsets_s) if onsets_s else np.arange(record_count) * header.record_s
    blocks = _blocks(header, signals, values, onsets, comments)
    contents = combine_blocks(header.format, blocks, options.block)
    if start is not None:
        is_chosen = options.block is not None and len(blocks) > 1
        start += blocks[(options.block or 1) - 1 if is_chosen else 0].start_s or 0.0
        contents = _by_time_of_day(contents, start)
    return replace(contents, notes=(*notes, *contents.notes))


def _read_header(file: IO[bytes]) -> _Header:
    """Read and check the fields that say where the data records lie. edfio reads the rest."""
    fixed = file.read(256)
    count = int(fixed[252:256])
    limits.check_channel_count(count)
    fields = file.read(256 * max(count, 0))
    is_bdf = fixed.startswith(b"\xff")
    labels = [fields[16 * i :][:16].strip() for i in range(count)]
    sizes = [int(fields[216 * count + 8 * i :][:8]) * (3 if is_bdf else 2) for i in range(count)]
    record_s = float(fixed[244:252])
    if len(fields) != 256 * count or int(fixed[184:192]) != 256 * (count + 1):
        raise ValueError("its header is not as long as it says")
    annotation_label = b"BDF Annotations" if is_bdf else b"EDF Annotations"
    if all(label == annotation_label for label in labels):
        raise InputError("It holds only annotations. Choose the file with the signals.")
    if min(sizes) <= 0 or not 1e-7 < record_s < 1e7:
        raise ValueError("its data records have no length")
    annotations_at = None
    if annotation_label in labels:
        annotations_at = sum(sizes[: labels.index(annotation_label)])
    elif fixed[195:197] == b"+D":
        raise InputError(
            "It is discontinuous (EDF+D) but does not say when its data records start, so its "
            "stretches cannot be kept apart. Export each continuous stretch on its own."
        )
    limits.check_size(sum(sizes) // 3, 0)
    return _Header(
        fixed + fields, is_bdf, sum(sizes), record_s, int(fixed[236:244]), annotations_at
    )


def _decoded(header: _Header, records: bytes, count: int) -> Any:
    """Have edfio decode some data records, by giving them a header as if they were a whole file."""
    import edfio

    whole = header.stored[:236] + f"{count:<8}".encode() + header.stored[244:] + records
    if header.is_bdf:
        return edfio.read_bdf(whole, header_encoding="latin-1")
    return edfio.read_edf(whole, lazy_load_data=False, header_encoding="latin-1")


def _is_calibrated(signal: Any) -> bool:
    physical = signal.physical_max - signal.physical_min
    return bool(signal.digital_min != signal.digital_max and 1e-20 < abs(physical) < 1e20)


def _start_s(header: _Header) -> float | None:
    """Return the time of day at which the recording began, in seconds, or None if it was removed.

    The date is ignored, since it is often removed to protect the subject.
    """
    match = re.fullmatch(rb"(\d\d)\D(\d\d)\D(\d\d)", header.stored[176:184])
    seconds = (int(match[1]) * 60 + int(match[2])) * 60 + int(match[3]) if match else 0
    return seconds or None  # a removed time reads 00.00.00


def _onsets_s(header: _Header, records: bytes) -> list[float]:
    starts = range(header.annotations_at or 0, len(records), header.record_bytes)
    matches = [_ONSET.match(records, start) for start in starts]
    if not all(matches):
        raise ValueError("a data record does not say when it starts")
    return [float(match[0]) for match in matches if match]


def _comments(batch: Any, start_s: float, notes: list[Note]) -> list[Comment]:
    try:
        return [Comment(start_s + each.onset, each.text) for each in batch.annotations]
    except (ValueError, IndexError):
        notes.append(Note("Some annotations cannot be read, and are left out.", warning=True))
        return []


def _blocks(
    header: _Header,
    signals: list[Any],
    values: list[Values],
    onsets_s: Values,
    remarks: list[Comment],
) -> list[Block]:
    """Cut the signals into blocks wherever a data record does not follow straight on the last."""
    rates = [float(f"{each.samples_per_data_record / header.record_s:.12g}") for each in signals]
    breaks = np.flatnonzero(np.abs(np.diff(onsets_s) - header.record_s) > 0.5 / max(rates)) + 1
    limits.check_block_count(len(breaks))
    blocks = []
    for first, stop in pairwise([0, *breaks, len(onsets_s)]):
        channels = []
        timings: dict[float, Timing] = {}
        for number, (signal, stored, rate) in enumerate(zip(signals, values, rates, strict=True)):
            samples = stored.reshape(len(onsets_s), -1)[first:stop].ravel()
            unit = _text(signal.physical_dimension) if _is_calibrated(signal) else "counts"
            timing = timings.setdefault(rate, Timing.regular(rate, len(samples)))
            label = _text(signal.label)
            name = label or f"Signal {number + 1}"
            channels.append(RawChannel(label, samples, unit, timing, name=name))
        blocks.append(Block(float(onsets_s[first]), channels))
    starts_s = onsets_s[[0, *breaks]]
    for comment in remarks:
        number = max(int(np.searchsorted(starts_s, comment.time_s, "right")) - 1, 0)
        time_s = comment.time_s - float(starts_s[number])
        blocks[number].comments.append(Comment(time_s, comment.text))
    return blocks


def _text(field: str) -> str:
    """Decode a field of the header. It should be ASCII, but may be Latin-1 or UTF-8."""
    try:
        return field.encode("latin-1").decode().strip()
    except UnicodeError:
        return field.strip()


def _by_time_of_day(contents: FileContents, start_s: float) -> FileContents:
    """Count a file's times from midnight, so that channels in separate files can be lined up."""
    moved: dict[Timing, Timing] = {}
    for channel in contents.channels:
        if timing := channel.timing:
            shifted = replace(timing.shifted(start_s), epoch="midnight")
            channel.timing = moved.setdefault(timing, shifted)
    comments = tuple(Comment(each.time_s + start_s, each.text) for each in contents.comments)
    return replace(contents, comments=comments)


FORMAT = Format("EDF or BDF", (".edf", ".bdf", ".rec"), recognises, read)
