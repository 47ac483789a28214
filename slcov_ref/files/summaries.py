"""Signs that rows at either end of a table are not samples, but summaries of them or codes about them.

Names differ between languages and programs, so the evidence is the numbers: how unlikely it is
that a sample would look so by chance. A label that is unlike the others lowers the bar.
"""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from slcov_ref.linalg import Array

MAX_ROWS = 10
# The chance below which a coincidence is not believed, for a row with an ordinary label or none, and with an odd one.
CHANCE, CHANCE_IF_LABEL_IS_ODD = 2e-5, 1e-2
_SUMMARY_NAME = re.compile(
    r"(grand |sub)?(totals?|sum|mean|average|avg|median|summe|gesamt|insgesamt|mittelwert|durchschnitt|moyenne|somme"
    r"|totale|totaal|gemiddelde|promedio|suma|\u0438\u0442\u043e\u0433\u043e|\u5408\u8a08|\u5408\u8ba1|\u5e73\u5747)\W*",
    re.IGNORECASE,
)
_DATE = re.compile(r"(?<!\d)((1[89]|20)\d\d(\d\d|\d{4})?(?!\d)|\d{1,2}[-/.]\d{1,2}[-/.]\d\d)")


class Finding(NamedTuple):
    """Rows that are probably not samples, and why."""

    rows: list[int]
    why: str


def find_summaries(values: Array, labels: list[str] | None, *, at_end: bool) -> Finding | None:
    """Find the last rows, or the first, if they are statistics of the others."""
    order = np.arange(len(values)) if at_end else np.arange(len(values))[::-1]
    # A few columns are evidence enough, and keep this quick.
    table = values[:, _telling_columns(values)][order]
    best_chance, best = 1.0, None
    for count in range(1, min(MAX_ROWS, len(values) - 2) + 1):
        rows = order[-count:].tolist()
        chance, names = _chance_of_summaries(table[:-count], table[-count:])
        bar = CHANCE_IF_LABEL_IS_ODD if chance < CHANCE_IF_LABEL_IS_ODD and _are_odd(labels, rows) else CHANCE
        if chance < min(bar, best_chance):
            names = names if at_end else names[::-1]
            listed = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
            best_chance, best = chance, Finding(sorted(rows), f"the {listed} of the others")
    if best is None and labels and _SUMMARY_NAME.fullmatch(labels[order[-1]]):
        return Finding([int(order[-1])], "a summary, by its name")
    return best


def _telling_columns(values: Array) -> Array:
    """Pick the columns that vary most often, as far as some rows from the middle show."""
    middle = len(values) // 2
    sample = np.sort(values[max(middle - 50, 0) : middle + 50], axis=0)
    distinct = np.count_nonzero(sample[1:] > sample[:-1], axis=0)
    count = 12 if len(values) <= 5000 else 4
    return np.argsort(-distinct, kind="stable")[:count]


def _chance_of_summaries(body: Array, rows: Array) -> tuple[float, list[str]]:
    """Return the chance that samples would match statistics of ``body`` as ``rows`` do, and those statistics."""
    with np.errstate(all="ignore"):
        names, statistics = _statistics(body)
        chance = 1.0
        matched: list[str] = []
        for row in rows:
            own_chance, name = _best_match(row, body, names, statistics)
            if name is not None and name not in matched:
                matched.append(name)
                chance *= own_chance
            else:
                chance *= 30  # A statistic that is not known here may lie among the others, but it is no evidence.
    # Each further row brings a further choice among the statistics.
    return (chance * 10 ** (len(matched) - 1), matched) if matched else (1.0, [])


def _statistics(body: Array) -> tuple[list[str], Array]:
    """Return the usual statistics of each column, over the values that are there."""
    ordered = np.sort(body, axis=0)
    count = np.count_nonzero(~np.isnan(body), axis=0)
    total = np.nansum(body, axis=0)
    mean = total / count
    squares = np.nansum((body - mean) ** 2, axis=0)
    deviation = np.sqrt(squares / (count - 1))

    def quantile(share: float) -> Array:
        place = share * np.maximum(count - 1, 0)
        columns = np.arange(body.shape[1])
        below, above = ordered[np.floor(place).astype(int), columns], ordered[np.ceil(place).astype(int), columns]
        between: Array = below + (above - below) * (place % 1)
        return between

    named = [
        ("mean", mean),
        ("standard deviation", deviation),
        ("standard deviation", np.sqrt(squares / count)),
        ("sum", total),
        ("variance", deviation**2),
        ("variance", squares / count),
        ("standard error", deviation / np.sqrt(count)),
        ("count", count),
        ("median", quantile(0.5)),
        ("minimum", quantile(0.0)),
        ("maximum", quantile(1.0)),
        ("range", quantile(1.0) - quantile(0.0)),
        ("lower quartile", quantile(0.25)),
        ("upper quartile", quantile(0.75)),
    ]
    return [name for name, _ in named], np.array([statistic for _, statistic in named])


