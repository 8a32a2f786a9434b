"""How much is read. Each limit is far above real use, and is stated in docs/data.md."""

from calib.errors import InputError

MAX_BYTES = 4 * 10**9  # of a file, unpacked
MAX_PIPED_BYTES = 10**9  # held in memory
MAX_WORKBOOK_BYTES = 500 * 10**6  # unpacked
MAX_LINE_BYTES = 2 * 10**6
MAX_ROWS = 20 * 10**6
MAX_COLUMNS = 20_000
MAX_PLACES = 100_000
MAX_DAYS = 36_525  # of one series
MAX_COUNT = 10**12
MAX_FOLDER_FILES = 1_000


def check_limit(name: str, amount: int, limit: int, unit: str) -> None:
    if amount > limit:
        raise InputError(
            f"{name} has more than {limit:,} {unit}, which is the limit. Keep only the part that you need."
        )
