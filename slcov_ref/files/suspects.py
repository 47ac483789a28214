"""Signs that numbers are labels: IDs, dates and numeric headers."""

import re

import numpy as np

from slcov_ref.linalg import Array

_ID_WORDS = re.compile(
    r"(^|[^a-z])(id|idx|key|code|zip)([^a-z]|$)"
    r"|^(#|no|nr|num|number|index|row|rownames?|obs|observation|case|record|run|sample|subject|patient"
    r"|participant|gene|probe|name|label|year|month|week|day|time|period)(id|s|\W*(no|nr|number))?\W*$"
)
_DATE_WORDS = re.compile(r"(^|[^a-z])(date|datum|datetime|timestamp)([^a-z]|$)")


def is_whole(values: Array) -> bool:
    """Tell whether all values are integers."""
    return bool(np.all(np.isfinite(values) & (values == np.round(values))))


def are_distinct_integers(values: Array) -> bool:
    """Tell whether values could serve as numeric labels."""
    return is_whole(values) and len(np.unique(values)) == len(values)


def _words(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()


def is_id_name(name: str) -> bool:
    """Tell whether a column's name is one that IDs and dates go by."""
    return bool(_ID_WORDS.search(_words(name)) or _DATE_WORDS.search(_words(name)))


def _is_monotone(values: Array) -> bool:
    return bool(np.all(values[1:] > values[:-1]) or np.all(values[1:] < values[:-1]))


def _is_evenly_spaced(values: Array) -> bool:
    steps = np.diff(values)
    return bool(steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-9, atol=0))


def why_column_is_labels(name: str, values: Array, *, first: bool, table_is_whole: bool) -> str | None:
    """Say why a numeric column looks like IDs or dates, if it does."""
    values = values[np.isfinite(values)]
    if _DATE_WORDS.search(_words(name)):
        return "its name suggests dates"
    if len(values) >= 5 and first and _is_evenly_spaced(values):
        return "it runs in equal steps"
    if len(values) < 2 or not is_whole(values):
        return None
    if is_id_name(name):
        return "it holds integers and has the name of an ID or a date"
    year, month, day = values // 10000, values // 100 % 100, values % 100
    if np.all((year >= 1900) & (year <= 2100) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)):
        return "its values read as dates, YYYYMMDD"
    if _is_monotone(values) and len(values) >= (8 if table_is_whole else 3 if first else 6):
        return "it holds sorted, distinct integers"
    if first and not table_is_whole and len(values) >= 4 and are_distinct_integers(values):
        return "it holds distinct integers, unlike the rest"
    return None


def why_row_is_header(row: Array, rest: Array) -> str | None:
    """Say why a numeric first row looks like labels, if it does."""
    if len(rest) < 2 or not np.isfinite(row).all():
        return None
    if len(row) >= 2 and np.array_equal(row, np.arange(len(row))):
        return "it counts from 0"
    if len(row) >= 4 and _is_evenly_spaced(row):
        return "it runs in equal steps"
    rest = np.where(np.isfinite(rest), rest, 0.0)
    fractional = np.mean(np.any(rest != np.round(rest), axis=1)) > 0.8
    if are_distinct_integers(row) and fractional and (len(row) >= 4 or _is_monotone(row)):
        return "it holds only integers, unlike the other rows"
    low, high = rest.min(axis=0), rest.max(axis=0)
    if len(rest) >= 4 and len(row) >= 2 and np.all(np.maximum(row - high, low - row) > 5 * (high - low)):
        return "it lies far outside the other rows"
    return None
