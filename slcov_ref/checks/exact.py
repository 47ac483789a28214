"""Check a slcov proof in exact integer arithmetic: ``python exact.py PROOF.json``.

This file needs only the standard library, and can be copied anywhere. It exits with 0 if the proof
holds, 1 if it does not, and 2 if the file is not a proof that it can read.

X* minimises 1/2 ||X - S||^2 + sum lam_ij |X_ij| + tau tr X over X >= floor I (Frobenius norms).
"pass" claims ||candidate - X*|| <= tol max(||X*||, ||S|| / 1000), and "fail" claims the opposite.

For any F and G, X = floor I + F F^T is feasible and W = G G^T is a feasible multiplier. Take any
|Z_ij| <= lam_ij, and Y = S - tau I + W - Z. Primal and dual are both strongly convex, so
    ||X - X*||^2 + ||Y - X*||^2 <= 2 gap = ||X - Y||^2 + 2 slack,
    slack = sum (lam_ij |X_ij| - Z_ij X_ij) + <W, F F^T>.
By the parallelogram law, ||X + Y - 2 X*||^2 <= ||X - Y||^2 + 4 slack. The rest is the triangle inequality.
"""

import json
import math
import sys
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from operator import mul
from typing import Any

FORMAT, VERSION = "slcov-proof", 1
MAX_BYTES, MAX_VARIABLES = 128 * 2**20, 1000
KEYS = {"format", "version", "S", "lam", "tau", "floor", "candidate", "tol", "verdict", "F", "G"}
NOT_FINITE = ("nan", "inf", "-inf")
Rows = list[list[Any]]


class UnreadableProofError(ValueError):
    """The file is not a well-formed proof of a version that this checker knows."""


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
        _require(len(text) <= MAX_BYTES, f"it is larger than {MAX_BYTES >> 20} MiB")
        return json.loads(text, parse_int=float, object_pairs_hook=_unique)
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        raise UnreadableProofError(f"{path} is truncated, or is not JSON: {error}") from error
    except (OSError, ValueError) as error:
        raise UnreadableProofError(f"cannot read {path}: {error}") from error


def _is_number(value: Any) -> bool:
    return type(value) is float and math.isfinite(value)


def _validate(proof: Any) -> None:
    _require(isinstance(proof, dict) and proof.get("format") == FORMAT, "this is not a slcov proof")
    version = proof.get("version")
    _require(type(version) in (int, float), "the proof has no version number")
    _require(version == VERSION, f"this checker reads version {VERSION}; the proof needs a newer one")
    _require(set(proof) == KEYS, f"missing or unknown keys: {sorted(set(proof) ^ KEYS)}")
    _require(proof["verdict"] in ("pass", "fail"), "the verdict must be 'pass' or 'fail'")
    p = len(proof["S"]) if isinstance(proof["S"], list) else 0
    _require(0 < p <= MAX_VARIABLES, f"S must have 1 to {MAX_VARIABLES} rows")
    weighted = isinstance(proof["lam"], list)
    for key in ["tau", "floor", "tol"] + ["lam"] * (not weighted):
        _require(_is_number(proof[key]) and proof[key] >= 0, f"{key} must be a non-negative number")
    for key in ["S", "candidate", "F", "G"] + ["lam"] * weighted:
        rows = proof[key]
        _require(isinstance(rows, list) and all(isinstance(row, list) for row in rows), f"{key} is no matrix")
        _require(len(rows) == p, f"{key} must have {p} rows")
        width = min(len(rows[0]), p) if key in ("F", "G") else p
        _require(all(len(row) == width for row in rows), f"each row of {key} must have {width} entries")
        words = NOT_FINITE if key == "candidate" else ()
        _require(all(_is_number(x) or x in words for row in rows for x in row), f"{key} holds a non-number")
        if key in ("S", "lam"):
            _require(rows == [list(column) for column in zip(*rows)], f"{key} must be symmetric")
    _require(not weighted or min(map(min, proof["lam"])) >= 0, "lam must be non-negative")


def _bits(rows: Rows) -> int:
    """Return the number of binary places that the entries need."""
    return int(max((x.as_integer_ratio()[1].bit_length() - 1 for row in rows for x in row), default=0))


