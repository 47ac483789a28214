"""Check a slcov proof in exact integer arithmetic: ``python exact.py PROOF.json``.

This file needs only the standard library, and can be copied anywhere. It exits with 0 if the proof
holds, be it of a pass or of a fail; with 1 if it does not; and with 2 if it cannot read the file.

THE PROBLEM. X* minimises 1/2 ||X - S||^2 + sum lam_ij |X_ij| + tau tr X over X >= floor I. Norms are
Frobenius norms, and entry (i, j) has the scale d_i d_j, where d_i^2 = max(|S_ii|, floor, lam_ii + tau).

THE CLAIMS about a candidate C. "pass" means that a claim is true, and "fail" that it is false.
    distance  ||C - X*|| <= tol max(||X*||, ||S|| / 1000).
    psd       C is symmetric and >= floor I, to within 1e-8 of its largest singular value. With a floor
              of zero, it is enough that this singular value is at most 1e-8 ||S||.
    entries   |C_ij - X*_ij| <= entry_tol d_i d_j everywhere.
    support   Nowhere is one of |C_ij| and |X*_ij| above cutoff d_i d_j, and the other at most a tenth of it.
    rank      Neither C nor X* has a higher rank at gamma than the other has at gamma / 10.
The rank at gamma counts the eigenvalues of M - floor I above gamma times the largest. It is 0 where that
largest is negligible. With "decimals", C stands for all matrices that round to it: "pass" means that the
claim is true of one of them, and "fail" that it is false of all. A proof of "structure" has no candidate.
It brackets the rank of X*, and marks entries as above cutoff d_i d_j ("1"), not above ("0") or open ("?").

THE ARGUMENT.
1. X* is zero between the components of the graph |S_ij| > lam_ij (take Z = S there), so each stands alone.
2. For any F and G, X = floor I + F F^T is feasible and W = G G^T is a feasible multiplier. Take any
   |Z_ij| <= lam_ij, and Y = S - tau I + W - Z. Primal and dual are both strongly convex, so
       ||X - X*||^2 + ||Y - X*||^2 <= 2 gap,    gap = ||X - Y||^2 / 2 + slack,
       slack = sum (lam_ij |X_ij| - Z_ij X_ij) + <W, F F^T>.
   By the parallelogram law, X* is within sqrt(||X - Y||^2 / 4 + slack) of the centre (X + Y) / 2.
3. The slack of X* is at most that gap too: sum (lam_ij - |Z_ij|) |X*_ij| + <W, X* - floor I> <= gap.
4. Eigenvalues move by no more than the norm of a change (Weyl). Those of F F^T are those of F^T F.
"""

import json
import math
import sys
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from itertools import accumulate, product
from operator import mul
from typing import Any, NamedTuple

FORMAT, VERSION, NEWEST_VERSION = "slcov-proof", 1, 2
MAX_BYTES, MAX_VARIABLES = 128 * 2**20, 1000
KEYS = {"format", "version", "S", "lam", "tau", "floor", "candidate", "tol", "verdict", "F", "G"}
CLAIM_KEYS = KEYS | {"claims", "decimals", "entry_tol", "cutoff", "gamma", "spectra"}
STRUCTURE_KEYS = KEYS - {"candidate", "tol"} | {"cutoff", "gamma", "rank", "pattern"}
CLAIMS = ("distance", "psd", "entries", "support", "rank")
NOT_FINITE = ("nan", "inf", "-inf")
PSD_SHARE = Fraction(1, 10**8)
# Shares of max(||S||, floor). The claim "rank" takes a tenth of its own along with gamma / 10.
NEGLIGIBLE_IN_CLAIM, NEGLIGIBLE_IN_STRUCTURE = Fraction(1, 10**6), Fraction(1, 10**9)
Rows = list[list[Any]]


class UnreadableProofError(ValueError):
    """The file is not a well-formed proof of a version that this checker knows."""


# Reading.


def _require(condition: object, message: str) -> None:
    if not condition:
        raise UnreadableProofError(message)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    _require(len(dict(pairs)) == len(pairs), "a key is repeated")
    return dict(pairs)


