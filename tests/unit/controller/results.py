"""Build parts of the modules' results, with defaults for whatever a test does not care about."""

import json

from plugins.plugin_utils import _audit_answer


def effect(change, what, name, **who):
    return {**who, "change": change, "what": what, "name": name, "via": "FILE"}


def grant(**fields):
    defaults = {"name": "night", "users": ["kim"], "groups": [], "applications": ["db"], "login": False}
    defaults.update(superuser=False, until=None, reason="", changed=True, ended=False)
    return {**defaults, **fields}


def user(**fields):
    defaults = {"can_login": True, "login_refusal": "", "login_doors": ["password"], "grants": []}
    defaults.update(applications=[], system=[], commands=[], root_paths=[])
    return {**defaults, **fields}


def root_path(**fields):
    return {"kind": "sudo_all", "detail": "all", "via": "FILE", "blocked_by": "", **fields}


def command(**fields):
    return {"command": "/opt/x", "runas": "root", "password": True, "via": "FILE", "blocked_by": "", **fields}


def finding(kind, problem="p", severity="low"):
    return {"kind": kind, "severity": severity, "problem": problem, "cure": "c"}


def packed(plan=None, **info):
    """Return the packed answer of a host that was audited."""
    return _audit_answer.pack_answer({"users": {}, **info}, plan or {})


def profile(hosts, **info):
    """Return a profile of audit.json."""
    return {"hosts": hosts, **json.loads(packed(**info))}
