"""Which settings `conf` accepts, and how it reads a cockpit.conf that someone else wrote."""

import pytest

from tests.unit.editors import with_each_editor

from .support import CONF, mentions, warns

CLEAN = "# théirs\n[WebService]\nLoginTitle = Café\nOrigins = https://a https://b\n\n[Session]\nIdleTimeout = 5\n"


def file_after(machine, content, conf, **policy):
    """Return what the policy makes of a file with this content, and see that a second run leaves it so."""
    if content is not None:
        machine.write(CONF, content)
    machine.policy(conf=conf, allow_lockout=True, **policy)
    assert not machine.policy(conf=conf, **policy)["changed"]
    return machine.read(CONF)


@pytest.mark.parametrize(
    ("conf", "message"),
    [
        ({"basic": {"action": "none"}, "Session": {"idle_timeout": 5}}, "Did you mean 'IdleTimeout'?"),
        ({"WebService": {"IdleTimeout": 5}}, "IdleTimeout belongs in Session"),
        ({"WebServce": {"LoginTo": False}}, "Did you mean 'WebService'?"),
        ({"negotate": {"action": "none"}}, "Did you mean 'negotiate'?"),
        ({"basic": {"action": "disable"}}, "conf.basic.action: 'disable'"),
        ({"basic": {"timeout": 901}}, "from 1 to 900"),
        ({"Session": {"IdleTimeout": 241}}, "from 0 to 240"),
        ({"Session": {"IdleTimeout": True}}, "whole number"),
        ({"WebService": {"LoginTo": "maybe"}}, "not a boolean"),
        ({"WebService": {"MaxStartups": 37820}}, "Quote the second form"),
        ({"WebService": {"MaxStartups": "20:30:10"}}, "start <= full"),
        ({"WebService": {"Origins": "https://a/"}}, "no path"),
        ({"WebService": {"LoginTitle": "a\n[basic]"}}, "line break"),
        ({"WebService": {"new_key": {"raw": 1}}}, "is not a key"),
        ({"a]b": {"action": "none"}}, "cannot name a section"),
        ({"basic": {}, "Basic": {}}, "given twice"),
    ],
)
def test_a_bad_setting_is_refused_with_a_hint(machine, conf, message):
    assert message in machine.refusal(conf=conf)


def test_settings_may_be_written_as_for_linux_system_roles_and_in_any_form_of_yaml(machine):
    conf = {
        "WebService": {
            "LoginTitle": "hello world",
            "MaxStartups": 20,
            "LoginTo": "no",
            "AllowUnencrypted": "on",
            "Origins": ["https://a", "wss://a:9090"],
        },
        "session": {"idletimeout": "15", "Banner": "/etc/motd", "Newer": {"raw": "x y"}},
        "Negotiate": {"action": "None"},
    }
    assert file_after(machine, None, conf) == (
        "[WebService]\nLoginTitle = hello world\nMaxStartups = 20\nLoginTo = false\nAllowUnencrypted = true\n"
        "Origins = https://a wss://a:9090\n\n[Session]\nIdleTimeout = 15\nBanner = /etc/motd\nNewer = x y\n\n"
        "[negotiate]\naction = none\n"
    )


@with_each_editor
def test_any_editor_gives_the_same_file(machine, save):
    assert file_after(machine, save(CLEAN), {}) == CLEAN


@pytest.mark.parametrize(
    "written",
    [
        CLEAN.replace("#", ";"),
        CLEAN.replace("[WebService]", "[ webservice ]"),
        CLEAN.replace("IdleTimeout =", "  IdleTimeout:"),
        CLEAN.replace(" https://b", "\n    https://b"),
        CLEAN.replace(" https://b", " \\\nhttps://b"),
        CLEAN.replace("= 5", "= 1") + "[SESSION]\nIdleTimeout = 5\n",
    ],
)
def test_other_spellings_give_the_same_file(machine, written):
    assert file_after(machine, written, {}) == CLEAN


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("[basic]\nnonsense\n", "line 2: 'nonsense'"),
        ("a = b\n", "line 1: 'a' is in no section"),
        ("[S]\n\nx_y = 1", "line 3: the key 'x_y'"),
    ],
)
def test_an_ambiguous_file_is_refused_unless_replaced(machine, written, message):
    machine.write(CONF, written)
    assert mentions(machine.refusal(conf={}), CONF, message)
    assert file_after(machine, written, {"basic": {"timeout": 9}}, conf_exclusive=True) == "[basic]\ntimeout = 9\n"


@pytest.mark.parametrize(
    ("written", "warning"),
    [
        (b"[basic]\naction = None\n", "had been discarding: [basic] action = none"),
        (b"[basic]\naction = none # off\n", "a later '#'"),
        (b"[WebService]\nAllowUnencrypted = on\n", "Write true"),
        (b"[WebService]\nLoginTitle = caf\xe9\n", "taken for Latin-1"),
    ],
)
def test_a_line_that_does_not_work_as_written_is_warned_of(machine, written, warning):
    machine.write(CONF, written)
    assert warns(machine.policy(conf={}, allow_lockout=True), warning)


def test_null_removes_and_comments_survive(machine):
    written = "[Session]\n# why\nidle_timeout = 5\n[basic]\naction=none\n# about the next\n[bearer]\ncommand=/x\n"
    assert (
        file_after(machine, written, {"Session": {"idle_timeout": None}, "basic": None})
        == "[Session]\n# why\n# about the next\n[bearer]\ncommand=/x\n"
    )


def test_the_idle_timeout_of_reauthorize_is_owned_by_that_key(machine):
    machine.policy(reauthorize={"idle_timeout": 5})
    machine.policy(conf={"basic": {"timeout": 9}}, conf_exclusive=True)
    assert "IdleTimeout = 5" in machine.read(CONF)
    message = machine.refusal(conf={"Session": {"IdleTimeout": 6}}, reauthorize={"idle_timeout": 5})
    assert mentions(message, "IdleTimeout", "idle_timeout")
    machine.policy(reauthorize={})
    assert machine.read(CONF) == "[basic]\ntimeout = 9\n"

    # Moving the value to conf in one run keeps it.
    machine.policy(reauthorize={"idle_timeout": 5})
    machine.policy(reauthorize={}, conf={"Session": {"IdleTimeout": 7}})
    assert not machine.policy(reauthorize={})["changed"]
    assert "IdleTimeout = 7" in machine.read(CONF)
