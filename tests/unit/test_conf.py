import pytest
from hypothesis import given
from hypothesis import strategies as st

from plugins.module_utils._formats.cockpit_conf import Document, as_bridge_reads, as_web_service_reads

from .imagined import ImaginedHost, habits

CONF = "/etc/cockpit/cockpit.conf"
CLEAN = "# théirs\n[WebService]\nLoginTitle = Café\nOrigins = https://a https://b\n\n[Session]\nIdleTimeout = 5\n"


def after(content, conf, **policy):
    host = ImaginedHost({} if content is None else {CONF: content})
    host.apply(conf=conf, **policy)
    assert not host.apply(conf=conf, **policy).paths
    return host.stored(CONF)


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
def test_refusals(conf, message):
    assert message in ImaginedHost().refusal(conf=conf)


def test_a_config_of_linux_system_roles_and_yaml_habits():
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
    assert after(None, conf) == (
        "[WebService]\nLoginTitle = hello world\nMaxStartups = 20\nLoginTo = false\nAllowUnencrypted = true\n"
        "Origins = https://a wss://a:9090\n\n[Session]\nIdleTimeout = 15\nBanner = /etc/motd\nNewer = x y\n\n"
        "[negotiate]\naction = none\n"
    )


@habits
def test_habits_give_the_same_file(save):
    assert after(save(CLEAN), {}) == CLEAN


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
def test_other_spellings_give_the_same_file(written):
    assert after(written, {}) == CLEAN


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("[basic]\nnonsense\n", "line 2: 'nonsense'"),
        ("a = b\n", "line 1: 'a' is in no section"),
        ("[S]\n\nx_y = 1", "line 3: the key 'x_y'"),
    ],
)
def test_an_ambiguous_file_is_refused_unless_replaced(written, message):
    assert f"{CONF}, {message}" in ImaginedHost({CONF: written}).refusal(conf={})
    assert after(written, {"basic": {"timeout": 9}}, conf_exclusive=True) == "[basic]\ntimeout = 9\n"


@pytest.mark.parametrize(
    ("written", "warning"),
    [
        (b"[basic]\naction = None\n", "had been discarding: [basic] action = none"),
        (b"[basic]\naction = none # off\n", "a later '#'"),
        (b"[WebService]\nAllowUnencrypted = on\n", "Write true"),
        (b"[WebService]\nLoginTitle = caf\xe9\n", "taken for Latin-1"),
    ],
)
def test_what_others_wrote_in_vain_is_pointed_out(written, warning):
    assert warning in ImaginedHost({CONF: written}).apply(conf={}).warnings


def test_null_removes_and_comments_survive():
    written = "[Session]\n# why\nidle_timeout = 5\n[basic]\naction=none\n# about the next\n[bearer]\ncommand=/x\n"
    assert (
        after(written, {"Session": {"idle_timeout": None}, "basic": None})
        == "[Session]\n# why\n# about the next\n[bearer]\ncommand=/x\n"
    )


def test_the_idle_timeout_of_reauthorize_is_owned_by_that_key():
    host = ImaginedHost()
    host.apply(reauthorize={"idle_timeout": 5})
    host.apply(conf={"basic": {"timeout": 9}}, conf_exclusive=True)
    assert "IdleTimeout = 5" in host.stored(CONF)
    assert "contradicts" in host.refusal(conf={"Session": {"IdleTimeout": 6}}, reauthorize={"idle_timeout": 5})
    host.apply(reauthorize={})
    assert host.stored(CONF) == "[basic]\ntimeout = 9\n"

    # Moving the value to conf in one run keeps it.
    host.apply(reauthorize={"idle_timeout": 5})
    host.apply(reauthorize={}, conf={"Session": {"IdleTimeout": 7}})
    assert not host.apply(reauthorize={}).paths
    assert "IdleTimeout = 7" in host.stored(CONF)


VALUES = st.text(st.characters(exclude_categories=["Cc", "Cs", "Zl", "Zp"]), max_size=12).map(str.strip)
NAMES = st.sampled_from(["basic", "Session", "session", "WebService", "x-own"])
LINES = st.one_of(
    NAMES.map("[{}]".format),
    st.builds(
        "{}{}{}".format, st.sampled_from(["a", "A", "b-c", "Banner"]), st.sampled_from(["=", " = ", ": "]), VALUES
    ),
    st.builds("{}{}".format, st.sampled_from(["#", ";", "  # "]), VALUES),
    st.just(""),
)


@given(st.lists(LINES, max_size=12), VALUES.filter(bool))
def test_an_edit_leaves_all_else_alone_and_both_parsers_agree(lines, title):
    written = "\n".join(["[basic]", *lines]).encode()
    expected = Document(CONF, written).settings()
    expected.setdefault("webservice", {})["logintitle"] = title

    result = after(written, {"WebService": {"LoginTitle": title}}).encode()

    assert as_web_service_reads(result) == expected
    assert {name.lower(): values for name, values in as_bridge_reads(result).items()} == expected
    assert Document(CONF, result).render().encode() == result
