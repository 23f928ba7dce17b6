"""Sphinx's settings for the book. `book.py` puts this folder beside the pages."""

from batchlab.publish import import_validator_quickly

import_validator_quickly()

project = html_title = "batchlab"
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "batchlab.publish.site.search_text",
]
html_theme = "sphinx_book_theme"
html_theme_options = {
    "home_page_in_toc": True,
    "use_download_button": False,  # each lesson links to its notebook as it was run
    "use_fullscreen_button": False,
    "navbar_persistent": [],  # the contents bar has a search box already
    "footer_content_items": [],
}
html_static_path = ["static"]
html_css_files = ["book.css"]
html_context = {"default_mode": "light"}
html_copy_source = False
html_use_index = False
html_domain_indices = False
templates_path = ["templates"]
html_additional_pages = {"search": "search.html"}

autodoc_default_options = {
    "members": True,
    "inherited-members": "tuple, dict, BaseException, ValueError",
    "member-order": "bysource",
}
autodoc_preserve_defaults = True
napoleon_use_ivar = True
napoleon_use_rtype = False
default_role = "literal"
add_module_names = False
python_use_unqualified_type_names = True
maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"

nb_execution_mode = "off"
nb_merge_streams = True
myst_enable_extensions = ["amsmath", "dollarmath"]
myst_dmath_double_inline = True
myst_dmath_allow_digits = False  # so that "$5 or $6" is no formula
myst_heading_anchors = 3
myst_update_mathjax = False  # so that formulas inside HTML, as in a hint, are set too

# This build of MathJax is one file, and holds the outlines of its own fonts.
mathjax_path = "tex-svg-full.js"
mathjax3_config = {
    "options": {"enableMenu": False, "ignoreHtmlClass": "cell_output|ledger"},
}
