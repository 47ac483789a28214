"""The record that each check of a claim returns, and the rule that turns checks into a verdict."""

from typing import Any, NamedTuple

PROOF, EXACT, COMPUTED, SIMULATION = "proof, tested", "exact counterexample", "floating point", "simulation"
HOLDS, CORRECTED, CONSISTENT = "holds", "holds as corrected", "consistent"
FAILS, UNDECIDED, OBSERVATION = "fails", "undecided", "observation"
Finding = dict[str, Any]


class Control(NamedTuple):
    """A nearby false claim, or broken input, and what the finding's own test made of it."""

    claim: str
    numbers: str
    rejected: bool


def finding(
    title: str,
    evidence: str,
    *,
    statement: str,
    method: str,
    numbers: str,
    as_stated: bool | None,
    correction: tuple[str, bool] | None = None,
    control: Control | None = None,
    positive: str | None = None,
) -> Finding:
    """Compute a verdict: the statement holds, or else its ``correction`` does, or it fails.

    ``as_stated`` is None where the test cannot tell. A test that passes counts only if it rejects its
    ``control``; otherwise the verdict is "undecided". A simulation is at best "consistent" with a claim,
    and ``positive`` gives other words for that.
    """
    corrected = as_stated is not None and not as_stated and correction is not None and correction[1]
    if as_stated is not None and not as_stated and not corrected:
        verdict, control = FAILS, None
    elif as_stated is None or control is None or not control.rejected:
        verdict = UNDECIDED
    elif corrected:
        verdict = CORRECTED
    else:
        verdict = positive or (CONSISTENT if evidence == SIMULATION else HOLDS)
    return observation(title, evidence, statement=statement, method=method, numbers=numbers) | {
        "verdict": verdict,
        "correction": correction[0] if correction and verdict == CORRECTED else None,
        "control": {"claim": control.claim, "rejected": bool(control.rejected)} if control else None,
        "control_numbers": control.numbers if control else None,
    }


def observation(title: str, evidence: str, *, statement: str, method: str, numbers: str) -> Finding:
    """Record something that a reader should know, but that is no verdict on a claim of the paper."""
    return {
        "title": title,
        "evidence": evidence,
        "verdict": OBSERVATION,
        "statement": statement,
        "method": method,
        "numbers": numbers,
        "correction": None,
        "control": None,
        "control_numbers": None,
    }
