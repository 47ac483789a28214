"""Settings of the site. ``make docs`` builds it into ``build/site``."""

import os
import sys
from importlib import import_module
from importlib.metadata import version as installed_version
from pathlib import Path

from numpydoc.xref import DEFAULT_LINKS

sys.path.insert(0, str(Path(__file__).parent))
os.environ.pop("MPLBACKEND", None)  # The notebooks choose their own, which shows figures in the page.

project = html_title = "slcov-ref"
author = "The slcov-ref authors"
release = installed_version("slcov-ref")

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
    "sitegen",
]
exclude_patterns = ["generated/notebooks"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # It would turn the two hyphens of a flag into a dash.
# Without "noundefined" a mistyped command is an error that the tests can see, and not just red text.
mathjax3_config = {"tex": {"packages": {"[-]": ["noundefined"]}}}

nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_in_temp = True
nb_execution_timeout = 120
nb_merge_streams = True

default_role = "py:obj"
autodoc_typehints = "none"  # The docstrings give the types, in the words of a user.
autodoc_member_order = "bysource"
autodoc_inherit_docstrings = False
autosummary_generate = False
numpydoc_show_class_members = False  # autodoc lists them.
numpydoc_class_members_toctree = False
numpydoc_xref_param_type = True
numpydoc_xref_ignore = "all"
# Only our own classes are links. By default, types such as bool lead to other sites, which needs a network.
numpydoc_xref_aliases = {name: name for name in DEFAULT_LINKS} | import_module("sitegen.api").class_paths()
toc_object_entries_show_parents = "hide"
add_module_names = False

html_theme = "furo"
html_show_copyright = False
html_copy_source = False
html_static_path = ["sitegen/site.css"]
html_css_files = ["site.css"]
