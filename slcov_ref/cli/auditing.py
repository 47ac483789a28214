"""``slcov verify`` and ``slcov check``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from slcov_ref.checks import exact
from slcov_ref.checks.proof import check_proof_about, check_proof_size
from slcov_ref.cli.console import EXIT_CODES, check_outputs, progress, say, say_json
from slcov_ref.cli.crosschecking import crosscheck as crosscheck  # Programs import it from here.
from slcov_ref.cli.data import (
    AsJson,
    CandidateKey,
    DataFlags,
    Diagnose,
    MaxIter,
    Page,
    TimeLimit,
    Tol,
    describe,
    with_data_flags,
)
from slcov_ref.errors import InputError
from slcov_ref.files import write_proof
from slcov_ref.verify import verify as judge


@with_data_flags
def verify(
    data: Annotated[Path, Argument(help="Samples in rows, or S with --covariance.")],
    candidate: Annotated[Path, Argument(help="The matrix to judge.")],
    flags: DataFlags,
    tol: Tol = 1e-3,
    proof: Annotated[Path | None, Option(help="Write an exact proof of the verdict.")] = None,
    as_json: AsJson = False,
    page: Page = None,
    diagnose: Diagnose = True,
    max_iter: MaxIter = None,
    time_limit: TimeLimit = None,
    candidate_key: CandidateKey = None,
) -> int:
    """Prove that a matrix is, or is not, within tol of the optimum."""
    check_outputs([proof, page], [data, candidate, flags.weights])
    problem = flags.problem(flags.read_data(data))
    if proof:
        check_proof_size(problem)
    matrix = problem.align(flags.read_square(candidate, candidate_key))
    source, record = describe(data, problem)
    say(source, err=as_json)
    shown = progress("step {}: witness good to about {:.2g}")
    report = judge(problem, matrix, tol, diagnose=diagnose, max_iter=max_iter, time_limit=time_limit, progress=shown)
    if proof and report.verdict == "inconclusive":
        say("warning: an inconclusive verdict has no proof, so none was written", err=True)
    elif proof:
        write_proof(proof, report)
    if diagnose and report.verdict == "fail" and problem.p > 300:
        say(f"{report.headline()}; now diagnosing, which --no-diagnose skips", err=True)
    if page:
        from slcov_ref.report import write_html

        write_html(page, report, f"{source}; candidate {candidate}")
    if as_json:
        say_json(report.to_dict() | record)
    else:
        say(str(report))
    return EXIT_CODES[report.verdict]


@with_data_flags
def check(
    proof: Annotated[Path, Argument(help="A file from 'slcov verify --proof'.")],
    flags: DataFlags,
    data: Annotated[Path | None, Option(help="Confirm that the proof is about this DATA.")] = None,
    candidate: Annotated[Path | None, Option(help="Confirm that the proof is about this candidate.")] = None,
    as_json: AsJson = False,
    candidate_key: CandidateKey = None,
) -> int:
    """Prove a verdict again in exact arithmetic. Exits with 0 if the proof holds, be it of a pass or a fail."""
    if data is None and (candidate is not None or flags != DataFlags()):
        raise InputError("the candidate and the problem's flags are compared along with --data; give that too")
    try:
        document = exact.load(str(proof))
        holds, statement = exact.check(document)
    except exact.UnreadableProofError as error:
        raise InputError(str(error)) from error
    confirmed: list[str] = []
    if holds and data is not None:
        flags = replace(flags, floor=document["floor"]) if flags.floor is None else flags
        frame = flags.read_data(data)
        # Weights of another size are a mismatch to report, not bad input.
        lam = document["lam"] if frame.shape[1] == len(document["S"]) else 0.0
        problem = flags.problem(frame, lam=lam, tau=document["tau"])
        say(describe(data, problem)[0], err=True)
        matrix = None if candidate is None else flags.read_square(candidate, candidate_key)
        holds, statement = check_proof_about(document, problem, matrix)
        confirmed = [str(path) for path in (data, candidate) if path and holds]
    if as_json:
        say_json({"holds": holds, "verdict": document["verdict"], "statement": statement, "confirmed": confirmed})
    else:
        say(statement + (f"\nThe proof is about {' and '.join(confirmed)}." if confirmed else ""))
    return 0 if holds else 1
