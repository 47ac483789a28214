"""What a user can say about a file, and the limits on its size."""

from dataclasses import dataclass

from slcov_ref.errors import SizeLimitError
from slcov_ref.inputs import MAX_VARIABLES

MAX_TEXT_BYTES = 2**30
MAX_TEXT_CELLS = 26_000_000
MAX_SHEET_CELLS = 4_100_000
MAX_ARRAY_CELLS = MAX_VARIABLES**2
# Files that we write with labels beside the matrix carry this version of that convention.
FORMAT_KEY, FORMAT_VERSION = "slcov_format", 1
# What follows the place where a label in a text file gets, and later loses, its protective apostrophe.
FORMULA_AHEAD = r"(?='*[-=+@\t\r])"


@dataclass(frozen=True)
class ReadOptions:
    """Settings for `read_table`; None means "detect it, and stop if that is ambiguous".

    Attributes
    ----------
    transpose : bool
        The file has variables in rows.
    header : bool, optional
        Whether the first row of the table holds labels.
    label_columns : int, optional
        How many leading columns hold labels; the first of them names the rows.
    drop_columns, keep_columns : tuple of str
        Columns to leave out, and to accept although they look like IDs; by label or number from 1.
    skip_rows : int
        Lines to pass over at the top.
    skip_footer : int, optional
        Non-empty rows to pass over at the end.
    delimiter : str, optional
        One character, "tab" or "space".
    decimal, encoding : str, optional
        Used where the file itself does not settle them.
    key : str, optional
        The array, variable or sheet to read.
    allow_missing : bool
        Return missing values as NaN.
    square : bool
        The table is a p x p matrix, which settles numeric labels.
    """

    transpose: bool = False
    header: bool | None = None
    label_columns: int | None = None
    drop_columns: tuple[str, ...] = ()
    keep_columns: tuple[str, ...] = ()
    skip_rows: int = 0
    skip_footer: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    key: str | None = None
    allow_missing: bool = False
    square: bool = False


def check_cells(count: int, limit: int) -> None:
    """Refuse a table with too many cells for its format."""
    if count > limit:
        advice = "; .npy and .npz hold more" if limit < MAX_ARRAY_CELLS else ""
        raise SizeLimitError(f"about {count:,} cells is past this format's limit of {limit:,}{advice}")