def _integers(rows: Rows, bits: int) -> Rows:
    return [[(n << bits) // d for n, d in map(float.as_integer_ratio, row)] for row in rows]


def _root(square: int) -> tuple[int, int]:
    """Bracket 1000 sqrt(square) by integers."""
    root = math.isqrt(1_000_000 * square)
    return root, root + (root * root < 1_000_000 * square)


def check(proof: Any) -> tuple[bool, str]:
    """Return whether a parsed proof establishes its verdict, and a statement of what was proven."""
    _validate(proof)
    p, verdict, weighted = len(proof["S"]), proof["verdict"], isinstance(proof["lam"], list)
    about = f"p = {p}, lam = {'weights' if weighted else proof['lam']}, tau = {proof['tau']}"
    about += f", floor = {proof['floor']}, tol = {proof['tol']}"
    outcome = {True: f"PROVEN exactly: {verdict} ({about})", False: f"NOT PROVEN: the claim '{verdict}' ({about})"}
    if any(x in NOT_FINITE for row in proof["candidate"] for x in row):
        return verdict == "fail", f"{outcome[verdict == 'fail']}\nThe candidate holds NaN or infinity."

    lam = proof["lam"] if weighted else [[proof["lam"]] * p] * p
    data = [proof["S"], lam, proof["candidate"], [[proof["tau"], proof["floor"]]]]
    half = max(32, *(_bits(rows) // 2 + 1 for rows in data), _bits(proof["F"]), _bits(proof["G"]))
    F, G = _integers(proof["F"], half), _integers(proof["G"], half)
    S, lam, C, [[tau, floor]] = (_integers(rows, 2 * half) for rows in data)  # All in units of 4^-half.

    spread = center = offset = size = 0  # 4 radius^2, ||2 centre||^2, ||2 C - 2 centre||^2, ||2 S||^2
    for i in range(p):
        for j in range(i + 1):
            on_diagonal, copies = i == j, 1 if i == j else 2
            cone, w = sum(map(mul, F[i], F[j])), sum(map(mul, G[i], G[j]))
            x, shifted = cone + floor * on_diagonal, S[i][j] - tau * on_diagonal + w
            if on_diagonal and cone == 0:  # Raising W_ii keeps W PSD, and costs nothing against a zero row.
                shifted = max(shifted, x + lam[i][i])
            z = max(-lam[i][j], min(shifted, lam[i][j]))
            y = shifted - z
            spread += copies * ((x - y) ** 2 + 4 * (lam[i][j] * abs(x) - z * x + w * cone))
            center += copies * (x + y) ** 2
            size += copies * (2 * S[i][j]) ** 2
            offset += (2 * C[i][j] - x - y) ** 2 + (copies - 1) * (2 * C[j][i] - x - y) ** 2

    radius = _root(spread)[1]
    lower, upper = max(_root(offset)[0] - radius, 0), _root(offset)[1] + radius
    least = max(_root(center)[0] - radius, _root(size)[0] // 1000)
    most = max(_root(center)[1] + radius, -(-_root(size)[1] // 1000))
    top, bottom = proof["tol"].as_integer_ratio()
    holds = upper * bottom <= top * least if verdict == "pass" else lower * bottom > top * most

    down, up, unit = Context(6, ROUND_FLOOR).divide, Context(6, ROUND_CEILING).divide, 2000 << 2 * half
    return holds, (
        f"{outcome[holds]}\n"
        f"  {down(lower, unit):g} <= ||candidate - optimum|| <= {up(upper, unit):g}\n"
        f"  {down(top * least, bottom * unit):g} <= tol max(||optimum||, ||S|| / 1000)"
        f" <= {up(top * most, bottom * unit):g}"
    )


if __name__ == "__main__":
    try:
        _require(len(sys.argv) == 2, "usage: python exact.py PROOF.json")
        accepted, statement = check(load(sys.argv[1]))
    except UnreadableProofError as refusal:
        print(f"error: {refusal}", file=sys.stderr)
        sys.exit(2)
    print(statement)
    sys.exit(0 if accepted else 1)
