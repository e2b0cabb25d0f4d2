"""How long every slider of every chapter takes to solve, draw and encode a new picture."""

import contextlib
import io
import json
import os
import statistics
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks._harness import report, verdict
from companion.interactive import Choice, Explorer
from companion.interactive._live import _png

NOTEBOOKS = Path(__file__).parent.parent / "notebooks"
STEPS = 3
TARGET_MS = 150
OTHER_TARGETS_MS = {"14": 250, "15": 250, "16": 250, "04 photograph": 400}


def run(path: Path) -> tuple[list[Explorer], float]:
    """The figures of a notebook, each drawn once, and the seconds that all its cells took."""
    namespace: dict[str, Any] = {"__name__": "__main__", "display": print}
    start = time.perf_counter()
    with contextlib.redirect_stdout(io.StringIO()):
        for cell in json.loads(path.read_text(encoding="utf-8"))["cells"]:
            if cell["cell_type"] == "code":
                exec("".join(cell["source"]), namespace)
    figures = [value for value in namespace.values() if isinstance(value, Explorer)]
    for figure in figures:
        figure._frame({})
    return figures, time.perf_counter() - start


def move_ms(figure: Explorer, name: str, position: int) -> float:
    figure._canvas.prepare()
    start = time.perf_counter()
    _png(figure._frame({name: position}))
    return 1e3 * (time.perf_counter() - start)


def response_ms(figure: Explorer, name: str) -> float:
    """The median over the positions next to the start, each visited for the first time."""
    control = figure.controls[name]
    nearest = sorted(range(len(control.values)), key=lambda k: abs(k - control._default))
    return statistics.median(move_ms(figure, name, k) for k in nearest[1 : STEPS + 1])


def jump_ms(figure: Explorer, name: str) -> float:
    """The slower of the jumps to the two ends."""
    return max(move_ms(figure, name, k) for k in (0, len(figure.controls[name].values) - 1))


def rows(pattern: str) -> Iterator[list[Any]]:
    for path in sorted(NOTEBOOKS.glob(f"{pattern}*.ipynb")):
        chapter, (figures, seconds) = path.name.partition("-")[0], run(path)
        usual = OTHER_TARGETS_MS.get(chapter, TARGET_MS)
        controls = [(f, name) for f in figures for name in f.controls]
        menus = [(f, name) for f, name in controls if isinstance(f.controls[name], Choice)]
        sliders = [pair for pair in controls if pair not in menus]
        timed = [
            (response_ms(f, name), OTHER_TARGETS_MS.get(f"{chapter} {f.name}", usual), f.name)
            for f, name in sliders
        ]
        end = max(jump_ms(*pair) for pair in sliders)
        menu = max((response_ms(*pair) for pair in menus), default="")
        slowest, target, figure = max(timed, key=lambda entry: entry[0] / entry[1])
        typical = statistics.median(entry[0] for entry in timed)
        met = verdict(f"{target} ms", slowest <= target)
        yield [chapter, seconds, len(figures), typical, slowest, f"`{figure}`", met, end, menu]


if __name__ == "__main__":
    os.environ["TQDM_DISABLE"] = "1"
    sliders = ["typical slider", "slowest slider", "in", "target"]
    columns = ["chapter", "run, s", "figures", *sliders, "slowest end", "slowest menu"]
    if sys.argv[1:]:
        print(*rows(sys.argv[1]), sep="\n")
    else:
        report("figures", columns, rows(""))
