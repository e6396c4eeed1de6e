"""The manual as a site. `make docs` builds it, and runs its notebooks."""

import re
import xml.etree.ElementTree as ElementTree
from importlib import metadata
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

EXAMPLES = Path(__file__).parents[1] / "examples"

project = html_title = "phasefield-hf"
release = metadata.version("phasefield-hf")
extensions = ["myst_nb", "sphinx.ext.autodoc"]
exclude_patterns = ["**.ipynb_checkpoints"]

myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 4
nb_execution_mode, nb_execution_timeout = "force", 900
nb_execution_raise_on_error = nb_execution_in_temp = nb_merge_streams = True

default_role, highlight_language = "code", "text"
autodoc_member_order, python_use_unqualified_type_names = "bysource", True
autodoc_typehints_format, maximum_signature_line_length = "short", 90

html_theme, html_math_renderer, html_show_copyright = "furo", "mathml", False
html_static_path, html_css_files = ["site.css"], ["site.css"]


def typeset(writer, node):
    """As MathML, which browsers set with no script and no network."""
    block = isinstance(node, nodes.math_block)
    markup = convert(node.astext(), display="block" if block else "inline")
    # The converter passes a command that it does not know on as text.
    if "\\" in "".join(ElementTree.fromstring(markup).itertext()):
        raise ValueError(f"cannot typeset {node.astext()}")
    writer.body.append(f'<div class="math">{markup}</div>' if block else markup)
    raise nodes.SkipNode


def prepare(app, name, source):
    """Pygments knows no CSV. And each example of the gallery gets its case file."""

    def with_case(section):
        case = f"\n\n<details><summary>{section[1]}</summary>\n\n```toml\n"
        return f"{section[0]}{case}{(EXAMPLES / section[1]).read_text()}```\n\n</details>"

    source[0] = source[0].replace("```csv", "```text")
    if name == "examples":
        source[0] = re.sub(r"(?ms)^`(\w+\.toml)`:.*?(?=\n\n[#`]|\n\Z)", with_case, source[0])


def setup(app):
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
    app.connect("source-read", prepare)
