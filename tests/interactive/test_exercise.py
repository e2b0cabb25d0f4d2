import numpy as np
import pytest

from companion import InputError, algorithms
from companion.interactive import exercise, show_source, table


@exercise([(np.array([1.0, -2.0, 3.0]),)], mistakes={"Keep the sign.": np.square})
def signed_square(x):
    return x * np.abs(x)


@pytest.mark.parametrize(
    ("answer", "status", "advice"),
    [
        (lambda x: np.sign(x) * x**2, "correct", "Correct"),
        (lambda x: None, "unanswered", "Not answered"),
        (lambda x: ..., "unanswered", "Not answered"),
        (lambda x: x**2, "wrong", "Keep the sign."),
        (lambda x: -x * abs(x), "wrong", "sign is reversed"),
        (lambda x: x * abs(x) / 2, "wrong", "0.5 times"),
        (lambda x: x[:2], "wrong", "shape (3,)"),
        (lambda x: x[5], "wrong", "IndexError"),
        (lambda x: "text", "wrong", "not the kind"),
        (3.0, "wrong", "without calling it"),
    ],
)
def test_an_answer_is_told_what_is_wrong(answer, status, advice):
    feedback = signed_square.check(answer)
    assert feedback.status == status
    assert advice in feedback.message


def test_only_a_right_answer_is_true():
    answers = [signed_square, np.square, lambda x: None]
    assert [bool(signed_square.check(answer)) for answer in answers] == [True, False, False]


def test_an_answer_that_raises_is_told_its_own_line():
    def answer(x):
        y = x + 1
        return np.linalg.solve(y, x)

    message, line = signed_square.check(answer).message, answer.__code__.co_firstlineno + 2
    assert message.endswith(f"in answer, line {line} of its cell: return np.linalg.solve(y, x)")


def test_a_missing_return_is_not_taken_for_a_missing_answer():
    def forgetful(x):
        x * abs(x)

    def untouched(x):
        """A docstring is no answer."""

    assert "returned nothing. End it with `return`" in signed_square.check(forgetful).message
    assert signed_square.check(untouched).status == "unanswered"


def test_an_answer_that_changes_its_argument_does_not_spoil_the_cases():
    signed_square.check(lambda x: x.fill(0) or x)
    assert signed_square._cases[0][0].tolist() == [1, -2, 3]


def test_a_mistake_that_no_case_exposes_is_refused():
    with pytest.raises(InputError, match="No case exposes"):
        exercise([(2.0,)], mistakes={"Square it.": lambda x: 2 * x})(lambda x: x * x)


def test_a_listing_shows_the_recursion_alone():
    listing = show_source(algorithms.admm).data
    assert "yield" in listing
    assert "checks." not in listing


def test_a_listing_can_be_asked_for_by_name():
    assert show_source("algorithms.admm").data == show_source(algorithms.admm).data
    with pytest.raises(InputError, match="function of algorithms"):
        show_source("algorithms.missing")


def test_a_table_escapes_text_and_rounds_numbers():
    html = table(["a<b", "x"], [["<i>", -np.pi]], digits=3).data
    assert all(part in html for part in ["a&lt;b", "&lt;i&gt;", "−3.14<"])
