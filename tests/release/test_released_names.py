"""Every name, argument and flag of release 0.1.0 is still there. Additions are allowed."""

import ast

import pytest
from release.snapshot import STORED
from test_public_api import surface

SAME_MEANING = {
    "ecosim.Ecopath.to_web: vulnerability has another default": (
        "None is the file's own vulnerabilities, or 2 as before. No file that 0.1.0 read has any."
    ),
}
"""The changes to signatures that change no released program's results, and why."""


def by_name(lines):
    """{name: its arguments as text, or None}, with a command's flags as its arguments."""
    found = {}
    for line in lines:
        if line.startswith("$"):
            words = line.split()
            found[" ".join(words[:3])] = " ".join(words[3:])
        else:
            name, bracket, rest = line.partition("(")
            found[name] = bracket + rest or None
    return found


def arguments(signature):
    """{name: (position or None, default or None)}, with stars on the variadic names."""
    found = ast.parse(f"def f{signature}: ...").body[0].args
    ordered = found.posonlyargs + found.args
    defaults = [None] * (len(ordered) - len(found.defaults)) + found.defaults
    places = [*range(len(ordered)), *[None] * len(found.kwonlyargs)]
    every = zip(ordered + found.kwonlyargs, places, defaults + found.kw_defaults, strict=True)
    named = {one.arg: (place, default and ast.unparse(default)) for one, place, default in every}
    stars = {"*": (found.vararg, len(ordered)), "**": (found.kwarg, None)}
    return named | {star: (place, "()") for star, (given, place) in stars.items() if given}


def broken_arguments(then, now):
    old, new = arguments(then), arguments(now)
    for name, (place, default) in old.items():
        if name not in new:
            yield f"{name} is gone"
        elif place not in (None, new[name][0]):
            yield f"{name} has moved"
        elif default not in (None, new[name][1]):
            yield f"{name} has another default"
    yield from (f"{name} is new and required" for name in new.keys() - old if not new[name][1])


def broken_flags(then, now):
    old, new = (text.replace("/", " ").split() for text in (then, now))
    yield from (f"{word} is gone" for word in old if word not in new)
    before, after = ([word for word in words if word[0] != "-"] for words in (old, new))
    if after[: len(before)] != before:
        yield "its arguments have moved"


def breaks(released, current):
    now = by_name(current)
    for name, then in by_name(released).items():
        if name not in now or (then is not None and now[name] is None):
            yield f"{name} is gone"
        elif then is not None:
            compare = broken_flags if name.startswith("$") else broken_arguments
            yield from (f"{name}: {fault}" for fault in compare(then, now[name]))


def test_all_that_was_released_is_still_there():
    released = (STORED / "public_api.txt").read_text("utf-8").splitlines()
    assert list(breaks(released, surface())) == list(SAME_MEANING)


@pytest.mark.parametrize(
    ("then", "now", "faults"),
    [
        ("f(a, *, b=1)", "f(a=0, c=2, b=1, *, d=3)", []),
        ("f(a, b=1)", "f(a, c=2, b=1)", ["f: b has moved"]),
        ("f(a, b=1)", "f(a, *, b=1)", ["f: b has moved"]),
        ("f(a=1)", "f(a=2, *, b)", ["f: a has another default", "f: b is new and required"]),
        ("f(a, **b)", "f(a)", ["f: ** is gone"]),
        ("f", "g", ["f is gone"]),
        ("$ ecosim x a --b/--no-b", "$ ecosim x a --c --b", ["$ ecosim x: --no-b is gone"]),
    ],
)
def test_breaks_are_told_from_additions(then, now, faults):
    assert list(breaks([then], [now])) == faults