def load(path: str) -> Any:
    """Parse a proof file. Each number stands for the binary64 value nearest to it."""
    try:
        with open(path, "rb") as file:
            text = file.read(MAX_BYTES + 1)
        _require(len(text) <= MAX_BYTES, f"it is larger than {MAX_BYTES:,} bytes")
        return json.loads(text, parse_int=float, object_pairs_hook=_unique)
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        raise UnreadableProofError(f"{path} is truncated, or is not JSON: {error}") from error
    except (OSError, ValueError) as error:
        raise UnreadableProofError(f"cannot read {path}: {error}") from error


def _is_number(value: Any) -> bool:
    return type(value) is float and math.isfinite(value)


def _is_count(value: Any, most: int) -> bool:
    return type(value) in (int, float) and value in range(most + 1)


def _validate_matrix(rows: Any, name: str, p: int) -> None:
    _require(isinstance(rows, list) and all(isinstance(row, list) for row in rows), f"{name} is no matrix")
    _require(len(rows) == p, f"{name} must have {p} rows")
    width = min(len(rows[0]), p) if name in ("F", "G", "H") else p
    _require(all(len(row) == width for row in rows), f"each row of {name} must have {width} entries")
    words = NOT_FINITE if name == "candidate" else ()
    _require(all(_is_number(x) or x in words for row in rows for x in row), f"{name} holds a non-number")
    if name in ("S", "lam"):
        _require(rows == [list(column) for column in zip(*rows)], f"{name} must be symmetric")


def _validate(proof: Any) -> None:
    _require(isinstance(proof, dict) and proof.get("format") == FORMAT, "this is not a slcov proof")
    version = proof.get("version")
    _require(type(version) in (int, float), "the proof has no version number")
    known = version in (VERSION, NEWEST_VERSION)
    _require(known, f"this checker reads up to version {NEWEST_VERSION}; the proof needs a newer one")
    of_structure = version == 2 and proof.get("verdict") == "structure"
    keys = STRUCTURE_KEYS if of_structure else KEYS if version == 1 else CLAIM_KEYS
    strange = sorted(set(proof) ^ keys)
    _require(not strange, f"missing or unknown keys: {strange}; the proof is damaged, or needs a newer checker")
    _require(of_structure or proof["verdict"] in ("pass", "fail"), "the verdict must be 'pass' or 'fail'")

    p = len(proof["S"]) if isinstance(proof["S"], list) else 0
    _require(0 < p <= MAX_VARIABLES, f"S must have 1 to {MAX_VARIABLES} rows")
    weighted = isinstance(proof["lam"], list)
    for key in sorted(keys & {"tau", "floor", "tol", "entry_tol"}) + ["lam"] * (not weighted):
        _require(_is_number(proof[key]) and proof[key] >= 0, f"{key} must be a non-negative number")
    for key in sorted(keys & {"cutoff", "gamma"}):
        _require(_is_number(proof[key]) and 0 < proof[key] < 1, f"{key} must be between 0 and 1")
    for key in sorted(keys & {"S", "candidate", "F", "G"}) + ["lam"] * weighted:
        _validate_matrix(proof[key], key, p)
    _require(not weighted or min(map(min, proof["lam"])) >= 0, "lam must be non-negative")
    if of_structure:
        _validate_structure(proof["rank"], proof["pattern"], p)
    elif version == 2:
        _validate_claims(proof, p)


def _validate_structure(rank: Any, pattern: Any, p: int) -> None:
    _require(isinstance(rank, list) and len(rank) == 2, "rank must be a pair")
    _require(all(_is_count(count, p) for count in rank), f"rank must be counts of up to {p}")
    _require(isinstance(pattern, list) and len(pattern) == p, f"pattern must have {p} rows")
    for row in pattern:
        _require(isinstance(row, str) and len(row) == p and set(row) <= set("01?"), "pattern must be of 0, 1 and ?")


