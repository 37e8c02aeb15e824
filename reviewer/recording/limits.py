"""The limits on what is read, and the messages for a file that exceeds them.

Each lies above what laboratories record, and lets a damaged file be refused within 2 GB of memory.
"""

from reviewer.errors import InputError

MIN_RATE_HZ = 2
MAX_RATE_HZ = 20_000
MAX_DURATION_S = 72 * 3600  # gaps included
MAX_SAMPLES = 30_000_000  # of one channel, gaps included: 33 h at 250 Hz, 4 h at 2 kHz
MAX_VALUES = 220_000_000  # of all columns of all files together
MAX_CHANNELS = 1000
MAX_BLOCKS = 2000
MAX_COMMENTS = 100_000
MAX_FILE_BYTES = 4_000_000_000  # also once unpacked
MAX_UNPACKED_BINARY_BYTES = 400_000_000  # of a packed EDF, BIOPAC or Excel file
MAX_LINE_CHARACTERS = 1_000_000  # but for files with one channel per row

# Recordings pack about 5 to 30 times. Small files may pack as well as they like.
MAX_EXPANSION = 200
FREE_EXPANSION_BYTES = 32_000_000


def check_size(samples: int, values: int) -> None:
    """Refuse `samples` in one channel, or `values` in all, if that is too many."""
    if samples > MAX_SAMPLES:
        raise InputError(
            f"There are more than {MAX_SAMPLES:,} samples in a channel, which is the limit. "
            "Export a shorter stretch, or at a lower rate."
        )
    if values > MAX_VALUES:
        raise InputError(
            f"There are more than {MAX_VALUES:,} values in all, which is the limit. "
            "Export fewer channels, or a shorter stretch."
        )


def check_channel_count(count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(
            f"There are more than {MAX_CHANNELS} channels, which is the limit. "
            "Export only time, flow and the gases."
        )


def check_block_count(count: int) -> None:
    if count > MAX_BLOCKS:
        raise InputError(
            f"There are more than {MAX_BLOCKS:,} separate blocks, which is the limit. "
            "Export a stretch that was recorded continuously."
        )


def check_comment_count(count: int) -> None:
    if count > MAX_COMMENTS:
        raise InputError(
            f"There are more than {MAX_COMMENTS:,} comments, which is the limit. "
            "Export the recording without them."
        )


def check_expansion(packed_bytes: int, unpacked_bytes: int) -> None:
    """Refuse an archive that unpacks to far more than a recording of its size would."""
    allowed = min(MAX_FILE_BYTES, max(FREE_EXPANSION_BYTES, MAX_EXPANSION * packed_bytes))
    if unpacked_bytes > allowed:
        raise InputError(
            f"It unpacks to more than {allowed / 1e6:,.0f} MB, far more than a recording of its "
            "size would. If it is one, unpack it yourself and import the result."
        )
