"""The largest input that is read. Past a limit the refusal comes before the memory is spent."""

from ..errors import InputError

MOST_BYTES = 2**30
MOST_CELLS = 200_000_000
MOST_COLUMNS = 100_000
MOST_FILES = 50_000
DEEPEST_ARCHIVE = 3


def check_bytes(name: str, size: int) -> None:
    if size > MOST_BYTES:
        raise InputError(
            f"{name} holds more than {MOST_BYTES / 2**20:,.0f} MiB once unpacked, the limit for one file or "
            "archive. Split it into several files, or save it as Parquet."
        )


def check_shape(name: str, rows: int, columns: int) -> None:
    if rows * columns > MOST_CELLS or columns > MOST_COLUMNS:
        raise InputError(
            f"{name} has {rows:,} rows and {columns:,} columns, over the limit of {MOST_CELLS:,} cells or "
            f"{MOST_COLUMNS:,} columns. Keep fewer dates or assets in it."
        )


def check_file_count(name: str, count: int) -> None:
    if count > MOST_FILES:
        raise InputError(f"{name} holds more than {MOST_FILES:,} files, the limit. Name fewer of them.")
