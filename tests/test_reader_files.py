"""A reader who points a chapter at a file of their own gets it back unchanged."""

import json
from pathlib import Path

import pytest

RECIPES = Path(__file__).parents[1] / "notebooks/21-your-own-problem.ipynb"
CELLS = [c for c in json.loads(RECIPES.read_bytes())["cells"] if c["cell_type"] == "code"]


def source(containing):
    (cell,) = (cell for cell in CELLS if containing in "".join(cell["source"]))
    return "".join(cell["source"])


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "mine.csv"
    path.write_text("time,force,deflection\n" + "".join(f"{k},{k % 3},{k}\n" for k in range(9)))
    content = path.read_bytes()
    yield path
    assert path.read_bytes() == content


def test_the_file_name_stands_in_a_visible_cell_and_is_only_read(log):
    (cell,) = (c for c in CELLS if any(line.startswith("path =") for line in c["source"]))
    assert not cell["metadata"].get("jupyter", {}).get("source_hidden")
    names = {"path": log}
    reading = "".join(cell["source"][:2]).replace("demo_log", repr(str(log)))
    for code in [source("import tempfile"), source("demo_log ="), reading, source("demo_log =")]:
        exec(code, names)
    assert len(names["record"].u) == 9


def test_the_demo_refuses_to_replace_a_file(log):
    demo = source("demo_log =").replace('Path(demo_folder.name, "beam.csv")', f"Path({str(log)!r})")
    with pytest.raises(FileExistsError):
        exec(source("import tempfile") + "\n" + demo, {})
