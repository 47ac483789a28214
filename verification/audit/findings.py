"""The record that each check of a claim returns."""

from typing import Any

PROOF, EXACT, SIMULATION = "proof, tested", "exact counterexample", "simulation"
Finding = dict[str, Any]


def finding(
    title: str,
    evidence: str,
    *,
    statement: str,
    method: str,
    numbers: str,
    as_stated: bool,
    correction: tuple[str, bool] | None = None,
) -> Finding:
    """Compute a verdict: the statement holds, or else its ``correction`` does, or it fails."""
    corrected = not as_stated and correction is not None and correction[1]
    return {
        "title": title,
        "evidence": evidence,
        "verdict": "holds" if as_stated else "holds as corrected" if corrected else "fails",
        "statement": statement,
        "method": method,
        "numbers": numbers,
        "correction": correction[0] if correction and corrected else None,
    }
