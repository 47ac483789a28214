"""The sidebar, read from the tables of ``index.md``."""

import re

HEADING = re.compile(r"^## (.+)$", re.MULTILINE)
ROW = re.compile(r"^\| \[[^]]+\]\(([\w-]+)\.md\) \|", re.MULTILINE)


def sections(index: str) -> dict[str, list[str]]:
    """Return, for each heading that has a table of pages, the pages in its first column."""
    _, *parts = HEADING.split(index)
    found = {heading: ROW.findall(body) for heading, body in zip(parts[::2], parts[1::2])}
    return {heading: pages for heading, pages in found.items() if pages}


def toctree(pages: list[str], *options: str) -> str:
    """Return the MyST directive that makes ``pages`` the children of a page."""
    return "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])
