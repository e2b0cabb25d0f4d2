"""The public API is a promise, so any change to it must show in `public_api.txt`.

After adding to the API, rewrite that file with ``python -m tests.test_public_api``. The files in
`release` hold what was released, and are never rewritten.
"""

import ast
import inspect
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import companion
from companion import design, handsoff, identification, recovery, systems

RECORD = Path(__file__).with_name("public_api.txt")
RELEASES = [RECORD.parent / "release" / "api-0.1.0.txt"]


def public(module):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public(value)
        else:
            yield f"{module.__name__}.{name}".removeprefix("companion."), value


def arguments(function):
    signature = inspect.signature(function)
    plain = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return str(signature.replace(parameters=plain, return_annotation=signature.empty))


def described(name, value):
    if not inspect.isclass(value):
        yield name + arguments(value)
        return
    ours = [base for base in value.__mro__ if base.__module__.startswith("companion")]
    fields = {key for base in ours for key in inspect.get_annotations(base)}
    # A class that only holds fields is made by the package, and read by users.
    made_by_users = not fields or inspect.getsourcefile(value.__init__) not in (None, "<string>")
    yield name + (arguments(value) if made_by_users and not issubclass(value, Exception) else "")
    for key in sorted(fields | {key for base in ours for key in vars(base)}):
        if not key.startswith("_"):
            member = getattr(value, key, None)
            yield f"{name}.{key}" + (arguments(member) if inspect.isfunction(member) else "")


def listing():
    return [line for name, value in public(companion) for line in described(name, value)]


def test_the_api_is_the_recorded_one():
    assert listing() == RECORD.read_text().splitlines()


def parameters(line):
    """The names that a line takes by position, and the default (or None) of each that it takes."""
    taken = ast.parse(f"def f({line.partition('(')[2] or ')'}: pass").body[0].args
    defaults = [None] * (len(taken.args) - len(taken.defaults)) + taken.defaults + taken.kw_defaults
    named = {a.arg: d and ast.unparse(d) for a, d in zip(taken.args + taken.kwonlyargs, defaults)}
    rest = {star: "any" for star, a in [("*", taken.vararg), ("**", taken.kwarg)] if a}
    return [a.arg for a in taken.args], named | rest


def still_accepts(line, released):
    (order, named), (old_order, old) = parameters(line), parameters(released)
    return (
        order[: len(old_order)] == old_order
        and all(name in named and default in (None, named[name]) for name, default in old.items())
        and all(named[name] is not None for name in named.keys() - old.keys())
    )


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_still_takes_its_released_arguments(release):
    now = {line.partition("(")[0]: line for line in listing()}
    for released in release.read_text().splitlines():
        assert still_accepts(now[released.partition("(")[0]], released), released


@pytest.mark.parametrize(
    ("line", "accepted"),
    [
        ("f(a, b=1, c=2, *, d=3, e=4)", True),
        ("f(a=0, b=1, d=3)", True),
        ("f(b, a=1, *, d=3)", False),
        ("f(a, b=2, *, d=3)", False),
        ("f(a, *, b=1, d=3)", False),
        ("f(a, b=1)", False),
        ("f(a, b=1, *, d=3, e)", False),
    ],
)
def test_a_signature_may_only_grow(line, accepted):
    assert still_accepts(line, "f(a, b=1, *, d=3)") == accepted


def test_every_choice_of_method_starts_from_auto_and_is_spelled_alike():
    doors = {
        name: function
        for name, function in public(companion)
        if inspect.isfunction(function)
        and "method" in inspect.signature(function).parameters
        and not name.startswith("algorithms.")
    }
    assert len(doors) > 15
    for name, function in doors.items():
        assert inspect.signature(function).parameters["method"].default == "auto", name
        for choices in re.findall(r"method : \{(.*?)\}", function.__doc__):
            assert re.fullmatch(r'"auto"(, "[a-z-]+")+', choices), name


PHI, Y = np.array([[1.0, 0, 1], [0, 1, 1]]), np.array([3.0, 2])
U = np.random.default_rng(0).normal(size=40)
SOLVERS = {
    "ista fista admm cvxpy": lambda **how: recovery.lasso(PHI, Y, 1, **how),
    "douglas-rachford admm cvxpy": lambda **how: recovery.basis_pursuit(PHI, Y, **how),
    "admm dual-pgm dual-fpgm cvxpy": lambda **how: recovery.total_variation([0, 1, 5], 1, **how),
    "admm cvxpy": lambda **how: handsoff.optimal_control(
        systems.double_integrator(), [1, 1], 5, n=50, **how
    ),
    "proximal-gradient multipliers admm": lambda **how: design.sparse_feedback(
        systems.mass_spring_chain(2), 0.1, **how
    ),
    "dykstra alternating-projection": lambda **how: design.fastest_mixing(nx.path_graph(4), **how),
    "admm dual-fpgm": lambda **how: identification.nuclear_norm(U, U.cumsum(), 1, rows=3, **how),
}


@pytest.mark.parametrize(("methods", "solve"), SOLVERS.items(), ids=list(SOLVERS))
def test_a_result_names_the_method_as_it_was_asked_for(methods, solve):
    assert [solve(method=method).method for method in methods.split()] == methods.split()


if __name__ == "__main__":
    RECORD.write_text("\n".join(listing()) + "\n")
