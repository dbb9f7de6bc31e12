import pytest

from plugins.plugin_utils import _repeats

from .imagined import ImaginedHost

CONF = "/etc/cockpit/cockpit.conf"
PAM = {"/etc/pam.d/cockpit": "auth required pam_unix.so\naccount required pam_unix.so\nsession required pam_unix.so\n"}
WEB = {"web": {"commands": "/opt/web"}}
RULE = {"users": "a", "commands": "/opt/a"}


def layered(key, *values):
    """Given in reverse, since the names decide the order."""
    return {"_layers": {key: dict(reversed([(f"{key}__{place}", value) for place, value in enumerate(values)]))}}


@pytest.mark.parametrize(
    ("key", "layers", "whole"),
    [
        ("applications", [WEB, None, {"db": {"services": "pg"}}], {**WEB, "db": {"services": "pg"}}),
        (
            "applications",
            [{"web": {"services": "a, b"}}, {"web": {"services": ["b.service", "c"]}}, {"web": {"reauthorize": "yes"}}],
            {"web": {"services": ["a", "b", "c"], "reauthorize": True}},
        ),
        ("delegations", ["g:web", {"%g": "web", "h": ["web"]}], {"g": "web", "h": "web"}),
        ("login", [{"allow_users": "a"}, {"allow_users": None}, {"allow_users": "b"}], {"allow_users": ["a", "b"]}),
        (
            "conf",
            [{"session": {"idletimeout": "5"}}, {"Session": {"IdleTimeout": 5, "Banner": "/b"}}],
            {"Session": {"IdleTimeout": 5, "Banner": "/b"}},
        ),
        (
            "sudoers",
            [{"x": {"rules": RULE, "defaults": {"a": 1}}}, {"x": {"rules": [RULE, {**RULE, "users": "b"}]}}],
            {"x": {"rules": [RULE, {**RULE, "users": "b"}], "defaults": "a=1"}},
        ),
    ],
)
def test_layers_give_the_same_files_as_the_whole(key, layers, whole):
    merged, plain = ImaginedHost(PAM), ImaginedHost(PAM)
    merged.apply(applications=WEB, **layered(key, *layers))
    plain.apply(**{"applications": WEB, key: whole})
    assert merged.disk == plain.disk


@pytest.mark.parametrize(
    ("key", "one", "other", "place"),
    [
        ("tasks_page", True, "no", ""),
        ("superuser", {"nopasswd": True}, {"nopasswd": False}, ".nopasswd"),
        ("conf", {"basic": {"action": "none"}}, {"basic": {"action": None}}, ".basic.action"),
        ("conf", {"basic": {"action": "none"}}, {"basic": None}, ".basic"),
        ("sudoers", {"x": {"content": "# a"}}, {"x": {"content": "# b"}}, ".x.content"),
        (
            "sudoers",
            {"x": {"defaults": {"lecture": False}}},
            {"x": {"defaults": {"lecture": True}}},
            ".x.defaults.lecture",
        ),
    ],
)
def test_two_different_scalars_are_refused_by_both_names(key, one, other, place):
    message = ImaginedHost().refusal(**layered(key, one, other))
    assert message.startswith(f"{key}__1{place}: ")
    assert f"contradicts {key}__0{place}," in message


def test_a_repeat_within_one_layer_keeps_its_place():
    host = ImaginedHost()
    host.apply(sudoers={"x": {"rules": [RULE, {**RULE, "nopasswd": True}, RULE]}})
    assert host.stored("/etc/sudoers.d/x").endswith('a ALL=(root) PASSWD: /opt/a ""\n')


def test_every_error_is_reported_once_and_none_follows_from_another():
    applications = {"a.b": {"services": "x*"}, "c": {"comands": "/opt/c"}, "d": {"commands": ["d", "/bin/sh"]}}
    message = ImaginedHost().refusal(
        applications=applications, expect=[{"user": "a"}, {"can": "x"}], tasks_page="perhaps"
    )
    assert [line.partition(": ")[0] for line in message.splitlines()] == [
        *("applications", "applications.a.b.services", "applications.c", "applications.d.commands"),
        *("applications.d.commands", "tasks_page", "expect[1]"),
    ]


def test_the_limit_holds_for_a_prop_string():
    prop = ",".join(f"g{number}:web" for number in range(10001))
    assert "the limit is 10000" in ImaginedHost().refusal(applications=WEB, delegations=prop)


def test_prune_takes_back_what_the_policy_wrote_and_nothing_else():
    theirs = {**PAM, CONF: "; by hand\n", "/etc/sudoers.d/theirs": "a ALL=ALL\n"}
    host = ImaginedHost(theirs)
    clean = dict(host.disk)
    assert not host.apply(prune=True).paths
    host.apply(applications=WEB, delegations="g:web", login={"allow_users": "a"}, reauthorize={"services": "cockpit"})

    assert "is not set" not in host.apply(prune=False).warnings
    warnings = host.apply(applications=WEB, reauthorize={"services": "cockpit"}).warnings
    assert [key for key in ("applications", "delegations", "admins", "login") if f"{key} is not set" in warnings] == [
        "delegations",
        "login",
    ]
    host.apply(prune=True, applications=WEB)
    assert set(host.disk) - set(clean) == {"/etc/sudoers.d/50_nsapi_web"}
    host.apply(prune=True)
    assert host.disk == clean


def test_a_copy_of_our_file_is_no_remainder():
    host = ImaginedHost()
    host.apply(sudoers={"x": {"rules": RULE}})
    host = ImaginedHost({"/etc/sudoers.d/copy": host.stored("/etc/sudoers.d/x")})
    assert host.apply().warnings == ""


def test_conf_exclusive_alone_says_that_it_does_nothing():
    change = ImaginedHost({CONF: "[basic]\n"}).apply(conf_exclusive=True)
    assert (change.paths, "conf_exclusive does nothing" in change.warnings) == ([], True)


@pytest.mark.parametrize(
    ("first", "second", "prune", "undone"),
    [
        ({"login": {"a": 1}}, {"login": {"a": 1}}, False, 0),
        ({"login": {"a": 1}}, {"admins": {"a": 1}}, False, 0),
        ({"login": {"a": 1}}, {"admins": {"a": 1}}, True, 1),
        ({"login": {"a": 1}}, {"login": None}, False, 1),
        ({"conf": {"s": {"a": 1}}, "expect": [1]}, {"conf": {"s": {"b": 1}}, "expect": [2]}, False, 0),
        ({"conf": {"s": {"a": 1}}}, {"conf": {"S": {"a": 2}}}, False, 1),
    ],
)
def test_a_second_policy_is_warned_of_only_if_it_undoes_the_first(first, second, prune, undone, request):
    def apply(policy, prune):
        return _repeats.warnings(request.node.name, {key: {key: value} for key, value in policy.items()}, prune)

    assert (apply(first, False), len(apply(second, prune))) == ([], undone)
