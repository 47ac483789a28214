"""The gallery: each script of ``examples/`` as a page that the build runs, and as a notebook to download."""

import re
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"
KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
DOWNLOADS = (
    "Download this example as a {{download}}`notebook <../notebooks/{0}.ipynb>` "
    "or as a {{download}}`script <../../../examples/{0}.py>`."
)


def pages() -> dict[str, str]:
    """Return the text of each notebook, by file name."""
    import jupytext
    import nbformat

    found = {}
    for script in sorted(EXAMPLES.glob("*.py")):
        notebook = jupytext.read(script, fmt="py:percent")
        notebook.metadata = {"kernelspec": KERNEL}
        found[f"notebooks/{script.stem}.ipynb"] = nbformat.writes(notebook)
        title, introduction = notebook.cells[0].source.split("\n", 1)
        notebook.cells[0].source = f"{title}\n\n{DOWNLOADS.format(script.stem)}\n{introduction}"
        found[f"gallery/{script.stem}.ipynb"] = nbformat.writes(notebook)
    return found


def with_links_to_pages(markdown: str) -> str:
    """Point each link to a script of the gallery at the page that is made from it."""
    return re.sub(r"\]\(\.\./examples/(\w+)\.py\)", r"](generated/gallery/\1.ipynb)", markdown)
