"""The site's settings. `make docs` builds it, with no network."""

import sys
from pathlib import Path

import qsim_dpc

sys.path.insert(0, str(Path(__file__).parent / "_build_tools"))

project, release = "qsim-dpc", qsim_dpc.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "generated_reference",
    "offline_mathematics",
]
exclude_patterns = ["_build_tools"]
templates_path = ["_build_tools"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes_action = "D"  # dashes alone

default_role = "py:obj"
add_module_names = False
autodoc_typehints = "none"  # the docstrings say what each argument takes
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True}
napoleon_use_ivar = True
python_maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"
html_show_copyright = False
html_copy_source = False


def setup(app):
    from pygments.lexers.special import TextLexer

    app.add_lexer("output", TextLexer)
