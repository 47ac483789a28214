"""Does a proof that holds establish what a CI job expects? A proof may be of a fail, or of an eased claim."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from slcov_ref.checks.question import Question, as_claims
from slcov_ref.errors import InputError

# For each claim, its tolerance: a pass at a smaller one, or a fail at a larger one, implies the same verdict.
TOLERANCES = {"distance": "tol", "entries": "entry_tol"}
# These move both sides of a claim, so no other value implies it.
BORDERS = {"support": "cutoff", "rank": "gamma"}


@dataclass(frozen=True)
class Expectation:
    """The verdict that `verify` would have to give, with these arguments.

    Attributes
    ----------
    verdict : {"pass", "fail"}
    tol : float or None
        None accepts the proof's own. A number also refuses a printed candidate, unless ``decimals`` allows it.
    require : tuple of str
        If empty, any claim of the proof can establish a "fail".
    decimals : int or None
    entry_tol, cutoff, gamma : float or None
        None stands for the default of `verify` in a required claim, and for the proof's own in any other.
    """

    verdict: str = "pass"
    tol: float | None = None
    require: tuple[str, ...] = ()
    decimals: int | None = None
    entry_tol: float | None = None
    cutoff: float | None = None
    gamma: float | None = None

    def __post_init__(self) -> None:
        if self.verdict not in ("pass", "fail"):
            raise InputError(f"the expected verdict must be 'pass' or 'fail', got {self.verdict!r}")
        self.__dict__["require"] = as_claims(self.require)
        self._question()  # It validates the rest.

    def unmet(self, proof: dict[str, Any]) -> list[str]:
        """Return the reasons why a proof, which the exact checker has accepted, does not establish this."""
        if proof["verdict"] != self.verdict:
            return [f"the proof is of '{proof['verdict']}', and '{self.verdict}' was expected"]
        claims = claims_of(proof)
        names = ("distance", *self.require)
        if self.verdict == "fail" and not self.require:
            names = tuple(claims)
        by_claim = [list(self._objections(name, proof)) for name in names]
        if self.verdict == "fail" and not all(by_claim):  # One failed claim is enough.
            by_claim = []
        return [*self._objections_to_digits(proof), *(reason for reasons in by_claim for reason in reasons)]

    def _question(self) -> Question:
        names = ("tol", "decimals", "entry_tol", "cutoff", "gamma")
        given = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        return replace(Question(tol=1.0), **given)

    def _objections(self, name: str, proof: dict[str, Any]) -> Iterator[str]:
        found = claims_of(proof).get(name)
        if found != self.verdict:
            yield f"the proof says nothing of '{name}'" if found is None else f"in the proof, '{name}' is '{found}'"
            return
        setting = TOLERANCES.get(name) or BORDERS.get(name)
        if setting is None or (getattr(self, setting) is None and name not in self.require):
            return
        theirs, ours = proof[setting], getattr(self._question(), setting)
        if not (self._implies(theirs, ours) if name in TOLERANCES else theirs == ours):
            yield f"the proof's {setting} is {theirs:g}, which does not imply a {self.verdict} at {ours:g}"

    def _objections_to_digits(self, proof: dict[str, Any]) -> Iterator[str]:
        if self.tol is None and self.decimals is None:
            return
        # Fewer decimals make a wider box, which acts as a larger tolerance.
        theirs, ours = (-math.inf if count is None else -count for count in (proof.get("decimals"), self.decimals))
        if not self._implies(theirs, ours):
            read_as = [f"printed to {-width:g} decimals" if width > -math.inf else "exact" for width in (theirs, ours)]
            yield f"the proof takes the candidate as {read_as[0]}, not as {read_as[1]}; see --decimals"

    def _implies(self, theirs: float, ours: float) -> bool:
        return theirs <= ours if self.verdict == "pass" else theirs >= ours


def claims_of(proof: dict[str, Any]) -> dict[str, str]:
    """Return the verdict that a well-formed proof states on each claim; a proof of structure has none."""
    if proof["verdict"] == "structure":
        return {}
    return dict(proof.get("claims", {"distance": proof["verdict"]}))
