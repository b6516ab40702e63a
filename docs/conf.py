from importlib.metadata import version as installed_version

project = "skmuap"
release = installed_version("skmuap")
copyright = "the skmuap developers"

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
html_theme = "furo"
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "show-inheritance": True}
autodoc_inherit_docstrings = False
napoleon_use_ivar = True


def _skip_routing(app, what, name, obj, skip, options):
    """scikit-learn generates these methods, and their text links into its own manual."""
    return skip or (name.startswith("set_") and name.endswith("_request"))


def setup(app):
    app.connect("autodoc-skip-member", _skip_routing)
