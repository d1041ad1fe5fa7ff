"""Settings for Sphinx. The notebook is run in every build, and a broken link is an error."""

from pollux_py import __version__

project = "Pollux"
copyright = "The Pollux developers"
release = __version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
html_title = f"Pollux {release}"
html_show_sourcelink = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]

myst_heading_anchors = 3
highlight_language = "text"
nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_timeout = 600  # s; the first cell that runs a case may have to compile

autodoc_typehints = "none"  # the docstrings give the types
default_role = "code"
napoleon_use_ivar = True
napoleon_use_rtype = False
