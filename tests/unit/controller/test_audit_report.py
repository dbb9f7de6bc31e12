"""A host's answer for the audit, and the files and the summary that are made from all answers."""

import base64
import csv
import hashlib
import io
import json
import re
import stat

import pytest

from plugins.action import playbook_step
from plugins.filter._audit_pack import FilterModule
from plugins.module_utils._base import labels
from plugins.plugin_utils import _report

from .results import command, finding, grant, packed, root_path, user
from .tasks import FakeHost

AUDITED = {"users": {}}
CONVERGED = {"_has_policy": True, "files": []}


def answer(info, plan):
    pack = FilterModule().filters()["_audit_pack"]
    return json.loads(pack(info, plan))


def rendered(name, answers):
    return dict(_report.render_files(_report.build_report(answers)))[name]


def csv_rows(name, answers):
    text = rendered(name, answers)
    assert text.startswith("\ufeff")
    return list(csv.DictReader(io.StringIO(text[1:])))


def write(folder, answers, baseline="", check_mode=False):
    arguments = {"step": "audit_report", "results": answers, "dest": str(folder), "baseline": str(baseline)}
    return FakeHost().run(playbook_step, arguments, check_mode=check_mode)


@pytest.mark.parametrize(
    ("info", "plan", "kind", "named", "drift_checked"),
    [
        ({"msg": "No route."}, CONVERGED, "not_audited", "No route.", False),
        ({}, {"failed": True}, "not_audited", "no answer", False),
        (AUDITED, {**CONVERGED, "held_back": True, "msg": "Bad."}, "policy_refused", "Bad.", False),
        (AUDITED, {"failed": True, "msg": "Bad."}, "policy_refused", "Bad.", False),
        (AUDITED, {**CONVERGED, "files": ["/a", "/b"]}, "drift", "/a, /b", True),
    ],
)
def test_a_failure_or_drift_is_a_high_finding(info, plan, kind, named, drift_checked):
    result = answer(info, plan)
    (found,) = result["findings"]
    assert (found["kind"], found["severity"]) == (kind, "high")
    assert named in found["problem"]
    assert found["cure"]
    assert (result["drift_checked"], result["not_judged"]) == (drift_checked, [])


def test_a_host_without_a_policy_is_not_reported_as_free_of_drift():
    converged, unmanaged = answer(AUDITED, CONVERGED), answer(AUDITED, {"_has_policy": False})
    assert (converged["drift"], converged["drift_checked"], converged["not_judged"]) == (None, True, [])
    assert unmanaged["drift_checked"] is False
    assert "no policy" in unmanaged["not_judged"][0]


def test_what_a_rollout_would_grant_is_missing_and_what_it_would_take_is_extra():
    plan = {"files": ["/a"], "gained": {"ann": ["web"]}, "lost": {"bob": ["db"]}}
    assert answer(AUDITED, plan)["drift"] == {"files": ["/a"], "missing": {"ann": ["web"]}, "extra": {"bob": ["db"]}}


def test_a_warning_becomes_a_finding_unless_it_is_known_or_only_an_uncertainty():
    uncertainties = [labels.UNCERTAIN_EFFECTS + "x", labels.UNCERTAIN_EXPECTATION + "y"]
    warnings = [labels.EXISTING_SUDOERS_FAULT + "Known. Fix it.", "New. Do this. Then that.", *uncertainties]
    info = {**AUDITED, "findings": [finding("old", "Known.")], "not_judged": ["polkit"]}

    result = answer(info, {**CONVERGED, "_warnings": warnings})

    new = {"kind": "policy_warning", "severity": "medium", "problem": "New.", "cure": "Do this. Then that."}
    assert result["findings"] == [finding("old", "Known."), new]
    assert result["not_judged"] == ["polkit", *uncertainties]


def test_hosts_with_the_same_answer_share_a_profile_and_the_largest_comes_first():
    one_order, other_order = {"ann": user(), "bob": user()}, {"bob": user(), "ann": user()}
    answers = {"a": packed(), "c": packed(users=one_order), "b": packed(users=other_order)}
    report = json.loads(rendered("audit.json", answers))
    assert list(report) == ["format", "made", "baseline", "profiles"]
    assert (report["format"], report["baseline"]) == (2, None)
    assert [profile["hosts"] for profile in report["profiles"]] == [["b", "c"], ["a"]]