def _validate_claims(proof: Any, p: int) -> None:
    claims, spectra = proof["claims"], proof["spectra"]
    _require(isinstance(claims, dict) and "distance" in claims, "claims must hold 'distance'")
    for name, verdict in claims.items():
        _require(name in CLAIMS and verdict in ("pass", "fail", "inconclusive"), "a claim or its verdict is unknown")
    _require(proof["decimals"] is None or _is_count(proof["decimals"], 30), "decimals must be null or 0 to 30")
    _require(isinstance(spectra, list) and len(spectra) <= 2, "spectra must be a list of at most two witnesses")
    for witness in spectra:
        _require(isinstance(witness, dict) and set(witness) == {"H", "shift"}, "a spectrum must have H and shift")
        _require(_is_number(witness["shift"]), "shift must be a number")
        _validate_matrix(witness["H"], "H", p)


# Integers. Every quantity is a whole number of units of 2^-bits; a square is one of squared units.


class Bracket(NamedTuple):
    """``low <= a real number <= high``."""

    low: Any
    high: Any


def _root(square: int) -> Bracket:
    root = math.isqrt(square)
    return Bracket(root, root + (root * root < square))


def _bits(rows: Rows) -> int:
    """Return the number of binary places that the entries need."""
    return int(max((x.as_integer_ratio()[1].bit_length() - 1 for row in rows for x in row), default=0))


