"""Configuration of the manual for Sphinx."""

import sklearn_ckm

project = "sklearn-ckm"
author = "the sklearn-ckm developers"
copyright = f"2026, {author}"
release = sklearn_ckm.__version__

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.doctest",
    "numpydoc",
    "sphinx_gallery.gen_gallery",
]
exclude_patterns = ["_build"]
default_role = "code"
html_theme = "furo"
autodoc_typehints = "none"
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "auto_examples",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
}
