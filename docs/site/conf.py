"""Sphinx's settings. `build.py` gathers the pages first."""

from gpubridge import __version__

project, release = "gpubridge", __version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
default_role = "literal"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
python_maximum_signature_line_length = 400
napoleon_use_rtype = False
napoleon_use_ivar = True
napoleon_custom_sections = [
    (group, "params_style")
    for group in ("Reading the graph", "Which paths count", "Sampling", "Long runs", "The result")
]
html_theme, html_title = "furo", "gpubridge"
html_show_copyright = html_copy_source = False
