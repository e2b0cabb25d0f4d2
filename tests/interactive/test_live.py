import numpy as np
import pytest
from PIL import Image

from companion.interactive import Choice, IntSlider, LogSlider, Slider, Steps, explore
from companion.interactive._live import LiveView
from tests.interactive.test_explore import make_wave


def shown(view):
    return view.picture.view["frame"]


def test_moving_a_widget_redraws_and_reset_returns():
    view = LiveView(make_wave())
    first = shown(view)
    view.inputs["a"].index = 40
    assert shown(view) == make_wave()._frame({"a": 2.0})._asdict() != first
    assert "at a = 2, shape = sine" in view.still_bundle()["text/html"]
    view.reset.click()
    assert shown(view) == first


def test_a_dragged_point_is_solved_for_once():
    calls = []
    view = LiveView(explore(a=Slider(0, 1), b=Slider(0, 1))(lambda _, a, b: calls.append((a, b))))
    view.picture.request = {"positions": {"a": 25, "b": 50}}
    assert calls == [(0, 0), (0.5, 1)]


def test_a_menu_can_hold_arrays():
    plants = Choice({"one": np.eye(2), "two": 2 * np.eye(2)})
    view = LiveView(explore(A=plants)(lambda axes, A: f"{A.trace():g}"))
    view.inputs["A"].index = 1
    assert shown(view)["readout"] == "4"
    assert "at A = two" in view.still_bundle()["text/html"]


@pytest.mark.parametrize(
    ("control", "typed", "value"),
    [
        (Slider(3, 10), "4", 4.0),
        (Slider(3, 10), " 4.037\n", 4.037),
        (Slider(-1, 1), "−0.333", -0.333),
        (LogSlider(1e-5, 1), "3.3e-4", 3.3e-4),
        (IntSlider(0, 100, step=10), "37", 37),
        (Steps([1, 2, 5]), "5.0", 5),
    ],
)
def test_a_typed_value_is_solved_for(control, typed, value):
    view = LiveView(explore(a=control)(lambda axes, a: repr(a)))
    view.enter("a", typed)
    assert (shown(view)["readout"], float(view.inputs["a"].label)) == (repr(value), value)
    view.reset.click()
    assert len(view.inputs["a"].options) == len(control.values)
    assert shown(view)["readout"] == repr(control.value)


@pytest.mark.parametrize(
    ("control", "typed", "cause"),
    [
        (Slider(3, 10), "11", "11 is not between 3 and 10"),
        (Slider(3, 10), "nan", "not between"),
        (Slider(3, 10), "4,5", "'4,5' is not a number"),
        (Slider(3, 10), "", "not a number"),
        (IntSlider(1, 9), "2.5", "not a whole number"),
        (Steps([1, 2, 5]), "3", "not one of its values: 1, 2, 5"),
    ],
)
def test_a_typed_value_is_refused_with_its_cause(control, typed, cause):
    view = LiveView(explore(a=control)(lambda axes, a: repr(a)))
    view.enter("a", typed)
    assert cause in view.picture.view["message"]
    assert (shown(view)["readout"], view.inputs["a"].index) == (repr(control.value), 0)


def test_an_error_ends_at_the_readers_line_and_the_figure_recovers():
    @explore(a=Steps([1, 0, 2]))
    def inverse(axes, a):
        return f"{np.linalg.inv([[a]]).item()}"

    view = LiveView(inverse)
    view.inputs["a"].index = 1
    kind, line = view.picture.view["error"].splitlines()
    assert kind == "LinAlgError: Singular matrix"
    assert line.endswith('return f"{np.linalg.inv([[a]]).item()}"')
    assert "at a = 1." in view.still_bundle()["text/html"]
    view.inputs["a"].index = 2
    assert shown(view)["readout"] == "0.5"
    assert "error" not in view.picture.view


def test_the_save_menu_writes_the_view_on_screen_and_overwrites_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "wave.svg").write_text("mine")
    view = LiveView(make_wave())
    view.inputs["a"].index = 40
    for label in ["PDF", "SVG", "PNG", "GIF of shape"]:
        view.menu.label = label
    assert (tmp_path / "wave.svg").read_text() == "mine"
    assert "a = 2, shape = sine" in (tmp_path / "wave-2.svg").read_text()
    assert (tmp_path / "wave.pdf").read_bytes().startswith(b"%PDF")
    assert Image.open(tmp_path / "wave.png").width == 5.6 * 300
    assert Image.open(tmp_path / "wave.gif").n_frames == 2
