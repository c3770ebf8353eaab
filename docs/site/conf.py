"""The manual as a site. From the repository's root:

    sphinx-build -W -c docs/site . build/site

The pages are the Markdown files as they stand, so that they also read well in the repository.
"""

import re
from pathlib import Path

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import bdris_fast

project = html_title = "bdris-fast"
release = bdris_fast.__version__
root_doc = "docs/index"
include_patterns = ["*.md", "docs/*.md", "docs/*.rst", "tests/data/README.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

autodoc_default_options = {"members": True}
autodoc_member_order = "bysource"
autodoc_mock_imports = ["torch"]
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # The docstrings give shapes, which say more.
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_math_renderer = "mathml"
html_static_path = html_css_files = ["manual.css"]
html_extra_path = ["index.html"]
html_show_search_summary = False  # It would need a server.
html_show_copyright = html_copy_source = False


def add_contents(app: Sphinx, name: str, source: list[str]) -> None:
    """The sidebar has the sections and pages that the README lists."""
    if name == root_doc:
        readme = Path(app.srcdir, "README.md").read_text("utf-8")
        for caption, table in re.findall(r"^### (.*)\n\n((?:\|.*\n)+)", readme, re.M):
            pages = re.findall(r"^\| \[(.*?)\]\((.*?)\.\w+\)", table, re.M)
            lines = [f"{title} <{'self' if path == name else '/' + path}>" for title, path in pages]
            source[0] += "\n".join(
                ["\n```{toctree}", ":hidden:", f":caption: {caption}", *lines, "```\n"]
            )
    elif name in ("README", "tests/data/README"):
        source[0] = "---\norphan: true\n---\n" + source[0]


def write_math(translator: HTML5Translator, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, so the site needs no script from the network."""
    mathml = tex2mathml(node.astext(), as_block=isinstance(node, nodes.math_block))
    # The bars of a norm keep their size, and a function's name stands apart from its argument.
    mathml = re.sub(r"<mo[^>]*>([|‖])</mo>", r"<mtext>\1</mtext>", mathml)
    translator.body.append(mathml.replace("<mo>&ApplyFunction;", '<mo rspace="0.17em">&af;'))
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
    app.add_html_math_renderer("mathml", (write_math, None), (write_math, None))
