"""Run someone's solver as a child process: no shell, a time limit, and nothing left running."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import IO

import numpy as np

from slcov_ref.errors import InputError
from slcov_ref.inputs import as_number
from slcov_ref.linalg import Array

MAX_LOG_BYTES = 2**26


class NoAnswerError(Exception):
    """The solver gave nothing to judge; ``outcome`` is "crash", "timeout" or "malformed"."""

    def __init__(self, outcome: str, detail: str) -> None:
        super().__init__(detail)
        self.outcome = outcome


class Program:
    """An outside solver, callable as ``f(S, lam, tau)``.

    Parameters
    ----------
    command : str
        Split as a POSIX shell would, but run without one. ``{input}`` and ``{output}`` become the
        paths of CSV files for S and the answer; ``{lam}`` and ``{tau}`` become numbers.
    time_limit : float
        Seconds for each call, after which the process and its process group are ended.
    """

    def __init__(self, command: str, time_limit: float = 60.0) -> None:
        try:
            self._words = shlex.split(command)
        except ValueError as error:
            raise InputError(f"cannot split the command: {error}") from error
        if "{input}" not in command or "{output}" not in command:
            raise InputError("the command must hold {input} and {output}, as in 'prog {input} {output} {lam} {tau}'")
        if shutil.which(self._words[0]) is None:
            raise InputError(f"the program {self._words[0]!r} is not found, or is not executable")
        self.time_limit = as_number(time_limit, "time_limit", positive=True)
        self.flags = ["--command", command]
        self._running: set[subprocess.Popen[bytes]] = set()

    @classmethod
    def from_function(cls, target: str, time_limit: float = 60.0) -> "Program":
        """Run ``module:function`` or ``file.py:function`` in a new Python process for each call."""
        if not re.fullmatch(r".+:\w+", target):
            raise InputError(f"a solver is named as module:function or file.py:function, got {target!r}")
        words = [sys.executable, "-P", str(Path(__file__).with_name("_call_function.py")), target]
        program = cls(shlex.join(words) + " {input} {output} {lam} {tau}", time_limit)
        program.flags = ["--solver", target]
        return program

    def __call__(self, S: Array, lam: float, tau: float) -> Array:
        """Return the program's answer, or raise `NoAnswerError`."""
        with tempfile.TemporaryDirectory(prefix="slcov-", ignore_cleanup_errors=True) as folder:
            source, output = Path(folder, "input.csv"), Path(folder, "output.csv")
            np.savetxt(source, S, fmt="%.17g", delimiter=",")
            values = {"input": str(source), "output": str(output), "lam": repr(float(lam)), "tau": repr(float(tau))}
            words = [re.sub(r"\{(input|output|lam|tau)\}", lambda m: values[m[1]], word) for word in self._words]
            with tempfile.TemporaryFile() as log:
                self._run(words, log)
            return _read_answer(output, len(S))

    def end_all(self) -> None:
        """End whatever is still running, as after an interrupt."""
        for process in list(self._running):
            _end(process)

    def _run(self, words: list[str], log: IO[bytes]) -> None:
        try:
            process = subprocess.Popen(words, stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True)
        except OSError as error:
            raise NoAnswerError("crash", f"could not start: {error}") from error
        self._running.add(process)
        try:
            remaining = self.time_limit
            while process.poll() is None:
                if remaining <= 0:
                    raise NoAnswerError("timeout", f"no answer within {self.time_limit:g} s")
                if os.fstat(log.fileno()).st_size > MAX_LOG_BYTES:
                    raise NoAnswerError("crash", f"ended after printing more than {MAX_LOG_BYTES >> 20} MiB")
                with suppress(subprocess.TimeoutExpired):
                    process.wait(min(remaining, 0.1))
                remaining -= 0.1
        finally:
            _end(process)
            self._running.discard(process)
        if code := process.returncode:
            log.seek(max(os.fstat(log.fileno()).st_size - 400, 0))
            last_lines = " | ".join(map(str.strip, log.read(400).decode(errors="replace").strip().splitlines()[-2:]))
            raise NoAnswerError("crash", f"{f'signal {-code}' if code < 0 else f'exit status {code}'}: {last_lines}")


def _end(process: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError):
        if sys.platform != "win32":
            os.killpg(process.pid, signal.SIGKILL)
        process.kill()
    process.wait()


def _read_answer(path: Path, size: int) -> Array:
    if not path.is_file():
        raise NoAnswerError("malformed", "no output file was written")
    if path.stat().st_size > 400 * size**2 + 4096:
        raise NoAnswerError("malformed", f"the output is far too long for a {size} x {size} matrix")
    try:
        text = path.read_text(encoding="utf-8-sig", errors="replace").replace("NA", "nan")
        return np.array([[float(cell) for cell in line.split(",")] for line in text.splitlines() if line.strip()])
    except (OSError, ValueError) as error:
        raise NoAnswerError("malformed", f"the output is not plain CSV of numbers: {str(error)[:160]}") from error