def _integers(rows: Rows, bits: int) -> Rows:
    return [[(n << bits) // d for n, d in map(float.as_integer_ratio, row)] for row in rows]


def _gram(rows: Rows, bits: int) -> Rows:
    """Return ``rows rows^T``. The products are taken in the fewest bits, as they are most of the work."""
    own_bits = _bits(rows)
    short = _integers(rows, own_bits)
    lower = [[sum(map(mul, a, b)) << (bits - 2 * own_bits) for b in short[: i + 1]] for i, a in enumerate(short)]
    return [row + [later[i] for later in lower[i + 1 :]] for i, row in enumerate(lower)]


def _columns(factor: Rows, members: list[int]) -> Rows:
    """Return the columns of some rows of a factor, but not the zero ones."""
    return [list(column) for column in zip(*(factor[i] for i in members)) if any(column)]


def _gram_spectrum(columns: Rows, size: int, bits: int) -> list[Bracket]:
    """Bracket the eigenvalues of ``F F^T``, largest first, by the diagonal of ``F^T F`` (step 4)."""
    overlaps = _gram(columns, bits)
    lengths = sorted((row[k] for k, row in enumerate(overlaps)), reverse=True)
    spread = _root(sum(x * x for k, row in enumerate(overlaps) for m, x in enumerate(row) if m != k)).high
    spectrum = [Bracket(max(length - spread, 0), length + spread) for length in lengths]
    return (spectrum + [Bracket(0, 0)] * size)[:size]


def _widened(spectrum: list[Bracket], amount: int) -> list[Bracket]:
    return [Bracket(low - amount, high + amount) for low, high in spectrum]


# The optimum.


class _Optimum:
    """The problem in integers, and what the witness proves of X*."""

    def __init__(self, proof: Any, bits: int) -> None:
        self.p = p = len(proof["S"])
        self.bits, self.F, self.G = bits, proof["F"], proof["G"]
        self.S = _integers(proof["S"], bits)
        self.lam = _integers(proof["lam"] if isinstance(proof["lam"], list) else [[proof["lam"]] * p] * p, bits)
        [[self.tau, self.floor]] = _integers([[proof["tau"], proof["floor"]]], bits)
        self.norm_of_s = _root(sum(x * x for row in self.S for x in row))

        squares = [max(abs(self.S[i][i]), self.floor, self.lam[i][i] + self.tau) for i in range(p)]
        largest_entry = max(abs(x) for row in self.S for x in row)
        stand_in = min(filter(None, squares), default=largest_entry or 1 << bits)
        self.d_squared = [square or stand_in for square in squares]

        self.center = [[0] * p for _ in range(p)]
        self.entries = [[Bracket(0, 0)] * p for _ in range(p)]
        self.radius_squared = 0
        self.components = [self._locate(members) for members in self._split()]

    def _split(self) -> Iterator[list[int]]:
        """Yield the components (step 1)."""
        unseen = list(range(self.p))
        while unseen:
            members = [unseen.pop()]
            for i in members:
                members += [j for j in unseen if abs(self.S[i][j]) > self.lam[i][j]]
                unseen = [j for j in unseen if abs(self.S[i][j]) <= self.lam[i][j]]
            yield members

    def _locate(self, members: list[int]) -> tuple[list[int], int, int]:
        """Fill in one component. Return its members, its gap, and a bound on ``||X - X*||`` there."""
        S, lam, tau, floor = self.S, self.lam, self.tau, self.floor
        cones, duals = (self._product(factor, members) for factor in (self.F, self.G))
        # No row of X* - floor I is longer than that of S. By stationarity |Z*_ij| <= share_i + share_j,
        # so lowering a weight to no less than that sum leaves X* as it is.
        row_length = {i: _root(sum(S[i][j] ** 2 for j in members)).high for i in members}
        share = {i: 2 * row_length[i] + (floor + tau + lam[i][i]) // 2 for i in members}

        misfit = slack = 0  # ||X - Y||^2 and the slack of step 2.
        rooms = []
        for (a, i), (b, j) in product(enumerate(members), repeat=2):
            cone, w = cones[a][b], duals[a][b]
            x = cone + floor * (i == j)
            shifted = S[i][j] - tau * (i == j) + w
            if i == j and cone == 0:  # Raising W_ii keeps W PSD, and costs nothing against a zero row.
                shifted = max(shifted, x + lam[i][i])
            z = max(-lam[i][j], min(shifted, lam[i][j]))
            y = shifted - z
            weight = min(lam[i][j], max(share[i] + share[j], abs(z)))
            misfit += (x - y) ** 2
            slack += weight * abs(x) - z * x + w * cone
            self.center[i][j] = (x + y) // 2  # Exact, as are all halves and quarters: see `_unit`.
            rooms.append((i, j, weight - abs(z)))
        gap = misfit // 2 + slack
        radius_squared = misfit // 4 + slack
        self.radius_squared += radius_squared

        # An entry off the diagonal stands twice, both in the ball (step 2) and in the sum of step 3.
        reach = {1: _root(radius_squared).high, 2: _root(radius_squared // 2).high}
        for i, j, room in rooms:
            copies = 1 if i == j else 2
            low, high = self.center[i][j] - reach[copies], self.center[i][j] + reach[copies]
            if room > 0:
                largest = -(-gap // (copies * room))
                low, high = max(low, -largest), min(high, largest)
            self.entries[i][j] = Bracket(max(low, floor) if i == j else low, high)
        return members, gap, _root(misfit // 4).high + reach[1]

    def _product(self, factor: Rows, members: list[int]) -> Rows:
        rows = [list(row) for row in zip(*_columns(factor, members))]
        return _gram(rows or [[] for _ in members], self.bits)

    def spectrum(self) -> list[Bracket]:
        """Bracket the eigenvalues of ``X* - floor I``, largest first."""
        lows, highs = [], []
        for members, gap, distance in self.components:
            primal, dual = (_gram_spectrum(_columns(f, members), len(members), self.bits) for f in (self.F, self.G))
            # In step 3, <W, P> is at least the k-th largest eigenvalue of P times the sum of the k smallest of W.
            sums = accumulate(low for low, _ in reversed(dual))
            for (low, high), total in zip(_widened(primal, distance), sums):
                lows.append(max(low, 0))
                highs.append(min(high, -(-gap // total)) if total > 0 else high)
        return list(map(Bracket, sorted(lows, reverse=True), sorted(highs, reverse=True)))

    def magnitude(self, i: int, j: int) -> Bracket:
        """Bracket ``|X*_ij|``."""
        low, high = self.entries[i][j]
        return Bracket(max(low, -high, 0), max(high, -low))

    def above(self, value: int, share: Fraction, i: int, j: int) -> bool:
        """Tell whether ``value > share d_i d_j``."""
        scale_squared = self.d_squared[i] * self.d_squared[j]
        return value > 0 and bool((value * share.denominator) ** 2 > share.numerator**2 * scale_squared)

    def rank(self, spectrum: list[Bracket], gamma: Fraction, negligible: Fraction) -> Bracket:
        """Bracket the rank of a matrix, given the eigenvalues of it less ``floor I``."""
        largest = spectrum[0]
        surely_zero = largest.high <= negligible * max(self.norm_of_s.low, self.floor)
        surely_not_zero = largest.low > negligible * max(self.norm_of_s.high, self.floor)
        fewest = 1 + sum(value.low > gamma * largest.high for value in spectrum[1:])
        most = sum(value.high > gamma * max(largest.low, 0) for value in spectrum)
        return Bracket(fewest if surely_not_zero else 0, 0 if surely_zero else most)


# The claims. Each function returns the verdicts that are proven: none, or one. C stands for the box of
# matrices within h of it in every entry, and h is zero unless it was printed.


def _proven(*, passes: bool, fails: bool) -> set[str]:
    return {verdict for verdict, holds in (("pass", passes), ("fail", fails)) if holds}


def _distance(optimum: _Optimum, C: Rows, h: int, tol: Fraction) -> tuple[Bracket, Bracket]:
    """Bracket the distance from the box to X*, and the distance that is allowed."""
    radius = _root(optimum.radius_squared).high
    offsets = (max(abs(c - m) - h, 0) for row, middle in zip(C, optimum.center) for c, m in zip(row, middle))
    offset = _root(sum(x * x for x in offsets))
    center = _root(sum(x * x for row in optimum.center for x in row))
    least = max(center.low - radius, Fraction(optimum.norm_of_s.low, 1000))
    most = max(center.high + radius, Fraction(optimum.norm_of_s.high, 1000))
    return Bracket(max(offset.low - radius, 0), offset.high + radius), Bracket(tol * least, tol * most)


def _entries(optimum: _Optimum, C: Rows, h: int, entry_tol: Fraction) -> set[str]:
    passes, fails = True, False
    for i, j in product(range(optimum.p), repeat=2):
        low, high = optimum.entries[i][j]
        passes &= not optimum.above(max(C[i][j] - low, high - C[i][j]) - h, entry_tol, i, j)
        fails |= optimum.above(max(C[i][j] - high, low - C[i][j]) - h, entry_tol, i, j)
    return _proven(passes=passes, fails=fails)


def _support(optimum: _Optimum, C: Rows, h: int, cutoff: Fraction) -> set[str]:
    passes, fails, tenth = True, False, cutoff / 10
    for i, j in product(range(optimum.p), repeat=2):
        least, most = optimum.magnitude(i, j)
        if optimum.above(abs(C[i][j]) - h, cutoff, i, j):  # C_ij is large, so X*_ij must not be small.
            passes &= optimum.above(least, tenth, i, j)
            fails |= not optimum.above(most, tenth, i, j)
        if not optimum.above(abs(C[i][j]) + h, tenth, i, j):  # C_ij is small, so X*_ij must not be large.
            passes &= not optimum.above(most, cutoff, i, j)
            fails |= optimum.above(least, cutoff, i, j)
    return _proven(passes=passes, fails=fails)


class _Shape(NamedTuple):
    """What holds of every matrix M in a box."""

    spectrum: list[Bracket]  # Of (M + M^T) / 2 - floor I.
    skew: Bracket  # max |M_ij - M_ji|
    size: Bracket  # The largest singular value.


def _shapes(optimum: _Optimum, C: Rows, h: int, witness: Any) -> tuple[_Shape, _Shape]:
    """Use a guess ``H H^T - shift I`` to describe the nearest matrix in C's box, and then the whole box."""
    p, bits, cells = optimum.p, optimum.bits, list(product(range(optimum.p), repeat=2))
    [[shift]] = _integers([[witness["shift"]]], bits)
    guess = _gram(witness["H"], bits)
    for i in range(p):
        guess[i][i] -= shift
    of_product = _gram_spectrum(_columns(witness["H"], list(range(p))), p, bits)
    of_guess = [Bracket(low - shift, high - shift) for low, high in of_product]

    def shape(M: Rows, h: int) -> _Shape:
        misfit = _root(sum(((M[i][j] + M[j][i]) // 2 - guess[i][j]) ** 2 for i, j in cells)).high
        spectrum = _widened(of_guess, misfit + p * h)  # Entries of at most h have a norm of at most p h.
        differences = [abs(M[i][j] - M[j][i]) for i, j in cells]
        skew_norm = _root(sum((x // 2) ** 2 for x in differences)).high
        size = Bracket(
            max(spectrum[0].low, -spectrum[-1].high, 0), max(spectrum[0].high, -spectrum[-1].low) + skew_norm
        )
        above_floor = [Bracket(low - optimum.floor, high - optimum.floor) for low, high in spectrum]
        return _Shape(above_floor, Bracket(max(differences) - 2 * h, max(differences) + 2 * h), size)

    member = [[max(c - h, min(g, c + h)) for c, g in zip(*rows)] for rows in zip(C, guess)]
    return shape(member, 0), shape(C, h)


def _psd(optimum: _Optimum, member: _Shape, box: _Shape) -> set[str]:
    small_defect = max(member.skew.high, -member.spectrum[-1].low) <= PSD_SHARE * member.size.low
    only_noise = optimum.floor == 0 and member.size.high <= PSD_SHARE * optimum.norm_of_s.low
    large_defect = max(box.skew.low, -box.spectrum[-1].high) > PSD_SHARE * box.size.high
    more_than_noise = optimum.floor > 0 or box.size.low > PSD_SHARE * optimum.norm_of_s.high
    return _proven(passes=small_defect or only_noise, fails=large_defect and more_than_noise)


def _rank(optimum: _Optimum, ours: list[Bracket], member: _Shape, box: _Shape, gamma: Fraction) -> set[str]:
    def large(spectrum: list[Bracket]) -> Bracket:
        return optimum.rank(spectrum, gamma, NEGLIGIBLE_IN_CLAIM)

    def not_small(spectrum: list[Bracket]) -> Bracket:
        return optimum.rank(spectrum, gamma / 10, NEGLIGIBLE_IN_CLAIM / 10)

    not_too_high = large(member.spectrum).high <= not_small(ours).low
    not_too_low = large(ours).high <= not_small(member.spectrum).low
    too_high = large(box.spectrum).low > not_small(ours).high
    too_low = large(ours).low > not_small(box.spectrum).high
    return _proven(passes=not_too_high and not_too_low, fails=too_high or too_low)


# The whole proof.


def _half_unit(proof: Any) -> float:
    return 0.0 if proof.get("decimals") is None else float(f"5e-{int(proof['decimals']) + 1}")


def _unit(proof: Any) -> int:
    """Return enough bits for every number and product, and 64 more, so that halving is exact and roots are fine."""
    spectra = proof.get("spectra", [])
    scalars = [proof["tau"], proof["floor"], _half_unit(proof), *(witness["shift"] for witness in spectra)]
    lam = proof["lam"] if isinstance(proof["lam"], list) else [[proof["lam"]]]
    data = [proof["S"], lam, proof.get("candidate", []), [scalars]]
    factors = [proof["F"], proof["G"], *(witness["H"] for witness in spectra)]
    return 64 + max(*map(_bits, data), *(2 * _bits(factor) for factor in factors))


def _check_structure(proof: Any) -> tuple[bool, list[str]]:
    optimum = _Optimum(proof, _unit(proof))
    fewest, most = map(int, proof["rank"])
    rank = optimum.rank(optimum.spectrum(), Fraction(proof["gamma"]), NEGLIGIBLE_IN_STRUCTURE)
    rank_holds = fewest <= rank.low and rank.high <= most
    pattern_holds, cutoff = True, Fraction(proof["cutoff"])
    for i, j in product(range(optimum.p), repeat=2):
        if proof["pattern"][i][j] == "1":
            pattern_holds &= optimum.above(optimum.magnitude(i, j).low, cutoff, i, j)
        if proof["pattern"][i][j] == "0":
            pattern_holds &= not optimum.above(optimum.magnitude(i, j).high, cutoff, i, j)
    nonzeros, zeros, undecided = map("".join(proof["pattern"]).count, "10?")
    return rank_holds and pattern_holds, [
        _line(f"{fewest} <= rank <= {most}", rank_holds),
        _line(f"{nonzeros} non-zeros and {zeros} zeros, leaving {undecided} open", pattern_holds),
    ]


def _check_claims(proof: Any) -> tuple[bool, list[str]]:
    claims = proof.get("claims", {"distance": proof["verdict"]})
    if any(x in NOT_FINITE for row in proof["candidate"] for x in row):
        proven, lines = {name: {"fail"} for name in claims}, ["The candidate holds NaN or infinity."]
    else:
        proven, lines = _judge(proof, set(claims))
    settled = {name: verdict == "inconclusive" or verdict in proven[name] for name, verdict in claims.items()}
    verdicts = set(claims.values())
    follows = verdicts == {"pass"} if proof["verdict"] == "pass" else "fail" in verdicts
    if "claims" in proof:
        lines += [_line(f"{name}: {verdict}", settled[name]) for name, verdict in claims.items()]
    return follows and all(settled.values()), lines


def _judge(proof: Any, names: set[str]) -> tuple[dict[str, set[str]], list[str]]:
    """Return the proven verdicts on the named claims, and the brackets of the distance in words."""
    bits = _unit(proof)
    optimum = _Optimum(proof, bits)
    C = _integers(proof["candidate"], bits)
    [[h]] = _integers([[_half_unit(proof)]], bits)

    distance, allowed = _distance(optimum, C, h, Fraction(proof["tol"]))
    proven: dict[str, set[str]] = {"psd": set(), "rank": set()}
    proven["distance"] = _proven(passes=distance.high <= allowed.low, fails=distance.low > allowed.high)
    if "entries" in names:
        proven["entries"] = _entries(optimum, C, h, Fraction(proof["entry_tol"]))
    if "support" in names:
        proven["support"] = _support(optimum, C, h, Fraction(proof["cutoff"]))
    ours = optimum.spectrum() if "rank" in names else []
    for witness in proof.get("spectra", []):
        member, box = _shapes(optimum, C, h, witness)
        proven["psd"] |= _psd(optimum, member, box)
        if "rank" in names:
            proven["rank"] |= _rank(optimum, ours, member, box, Fraction(proof["gamma"]))
    return proven, [
        _between(distance, "||candidate - optimum||", bits),
        _between(allowed, "tol max(||optimum||, ||S|| / 1000)", bits),
    ]


def _between(bracket: Bracket, name: str, bits: int) -> str:
    low, high = (Fraction(end, 1 << bits) for end in bracket)
    lower = Context(6, ROUND_FLOOR).divide(low.numerator, low.denominator)
    upper = Context(6, ROUND_CEILING).divide(high.numerator, high.denominator)
    return f"  {lower:g} <= {name} <= {upper:g}"


def _line(text: str, holds: bool) -> str:
    return f"  {text}" if holds else f"  NOT PROVEN: {text}"


def check(proof: Any) -> tuple[bool, str]:
    """Return whether a parsed proof establishes all that it states, and that statement in words."""
    _validate(proof)
    verdict = proof["verdict"]
    holds, lines = _check_structure(proof) if verdict == "structure" else _check_claims(proof)
    about = f"p = {len(proof['S'])}, lam = {'weights' if isinstance(proof['lam'], list) else proof['lam']}"
    for key in ("tau", "floor", "tol", "entry_tol", "cutoff", "gamma"):
        about += f", {key} = {proof[key]}" if key in proof else ""
    about += f", printed to {int(proof['decimals'])} decimals" if _half_unit(proof) else ""
    outcome = f"PROVEN exactly: {verdict} ({about})" if holds else f"NOT PROVEN: the claim '{verdict}' ({about})"
    return holds, "\n".join([outcome, *lines])


if __name__ == "__main__":
    try:
        _require(len(sys.argv) == 2, "usage: python exact.py PROOF.json")
        accepted, statement = check(load(sys.argv[1]))
    except UnreadableProofError as refusal:
        print(f"error: {refusal}", file=sys.stderr)
        sys.exit(2)
    print(statement)
    sys.exit(0 if accepted else 1)