def _best_match(row: Array, body: Array, names: list[str], statistics: Array) -> tuple[float, str | None]:
    """Return the statistic that a row equals to its last digit, and the chance that a sample would."""
    tolerance = 0.6 * last_digit(row)
    is_present = np.isfinite(row)
    agrees = np.abs(statistics - row) <= tolerance
    # One column in four may hold something else, such as a label that is a number.
    misses = is_present.sum() - agrees.sum(axis=1)
    best: tuple[float, str | None] = (1.0, None)
    for k in np.flatnonzero(agrees.any(axis=1) & (4 * misses <= is_present.sum())):
        columns = agrees[k]
        is_near = np.abs(body - row)[:, columns] <= tolerance[columns]
        mean, deviation = statistics[0, columns], statistics[1, columns]
        # How often a sample comes this near: as the body shows it, and at least as a smooth density would have it.
        reach = np.fmax(np.fmax(deviation, np.abs(row[columns] - mean) / 2), tolerance[columns])
        by_column = np.fmax(is_near.mean(axis=0), tolerance[columns] / reach)
        chance = float(np.prod(by_column)) * float(is_present.sum()) ** misses[k]
        # Columns go together, so a row that samples resemble in most of them is no surprise.
        if (np.any(is_near.mean(axis=1) >= 0.75) and np.all(row[is_present] % 1 == 0)) or is_near.all(axis=1).any():
            chance = max(chance, 1 / len(body))
        if chance < best[0]:
            best = (chance, names[k])
    return best


def last_digit(values: Array) -> Array:
    """Return the unit of each value's last decimal, from 1 down to a millionth of its size."""
    units = 1e-6 * np.minimum(np.abs(values), 1.0) + 1e-12 * np.abs(values)
    for decimals in range(6, -1, -1):
        units = np.where(np.round(values, decimals) == values, 10.0**-decimals, units)
    return units


def find_codes(values: Array, labels: list[str] | None) -> Finding | None:
    """Find rows that describe the variables: a word among dates, or whole numbers at an end of fractions."""
    if labels and (rows := _words_among_dates(labels)):
        return Finding(rows, "the other rows are labelled by dates")
    for order in (np.arange(len(values)), np.arange(len(values))[::-1]):
        count = 0
        while count < min(MAX_ROWS, len(values) - 3) and _is_whole_row(values[order[count]]):
            count += 1
        rows = sorted(order[:count].tolist())
        if count and _are_codes(values[order[:count]], values[order[count : count + 200]], labels, rows):
            return Finding(rows, "whole numbers stand where the other rows have fractions")
    return None


def _words_among_dates(labels: list[str]) -> list[int]:
    rows = []
    for row, label in enumerate(labels):
        if label and not _DATE.search(label):
            rows.append(row)
            if len(rows) > MAX_ROWS or any(character.isdigit() for character in label[:1]):
                return []
    dated = sum(map(bool, labels)) - len(rows)
    return rows if dated >= max(3, 2 * len(rows)) else []


def _is_whole_row(row: Array) -> bool:
    present = row[np.isfinite(row)]
    return len(present) > 0 and bool(np.all(present == np.floor(present)))


def _are_codes(whole_rows: Array, body: Array, labels: list[str] | None, rows: list[int]) -> bool:
    """Weigh whole rows against how often the body, which starts next to them, has whole numbers."""
    is_odd = _are_odd(labels, rows)
    if labels and not is_odd and _common_form(labels, rows) is not None:
        return False
    if not is_odd and _is_a_start(whole_rows[-1], body[0]):
        return False
    with np.errstate(all="ignore"):
        is_present = np.isfinite(body)
        whole_share = np.sum(is_present & (body == np.floor(body)), axis=0) / is_present.sum(axis=0)
        finest_digit = np.fmin.reduce(last_digit(body), axis=0)
    by_column = np.nan_to_num(np.fmax(whole_share, finest_digit), nan=1.0)
    # A zero is no evidence: sparse samples are full of them.
    is_evidence = np.isfinite(whole_rows) & ((whole_rows != 0) | is_odd)
    chance = np.prod(np.where(is_evidence, by_column, 1.0))
    if any(map(_is_whole_row, body)):
        return False
    return bool(chance < (CHANCE_IF_LABEL_IS_ODD if is_odd else 10 * CHANCE))


def _is_a_start(row: Array, next_row: Array) -> bool:
    """Tell whether a row is where series start: all at 1 or 100, or each at a round price close to its next."""
    is_base = any(np.all(row == base) for base in (1, 100, 1000))
    return is_base or bool(np.all(np.abs(next_row - row) <= 0.15 * np.abs(row)))


def _form(label: str) -> str:
    """Reduce a label to its pattern: "s12" and "s3" are both "s0"."""
    return re.sub(r"\d+", "0", label)


def _common_form(labels: list[str], rows: list[int]) -> str | None:
    """Return the pattern that the labels outside ``rows`` share; "0" stands for any with a digit."""
    others = [label for row, label in enumerate(labels[:200]) if row not in rows]
    form, count = Counter(map(_form, others)).most_common(1)[0]
    if count == len(others):
        return form
    return "0" if all("0" in _form(label) for label in others) else None


def _are_odd(labels: list[str] | None, rows: list[int]) -> bool:
    """Tell whether the labels of these rows are unlike those of the samples."""
    if not labels:
        return False
    own = [labels[row] for row in rows]
    if any(_SUMMARY_NAME.fullmatch(label) or label.endswith(":") for label in own):
        return True
    form = _common_form(labels, rows)
    if form is None:
        return not any(own)
    if form == "0":
        return any("0" not in _form(label) for label in own)
    return all(_form(label) != form for label in own)
