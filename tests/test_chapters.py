"""What holds for the text of every chapter, without running it."""

import ast
import json
from pathlib import Path

import pytest

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
each_chapter = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name[:3])


def sources(path, kind):
    cells = json.loads(path.read_bytes())["cells"]
    return ["".join(cell["source"]) for cell in cells if cell["cell_type"] == kind]


@each_chapter
def test_a_chapter_says_how_to_start_it(path):
    assert "**Run ▸ Run All Cells**" in sources(path, "markdown")[0]


def names(node, context):
    return {n.id for n in ast.walk(node) if isinstance(n, ast.Name) and isinstance(n.ctx, context)}


def borrowed(cells):
    """Data or models that a figure takes from the cell of another, and names that are reused."""
    homes, needs, figures, faults = {}, {}, [], []
    for k, cell in enumerate(cells):
        for node in ast.parse(cell).body:
            function = isinstance(node, ast.FunctionDef | ast.ClassDef)
            local = names(node, ast.Store) | {
                a.arg for a in ast.walk(node) if isinstance(a, ast.arg)
            }
            for name in [node.name] if function else names(node, ast.Store):
                homes.setdefault(name, {})[k] = function
                # What a value was computed from can change afterwards without harm.
                needs[name] = names(node, ast.Load) - local if function else set()
            if any("explore" in names(d, ast.Load) for d in getattr(node, "decorator_list", [])):
                figures.append((k, node.name))

    def used(name):
        found, waiting = set(), {name}
        while waiting:
            found |= waiting
            waiting = {other for each in waiting for other in needs.get(each, ())} - found
        return found

    figure_cells = {k for k, _ in figures}
    for k, figure in figures:
        for name in sorted(used(figure) & set(homes)):
            (home, function), *others = homes[name].items()
            holds_data = not function or needs[name] & {"systems", "datasets"}
            if others:
                faults.append(f"{figure} reads {name}, which two cells define")
            elif home != k and home in figure_cells and holds_data:
                faults.append(f"{figure} reads {name} from the cell of another figure")
    return faults


@each_chapter
def test_editing_one_figure_changes_no_other(path):
    assert borrowed(sources(path, "code")) == []


def test_a_plant_in_a_shared_helper_is_found():
    first = "def fly(): return systems.oscillator()\n@explore()\ndef one(axes): fly()"
    assert borrowed([first, "@explore()\ndef two(axes): fly()"]) == [
        "two reads fly from the cell of another figure"
    ]
