"""The manual as a site: `python3 build_scripts/bootstrap.py docs`. contents.yml gives the order of its pages.

Sphinx reads the whole clone, so that a relative link means the same on the site as in the repository.
"""

import re
from html import escape

import ziamath
from docutils import nodes

from ccwp_fmu import __version__

project = "ccwp-fmu"
release = __version__
include_patterns = ["*.md", "docs/**"]
exclude_patterns = [".*", "site"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_external_toc"]
external_toc_path = "docs/contents.yml"

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]  # as GitHub reads it
myst_heading_anchors = 4
smartquotes_action = "D"  # dashes alone: a quoted value must stay as it is typed

default_role = "code"  # docstrings put names in single backticks
autodoc_default_options = {"members": True}
autodoc_inherit_docstrings = False
autodoc_member_order = "bysource"
autodoc_mock_imports = ["stable_baselines3"]  # it would bring PyTorch
autodoc_typehints = "none"
add_module_names = False
napoleon_custom_sections = [("Attributes", "params_style"), "Returns"]  # ours may be prose, with no type
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "svg"
html_show_copyright = html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]
ziamath.config.svg2 = False  # each picture then holds its own glyphs


def write_equation(writer, node):
    """As a picture, so that the site needs no script, no font and no network for its equations."""
    is_inline = isinstance(node, nodes.math)
    picture = ziamath.Latex(node.astext(), size=17, inline=is_inline, color="currentColor")
    tag, style = ("span", f"vertical-align: {picture.getyofst():.1f}px") if is_inline else ("div", "")
    label = escape(node.astext())
    writer.body.append(
        f'<{tag} class="equation" role="img" aria-label="{label}" style="{style}">{picture.svg()}</{tag}>'
    )
    raise nodes.SkipNode


def link_to_pages(app, what, name, value, options, lines):
    """A kind's docstring is also its text in kinds.md, so its links are in Markdown."""
    lines[:] = re.sub(r"\[([^]]+)\]\(([\w./-]+)\.md[^)]*\)", r":doc:`\1 <\2>`", "\n".join(lines)).split("\n")


def skip_fields(app, what, name, value, skip, options):
    """A named tuple's docstring tells of its fields, and Python's own text for them says nothing."""
    return (value.__doc__ or "").startswith("Alias for field") or None


def setup(app):
    app.add_html_math_renderer("svg", (write_equation, None), (write_equation, None))
    app.connect("autodoc-process-docstring", link_to_pages)
    app.connect("autodoc-skip-member", skip_fields)
