"""How the values that people give to a task become a command."""

import re

from hypothesis import given
from hypothesis import strategies as st

from plugins.module_utils._catalog import task_entries
from plugins.module_utils._formats import instances
from plugins.module_utils._programs.cockpit_task import check_call

HOSTILE = st.lists(st.sampled_from([*"ab -=;'\"\\\n{}é\udc80", "{a}", "{b}", "$(id)", "--x"]), max_size=5).map("".join)
VALUES = st.one_of(HOSTILE, st.text(max_size=8))
WORDS = st.lists(st.sampled_from(["{a}", "{b}", "x", "-o=", " ", "{}"]), min_size=1, max_size=3).map("".join)
PATTERNS = st.sampled_from([".*", "[^/]*", "[a-z-]+", "a|b", "(?m)^a$", r"\S+", "a?"])


@given(st.lists(WORDS, max_size=4), PATTERNS, VALUES, VALUES)
def test_no_value_adds_an_argument_an_option_or_a_command(words, pattern, a, b):
    entry = {"name": "t", "command": ["/bin/tool", *words], "parameters": {one: {"pattern": pattern} for one in "ab"}}

    found, problems = check_call(entry, [f"a={a}", f"b={b}"])

    assert bool(found) != bool(problems)
    if found:
        assert found == ["/bin/tool", *(word.replace("{}", "{{}}").format(a=a, b=b) for word in words)]
        assert [one.startswith("-") for one in found[1:]] == [word.startswith("-") for word in words]
        assert all(re.fullmatch(pattern, one) and "\n" not in one for one in (a, b))
        assert task_entries.can_run(entry, found)


@given(st.lists(st.one_of(VALUES, VALUES.map("mode={}".format), st.just("mode=--full")), max_size=3))
def test_only_the_choices_get_through(arguments):
    parameter = {"choices": ["--full", "a b"], "default": "a b"}
    found, _problems = check_call(
        {"name": "t", "command": ["/t", "{mode}"], "parameters": {"mode": parameter}}, arguments
    )
    allowed = {(): "a b", ("mode=a b",): "a b", ("mode=--full",): "--full"}.get(tuple(arguments))
    assert found == (["/t", allowed] if allowed else [])


@given(st.text("aZ1.:@*/ -\\", max_size=6))
def test_sudo_and_polkit_take_the_same_instances(instance):
    unit = f"worker@{instance}.service"
    by_sudo = re.fullmatch(instances.to_sudo_regex(["stop", "worker@*.service"]), f"stop {unit}")
    assert bool(by_sudo) == (instance != "*" and instances.template_of(unit) == "worker@*.service")
    assert not by_sudo or not re.search(r"[*/ @\\]|\.\.|^-", instance)
