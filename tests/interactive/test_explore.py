import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion import InfeasibleError, InputError, algorithms
from companion.interactive import (
    Choice,
    IntSlider,
    LogSlider,
    Slider,
    Steps,
    draggable,
    explore,
    style,
)
from tests.figure_checks import check_controls, check_figure


def make_wave():
    @explore(
        a=Slider(0, 4, value=1, marks=[np.pi]), shape=Choice({"sine": np.sin, "tanh": np.tanh})
    )
    def wave(axes, a, shape):
        """A wave whose frequency follows the slider."""
        t = np.linspace(0, 5, 50)
        axes[0].plot(t, shape(a * t), **style("l1", label="wave"))
        axes[0].set(xlabel="t", ylim=(-1, 1) if a < 3 else (-2, 2), title=f"a = {a}")
        return f"a is {a:g}"

    return wave


@pytest.mark.parametrize(
    ("control", "ends", "start"),
    [
        (Slider(3, 10, value=5.123), (3, 10), 5.123),
        (LogSlider(0.002, 30, value=1), (0.002, 30), 1),
        (IntSlider(1, 10, value=4, step=3), (1, 10), 4),
        (Steps([1, 2, 5]), (1, 5), 1),
    ],
)
def test_a_slider_has_its_ends_and_starts_where_it_is_told(control, ends, start):
    assert control.values == sorted(set(control.values))
    assert (control.values[0], control.values[-1], control.value) == (*ends, start)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Slider(1, 1), "low must be below high"),
        (lambda: Slider(0, 1, value=2), "between 0 and 1"),
        (lambda: LogSlider(0, 1), "positive"),
        (lambda: Choice([]), "at least one"),
        (lambda: explore(a=3), "must be a control"),
        (lambda: explore(frames=10**5), "at most 20"),
        (lambda: explore(a=Slider(0, 1))(lambda axes, b: None), r"must take \(axes, a\)"),
        (lambda: make_wave().render(b=1), "one of 'a', 'shape'"),
        (lambda: make_wave().save("wave.docx"), "'.pdf', '.svg', '.png'"),
        (lambda: make_wave().save_sweep("no/such/wave.gif", "a"), "folder that exists"),
        (lambda: style("unknown"), "'l1'"),
    ],
)
def test_wrong_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


@given(st.floats(-6, 2), st.floats(0.5, 6), st.integers(1, 100))
def test_a_logarithmic_slider_is_nearly_even_and_has_few_digits(start, decades, per_decade):
    inner = LogSlider(10**start, 10 ** (start + decades), per_decade=per_decade).values[1:-1]
    steps = np.diff(np.log10(inner)) * per_decade
    assert ((steps > 0.33) & (steps < 1.67)).all()
    assert all(value == float(f"{value:.{2 if per_decade <= 15 else 3}g}") for value in inner)


def test_the_usual_logarithmic_steps_are_round():
    assert LogSlider(1, 10).values == [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10]


CHANGES = {
    "nothing": lambda ax: None,
    "limits": lambda ax: ax.set(xlim=(3, -3), yscale="log", aspect="equal"),
    "ticks": lambda ax: ax.set_xticks([0, 1], ["no", "yes"]),
    "minor ticks": lambda ax: ax.minorticks_on(),
    "turned ticks": lambda ax: ax.set_xticks([0, 1], ["no", "yes"], rotation=90),
    "fewer ticks": lambda ax: ax.locator_params(nbins=2),
    "no grid": lambda ax: ax.grid(False),
    "categories": lambda ax: ax.bar(["a", "b"], [1, 2], label="bars"),
    "twin": lambda ax: ax.twinx().plot([0, 1], [5, 2], label="twin"),
    "inset": lambda ax: ax.inset_axes([0.5, 0.5, 0.4, 0.4]).plot([0, 1]),
    "colour bar": lambda ax: ax.figure.colorbar(ax.imshow(np.eye(2))),
    "no axes": lambda ax: ax.axis("off"),
    "spine": lambda ax: ax.spines["left"].set_position("center"),
    "titles": lambda ax: (ax.figure.suptitle("all"), ax.set_title("one")),
    "legend": lambda ax: ax.legend(["mine"]),
    "dragging": lambda ax: draggable(ax, "a", 0),
}


def make_changing():
    @explore(change=Choice(CHANGES), a=Slider(0, 1), panels=2)
    def changing(axes, change, a):
        axes[0].plot([1, 2], [1, 3])
        change(axes[0])

    return changing


def test_a_frame_does_not_depend_on_what_was_drawn_before():
    fresh = {name: make_changing()._frame({"change": change}) for name, change in CHANGES.items()}
    used = make_changing()
    for name in [*CHANGES, *reversed(CHANGES)]:
        assert used._frame({"change": CHANGES[name]}) == fresh[name], name
    assert len({str(frame) for frame in fresh.values()}) == len(CHANGES)


def test_pyplot_draws_on_the_first_panel_and_a_figure_of_its_own_is_explained():
    import matplotlib.pyplot as plt

    before = plt.get_fignums()

    @explore(own=Choice([False, True]), panels=2)
    def habit(axes, own):
        if own:
            plt.subplots()
        plt.plot([0, 1], [2, 3])
        plt.xlabel("time")
        plt.show()

    first, second = habit.render().axes
    assert (len(first.lines), first.get_xlabel(), len(second.lines)) == (1, "time", 0)
    assert 'data-text="time"' in habit._frame({}).svg()
    assert habit._frame({}).readout == ""
    assert "axes[0].plot(...)" in habit._frame({"own": True}).readout
    assert plt.get_fignums() == before


def test_a_dragged_point_needs_sliders_that_exist():
    figure = explore(a=Slider(0, 1))(lambda axes, a: draggable(axes[0], "a", "b"))
    with pytest.raises(InputError, match="draggable must be one of 'a', got 'b'"):
        figure._frame({})


def test_a_saved_picture_carries_its_setting(tmp_path):
    make_wave().save(tmp_path / "wave.svg", a=2.5, shape=np.tanh)
    assert "a = 2.5, shape = tanh" in (tmp_path / "wave.svg").read_text()


def test_infeasibility_and_a_warning_are_lessons_but_other_errors_are_not():
    @explore(kind=Choice(["infeasible", "slow", "bug"]))
    def figure(axes, kind):
        if kind == "slow":
            return algorithms.run(iter([1.0, 2.0]))
        raise InfeasibleError("Too short.") if kind == "infeasible" else KeyError

    assert [text.get_text() for text in figure.render().axes[0].texts] == ["Too short."]
    assert "stopped after 2 iterations" in figure._frame({"kind": "slow"}).readout
    with pytest.raises(KeyError):
        figure.render(kind="bug")


def test_the_figure_checks_catch_a_dead_control_and_a_bug_at_an_end():
    @explore(a=Slider(0, 1, 0.5))
    def dead(axes, a):
        """A picture that ignores its only control."""

    @explore(a=Slider(0, 1, 0.5))
    def fragile(axes, a):
        """A picture that fails at one end."""
        axes[0].set_title(1 / a)

    with pytest.raises(AssertionError, match="does nothing"):
        check_figure(dead)
    with pytest.raises(ZeroDivisionError):
        check_figure(fragile)


@pytest.mark.parametrize(
    ("control", "fault"),
    [(Steps([0.1, 1, 10]), "needs 15 values"), (Steps(np.geomspace(1, 9, 20)), "not round")],
)
def test_the_figure_checks_catch_a_coarse_or_ragged_slider(control, fault):
    with pytest.raises(AssertionError, match=fault):
        check_controls(explore(a=control)(lambda axes, a: None))
