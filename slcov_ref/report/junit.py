"""A cross-check as JUnit XML."""

from pathlib import Path
from xml.etree import ElementTree

from slcov_ref.atomic import write_text
from slcov_ref.display import printable
from slcov_ref.testing.crosscheck import CrosscheckReport


def write_junit(path: str | Path, report: CrosscheckReport) -> None:
    """Write one test case for each result.

    A wrong answer is a failure. Anything else short of a pass is an error, so that CI never shows an
    unproven case as green.

    Parameters
    ----------
    path : str or Path
    report : CrosscheckReport
    """
    total, failures = len(report.results), report.counts.get("fail", 0)
    errors = total - failures - report.counts.get("pass", 0)
    counts = {"tests": str(total), "failures": str(failures), "errors": str(errors)}
    root = ElementTree.Element("testsuites", counts)
    suite = ElementTree.SubElement(root, "testsuite", counts, name="slcov crosscheck")
    replays = {small.name: small.replay for small in report.shrunk}
    for result in report.results:
        name = printable(result.name)
        case = ElementTree.SubElement(
            suite, "testcase", classname=f"slcov.{name.split('/')[0]}", name=name, time=f"{result.seconds:.3f}"
        )
        if result.outcome != "pass":
            tag = "failure" if result.outcome == "fail" else "error"
            element = ElementTree.SubElement(case, tag, type=result.outcome, message=printable(result.detail))
            element.text = printable(replays.get(result.name) or result.detail)
    ElementTree.indent(root)
    write_text(path, ElementTree.tostring(root, encoding="unicode", xml_declaration=True) + "\n")
