import os
import re
import warnings
from importlib.metadata import version as installed_version
from pathlib import Path

project = "skmuap"
release = installed_version("skmuap")
copyright = "the skmuap developers"

extensions = [
    "matplotlib.sphinxext.plot_directive",
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
    "sphinxarg.ext",
]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates"]
html_theme = "furo"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
myst_heading_anchors = 3
# It would turn the two hyphens of a flag into a dash.
smartquotes = False

# The reference lists each module's __all__.
autosummary_ignore_module_all = False
# Some file systems cannot tell this class's page from that of the function benchmark.
autosummary_filename_map = {
    "skmuap.model_selection.Benchmark": "skmuap.model_selection.Benchmark-class"
}
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
numpydoc_show_class_members = False

plot_formats = [("png", 100)]
plot_include_source = True
plot_html_show_formats = plot_html_show_source_link = False

sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py",
    "within_subsection_order": "FileNameSortKey",
    "doc_module": ("skmuap",),
    "backreferences_dir": "reference/examples",
    "capture_repr": (),
    "download_all_examples": False,
    "remove_config_comments": True,
    "thumbnail_size": (480, 300),
    "write_computation_times": False,
}

# A warning in an example's output would otherwise show the folders of whoever built the manual.
warnings.formatwarning = lambda message, category, *_: f"{category.__name__}: {message}\n"


def _only_our_members(app, what, name, member, skip, options):
    """Skip what scikit-learn and Dask define or generate. Their text links into their manuals."""
    function = getattr(member, "fget", None) or getattr(member, "func", member)
    is_ours = (getattr(function, "__module__", None) or "").startswith("skmuap")
    return skip or not is_ours or bool(re.fullmatch(r"set_\w+_request", name))


def _link_to_the_gallery(app, page, source):
    """Pages link to an example's script, which works in a clone. Here, link to its output."""
    gallery = Path(os.path.relpath("gallery", Path(page).parent)).as_posix()
    link = r"\]\((?:\.\./)+examples/(\d_\w+/\w+)\.py\)"
    source[0] = re.sub(link, rf"]({gallery}/\1.rst)", source[0])
    source[0] = source[0].replace("](../examples)", "](gallery/index.rst)")


def setup(app):
    app.connect("autodoc-skip-member", _only_our_members)
    app.connect("source-read", _link_to_the_gallery)
