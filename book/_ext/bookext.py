"""The glue between the notebooks and Sphinx: frames, folded cells and equations."""

import json
import os
import re
import shutil
from importlib.resources import files
from pathlib import Path
from typing import Any

import sphinx.builders
from collected import ERRATUM, add_gallery, erratum_label, fill_placeholders
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config

STATIC = Path(str(files("companion"))) / "interactive/static"
HOW_TO_START = re.compile(r"^In JupyterLab, first choose .*$", re.MULTILINE)


def setup(app: Sphinx) -> dict[str, bool]:
    """Connect the hooks."""
    app.connect("config-inited", share_the_renderer)
    app.connect("builder-inited", prepare_kernels)
    app.connect("builder-inited", use_every_core)
    app.connect("source-read", adapt_source)
    app.connect("source-read", fill_placeholders)
    app.connect("doctree-resolved", add_gallery)
    app.connect("doctree-read", unwrap_equations)
    app.connect("doctree-read", keep_punctuation)
    app.connect("html-page-context", drop_thebe, priority=900)
    return {"parallel_read_safe": True, "parallel_write_safe": True}


def share_the_renderer(app: Sphinx, config: Config) -> None:
    """Draw the pictures with the script that draws them in JupyterLab."""
    config.html_static_path += [str(STATIC / "picture.js"), str(STATIC / "picture.css")]


def use_every_core(app: Sphinx) -> None:
    """Run the notebooks side by side."""
    app.parallel = min(os.cpu_count() or 1, 4)
    # These keep no state while pages are read, but do not say so.
    for name in ["sphinx_multitoc_numbering", "sphinx-mathjax-offline", "sphinx_jupyterbook_latex"]:
        if name in app.extensions:
            app.extensions[name].parallel_read_safe = True
    # Sphinx's own batches would put most notebooks on one core.
    sphinx.builders.make_chunks = lambda names, _: [[name] for name in names]


def prepare_kernels(app: Sphinx) -> None:
    """Tell `explore` where to write its frames, and which settings old links can name."""
    frames = Path(app.outdir) / "_frames"
    shutil.rmtree(frames, ignore_errors=True)
    os.environ["COMPANION_BOOK_FRAMES"] = str(frames)
    os.environ["COMPANION_BOOK_LINKS"] = str(Path(app.srcdir, "book/released-links.json"))
    # A progress bar is a widget, and a page with a widget asks other sites for scripts.
    os.environ["TQDM_DISABLE"] = "1"
    os.environ.setdefault("OMP_NUM_THREADS", "1")


def adapt_source(app: Sphinx, name: str, source: list[str]) -> None:
    """Add the markup that only the book understands, so that none of it shows in JupyterLab."""
    if name.startswith("notebooks/"):
        notebook = json.loads(source[0])
        for cell in notebook["cells"]:
            if cell["cell_type"] == "markdown":
                text = HOW_TO_START.sub("", "".join(cell["source"]))
                cell["source"] = ERRATUM.sub(lambda e: f"({erratum_label(e)})=\n{e[0]}", text)
            elif cell["metadata"].get("jupyter", {}).get("source_hidden"):
                fold(cell)
        source[0] = json.dumps(notebook)


def fold(cell: dict[str, Any]) -> None:
    """Fold a cell under the comment on its first line. A solution hides its output too."""
    title = "".join(cell["source"]).partition("\n")[0].removeprefix("# ")
    cell["metadata"]["tags"] = ["hide-cell" if title.startswith("Solution") else "hide-input"]
    prompt = re.sub(r"[{}]", "", title)
    cell["metadata"]["mystnb"] = {"code_prompt_show": prompt, "code_prompt_hide": prompt}


def unwrap_equations(app: Sphinx, tree: nodes.document) -> None:
    """Give MathJax each equation as JupyterLab does. Sphinx's wrapping forbids a number."""
    for equation in tree.findall(nodes.math_block):
        if equation.get("nowrap") is False and r"\tag" in equation.astext():
            equation["nowrap"] = True
            equation[:] = [nodes.Text(rf"\[{equation.astext()}\]")]


def keep_punctuation(app: Sphinx, tree: nodes.document) -> None:
    """Keep a full stop or a comma on the line of its formula, which a browser would not."""
    for formula in list(tree.findall(nodes.math)):
        siblings, k = formula.parent, formula.parent.index(formula)
        after = siblings[k + 1] if k + 1 < len(siblings) else None
        if isinstance(after, nodes.Text) and (marks := re.match(r"[.,;:?)]+", str(after))):
            unbroken = nodes.inline("", "", formula.deepcopy(), nodes.Text(marks[0]))
            unbroken["classes"].append("unbroken")
            siblings[k : k + 2] = [unbroken, nodes.Text(str(after)[marks.end() :])]


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Remove the scripts for remote kernels: they are unused, and throw an error on every page."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename} {script.attributes.get('body')}".lower()
    ]
