"""Tables and source listings for notebooks."""

import ast
import inspect
import pkgutil
import textwrap
from collections.abc import Iterable, Sequence
from html import escape
from importlib import import_module
from typing import Any

import numpy as np
from IPython.display import HTML, Markdown

import companion
from companion.core import checks
from companion.core.errors import InputError


def table(columns: Sequence[str], rows: Iterable[Sequence[Any]], *, digits: int = 6) -> HTML:
    """A table, for instance of published values beside recomputed ones.

    Parameters
    ----------
    columns : sequence of str
        The headings, as plain text.
    rows : iterable of sequences
        One entry for each column: text, a number or a short array.
    digits : int
        The significant digits of numbers that are not whole.
    """

    def text(entry: Any) -> str:
        if isinstance(entry, list | tuple | np.ndarray) and np.ndim(entry):
            return f"({', '.join(map(text, entry))})"
        if isinstance(entry, float | np.floating):
            return f"{entry + 0.0:.{digits}g}".replace("-", "−")
        return escape(str(entry))

    def line(tag: str, entries: Sequence[Any]) -> str:
        if len(entries) != len(columns):
            raise InputError(f"Each row needs {len(columns)} entries, got {len(entries)}.")
        cells = (f'<{tag} style="text-align: left">{text(entry)}</{tag}>' for entry in entries)
        return f"<tr>{''.join(cells)}</tr>"

    head, body = line("th", columns), "".join(line("td", row) for row in rows)
    return HTML(
        f'<table class="companion-table"><thead>{head}</thead><tbody>{body}</tbody></table>'
    )


def show_source(function: Any) -> Markdown:
    """The real source of a function, without its docstring.

    For an algorithm, which checks its arguments and then returns an inner generator named
    ``iterates``, only that generator is shown.

    Parameters
    ----------
    function : function, class or str
        A string such as ``"identification.levenberg_marquardt"`` names a function of a
        subpackage, even one that is not public.
    """
    if isinstance(function, str):
        function = _find(function)
    source = textwrap.dedent(inspect.getsource(function))
    tree = ast.parse(source)
    inner = (n for n in ast.walk(tree) if isinstance(n, ast.FunctionDef) and n.name == "iterates")
    node: Any = next(inner, tree.body[0])
    hidden = range(0)
    if ast.get_docstring(node):
        hidden = range(node.body[0].lineno, node.body[0].end_lineno + 1)
    lines = source.splitlines()
    kept = [lines[k - 1] for k in range(node.lineno, node.end_lineno + 1) if k not in hidden]
    code = textwrap.dedent("\n".join(kept))
    return Markdown(f"```python\n{code}\n```")


def _find(path: str) -> Any:
    subpackage, _, name = path.partition(".")
    known = [key for key in companion.__all__ if key.islower()]
    package = getattr(companion, checks.one_of("The subpackage", subpackage, known))
    for info in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        found = getattr(import_module(info.name), name, None)
        if getattr(found, "__module__", None) == info.name:
            return found
    raise InputError(f"function must name a function of {subpackage}, got {name!r}.")
