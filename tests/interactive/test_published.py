import gzip
import json
import math
from base64 import b64decode

import pytest
from bs4 import BeautifulSoup
from hypothesis import given
from hypothesis import strategies as st

from companion import InputError
from companion.interactive import Choice, IntSlider, LogSlider, Slider, Steps, explore
from companion.interactive._controls import MAX_FRAMES, published_stops
from companion.interactive._published import LINKS_VARIABLE, publish


def published(figure, folder):
    """The page's data, and the read-out of every frame."""
    data = json.loads(BeautifulSoup(publish(figure, folder), "html.parser").figure["data-figure"])
    readouts = []
    for start, name in data["layouts"][0]["chunks"]:
        assert start == len(readouts)
        chunk = json.loads(gzip.decompress(b64decode((folder / name).read_text().split('"')[1])))
        readouts += [frame[-1] for frame in chunk["frames"]]
    return data, readouts


@given(st.lists(st.integers(2, 400), min_size=1, max_size=3), st.integers(1, 400))
def test_the_book_keeps_enough_stops_whatever_the_budget(counts, budget):
    sliders = {k: IntSlider(1, n, value=n // 2, marks=[n // 3 + 1]) for k, n in enumerate(counts)}
    grid = published_stops(sliders, budget)
    for k, count in enumerate(counts):
        assert len(grid[k]) >= min(count, {1: math.inf, 2: 25, 3: 13}[len(counts)])
        assert {1, count, count // 2, count // 3 + 1} <= {sliders[k].values[at] for at in grid[k]}


def test_thinning_keeps_the_round_values_and_every_option():
    controls = {"a": Slider(-2.5, 2.5, 0.4), "b": Slider(0, 1), "c": Choice("uvwxyz")}
    grid = published_stops(controls, 90)
    assert [controls["a"].values[k] for k in grid["a"]][:4] == [-2.5, -2.4, -2.2, -2]
    assert len(grid["c"]) == 6


def test_thinning_keeps_the_powers_of_ten():
    weight = LogSlider(1e-4, 100)
    grid = published_stops({"a": weight, "b": Slider(0, 1)}, 90)
    assert {1e-3, 0.01, 0.1, 1, 10} <= {weight.values[k] for k in grid["a"]}
    assert len(grid["a"]) == 31


def test_a_grid_past_the_limit_is_thinned_further_or_refused():
    assert len(published_stops({"a": IntSlider(0, 90_000)}, 90)["a"]) <= MAX_FRAMES
    with pytest.raises(InputError, match="40,000 combinations"):
        published_stops({"a": Choice(range(200)), "b": Choice(range(200))}, 90)


def test_frames_are_in_the_order_of_the_controls_across_chunks(tmp_path):
    figure = explore(a=IntSlider(1, 130), b=Choice("x'"), size=(4, 3))(lambda _, a, b: f"{a}{b}")
    data, readouts = published(figure, tmp_path)
    assert readouts == [f"{a}{b}" for a in range(1, 131) for b in "x'"]
    assert len(data["layouts"][0]["chunks"]) == 2


def test_a_released_setting_off_the_grid_gets_a_frame_of_its_own(tmp_path, monkeypatch):
    record = {"split": [{"a": ["1", "1.26"], "b": ["5", "7"], "c": ["1", "9"]}, {"d": ["1"]}]}
    (tmp_path / "links.json").write_text(json.dumps(record))
    monkeypatch.setenv(LINKS_VARIABLE, str(tmp_path / "links.json"))

    @explore(a=Slider(1, 2, step=1), c=Steps([1]))
    def split(axes, a, c, b=5):
        return f"{a:g} {b:g}"

    data, readouts = published(split, tmp_path)
    assert readouts == ["1 5", "2 5", "1 5", "1 7", "1.26 5", "1.26 7"]
    assert (data["linked"][-1], data["fixed"]) == ("a=1.26&b=7&c=1", {"b": "5"})
