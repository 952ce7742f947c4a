"""Sphinx's settings. The site loads nothing from a network."""

import whalemse

project = html_title = "whalemse"
release = whalemse.__version__
extensions = ["myst_parser", "manual.pages", "manual.equations"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # It would turn an option's two hyphens into a dash.

html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = html_use_index = False
# The summaries of search results are fetched, which browsers refuse for a page that is opened as a file.
html_show_search_summary = False