def test_access_csv_has_every_column_for_each_user_on_each_host():
    kim = user(applications=["db", "web"], system=["reboot"], grants=["night"], second_factor=True)
    kim.update(root_paths=[root_path(blocked_by="a lock")], commands=[command()])
    info = {"users": {"kim": kim, "lee": user(can_login=None, login_refusal="Why.")}, "locked": ["kim"]}
    text = packed(CONVERGED, grants=[grant(until="noon", reason="CHG-1")], **info)

    rows = csv_rows("access.csv", {"a": text, "b": text})

    assert [(row["host"], row["user"]) for row in rows] == [("a", "kim"), ("a", "lee"), ("b", "kim"), ("b", "lee")]
    assert list(rows[0].items()) == [
        ("host", "a"),
        ("user", "kim"),
        ("can_login", "yes"),
        ("login_refusal", ""),
        ("applications", "db; web"),
        ("system", "reboot"),
        ("root_paths", "all [FILE, blocked: a lock]"),
        ("drift", "no"),
        ("login_doors", "password"),
        ("commands", "(root) /opt/x [FILE]"),
        ("grants", "night until noon (CHG-1)"),
        ("locked", "yes"),
        ("second_factor", "yes"),
    ]
    lee = rows[1]
    assert (lee["can_login"], lee["login_refusal"]) == ("unknown", "Why.")
    assert (lee["locked"], lee["second_factor"]) == ("no", "no")


@pytest.mark.parametrize(("plan", "drift"), [({}, "not checked"), ({**CONVERGED, "files": ["/a"]}, "yes")])
def test_access_csv_tells_drift_from_no_check(plan, drift):
    (row,) = csv_rows("access.csv", {"a": packed(plan, users={"ann": user()})})
    assert row["drift"] == drift


@pytest.mark.parametrize("name", ["=cmd()", "+1", "-1", "@SUM(A1)", " =1", "\t1", "\uff1d1"])
def test_a_name_is_no_formula_in_a_spreadsheet(name):
    found = {**finding("k", name), "cure": 'a,"b"\nc'}
    (row,) = csv_rows("findings.csv", {name: packed(findings=[found])})
    assert list(row) == ["host", "kind", "problem", "cure", "severity"]
    assert list(row.values()) == ["'" + name, "k", "'" + name, 'a,"b"\nc', "low"]


def test_the_page_holds_names_as_data_and_each_distinct_user_once():
    name = "</script>@script@"
    answers = {"a": packed(users={name: user()}), "b": packed(users={name: user(), "bob": user()})}

    page = rendered("audit.html", answers)

    data_text, script = re.findall(r"(?s)<script[^>]*>(.*?)</script>", page)
    data = json.loads(data_text)
    assert [person["name"] for person in data["people"]] == [name, "bob"]
    assert [profile["users"] for profile in data["profiles"]] == [[0], [0, 1]]
    assert "sha256-" + base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() in page


def test_the_summary_counts_each_problem_once_and_lists_the_high_ones():
    high, low = finding("k", "Bad.", "high"), finding("k", "Minor.")
    report = _report.build_report({"a": packed(findings=[high, low]), "b": packed(findings=[high])})
    assert _report.summarize(report) == ["2 hosts: 2 findings, 1 of them high", "high: Bad."]


@pytest.mark.parametrize("check_mode", [False, True])
def test_the_files_replace_older_ones_and_only_their_owner_can_read_them(tmp_path, printed, monkeypatch, check_mode):
    monkeypatch.setenv("REPORTS", str(tmp_path))
    for name in ("audit.json", ".audit.json.new"):
        (tmp_path / name).write_text("old")

    assert write("$REPORTS", {"a": packed()}, check_mode=check_mode) == {"changed": True}

    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir()}
    assert modes == dict.fromkeys(["audit.html", "audit.json", "access.csv", "findings.csv"], 0o600)
    assert json.loads((tmp_path / "audit.json").read_text())["profiles"][0]["hosts"] == ["a"]
    assert printed[-1].endswith(str(tmp_path / "audit.html"))


def test_a_job_can_use_its_own_last_report_as_the_baseline_from_its_first_run(tmp_path, printed):
    report = tmp_path / "out/audit.json"
    write(report.parent, {"a": packed()}, baseline=report)
    assert json.loads(report.read_text())["baseline"] is None

    write(report.parent, {"a": packed(users={"ann": user()})}, baseline=report)

    changes = json.loads(report.read_text())["baseline"]["changes"]
    assert changes == [{"change": "gains", "what": "login", "who": "ann", "name": "", "hosts": ["a"]}]
    assert "on a: ann gains login" in printed


def test_any_other_missing_baseline_fails_before_a_file_is_written(tmp_path):
    result = write(tmp_path / "out", {"a": packed()}, baseline=tmp_path / "audit.json")
    assert result["failed"]
    assert result["msg"].startswith("cockpit_audit_baseline: ")
    assert not (tmp_path / "out").exists()


def test_a_folder_that_cannot_be_made_is_named_by_its_variable(tmp_path):
    (tmp_path / "file").touch()
    result = write(tmp_path / "file", {"a": packed()})
    assert result["failed"]
    assert result["msg"].startswith("cockpit_audit_dest: ")
