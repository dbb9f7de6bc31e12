"""The inventory folder that the adopt playbook writes."""

import stat

import pytest
import yaml
from ansible.parsing.dataloader import DataLoader
from ansible.template import Templar

from plugins.action import playbook_step
from plugins.plugin_utils import _adopted

from .tasks import FakeHost, prefixed
from .templates import trust_as_template

RESULTS = {
    "a": {"policy": {"login": {"deny_users": ["root", "ann"]}}, "left_out": ["X."]},
    "b": {"policy": {"login": {"deny_users": ["root"]}}, "left_out": ["X."]},
}


def split(key, value_on_a, value_on_b):
    """Adopt two hosts, and return the key's value for the group, for host a and for host b."""
    files = _adopted.inventory_files({"a": {"policy": {key: value_on_a}}, "b": {"policy": {key: value_on_b}}}, ["a"])
    values = [yaml.safe_load(files["group_vars/all.yml"]).get(f"cockpit_access_{key}")]
    for host in ("a", "b"):
        host_vars = yaml.safe_load(files.get(f"host_vars/{host}.yml", "{}"))
        values.append(host_vars.get(f"cockpit_access_{key}__host"))
    return values


def write(folder, results=None, check_mode=False):
    if results is None:
        results = RESULTS
    arguments = {"step": "adopt_write", "results": results, "dest": str(folder)}
    return FakeHost().run(playbook_step, arguments, {"groups": {"all": list(results)}}, check_mode)


def contents(folder):
    return {str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*") if path.is_file()}


def test_each_host_is_read_by_the_module():
    host = FakeHost(RESULTS["a"])
    assert host.run(playbook_step, {"step": "adopt_read"}) == RESULTS["a"]
    assert host.calls[0][:2] == ("playbook_step", {"step": "adopt_read"})


def test_what_is_the_same_goes_to_the_group_alone():
    assert split("login", {"deny_users": []}, {"deny_users": []}) == [{"deny_users": []}, None, None]


def test_lists_and_sections_are_split_by_item():
    on_a, on_b = {"ops": ["web", "db"], "dev": ["web"]}, {"ops": ["web"], "dev": ["db"]}
    assert split("delegations", on_a, on_b) == [{"ops": ["web"]}, {"ops": ["db"], "dev": ["web"]}, {"dev": ["db"]}]
    on_a, on_b = {"S": {"x": 1, "y": 1}}, {"S": {"x": 1, "y": 2}}
    assert split("conf", on_a, on_b) == [{"S": {"x": 1}}, {"S": {"y": 1}}, {"S": {"y": 2}}]


def test_a_sudoers_file_is_never_split_because_the_order_of_its_rules_matters():
    on_a, on_b = {"f": {"rules": ["one", "two"]}}, {"f": {"rules": ["one"]}}
    assert split("sudoers", on_a, on_b) == [None, on_a, on_b]


def test_what_one_host_lacks_is_not_shared():
    assert split("admins", {"users": ["ann"]}, None) == [None, {"users": ["ann"]}, None]


def test_a_host_that_was_not_adopted_does_not_get_the_shared_policy():
    files = _adopted.inventory_files({**RESULTS, "down": {"msg": "No."}}, ["a", "b", "down"])
    assert "group_vars/all.yml" not in files
    assert yaml.safe_load(files["group_vars/cockpit_adopted.yml"]) == prefixed(login={"deny_users": ["root"]})
    assert yaml.safe_load(files["adopted.yml"]) == {"cockpit_adopted": {"hosts": {"a": {}, "b": {}}}}


def test_the_folder_is_written_for_its_owner_alone(tmp_path, printed):
    assert write(tmp_path) == {"changed": True}
    files = contents(tmp_path)
    assert sorted(files) == ["adopted.yml", "group_vars/all.yml", "host_vars/a.yml", "left-out.txt"]
    assert files["left-out.txt"] == "on a, b: X.\n"
    assert {stat.S_IMODE((tmp_path / name).stat().st_mode) for name in files} == {0o600}
    assert printed == ["2 hosts: 2 adopted", "left out on a, b: X.", f"wrote 4 files in {tmp_path}"]


def test_check_mode_writes_nothing(tmp_path, printed):
    assert write(tmp_path / "new", check_mode=True) == {"changed": True}
    assert not (tmp_path / "new").exists()
    assert printed[-1].startswith("would write 4 files")


def test_nothing_is_written_if_no_host_was_adopted(tmp_path, printed):
    assert write(tmp_path, {"down": {"held_back": True, "msg": "No."}}) == {"changed": False}
    assert contents(tmp_path) == {}
    assert printed == ["1 host: 0 adopted, 1 failed", "failed on down: No."]


@pytest.mark.parametrize("existing", ["left-out.txt", "host_vars/a.yml", "host_vars/a.json", "group_vars/all"])
def test_nothing_is_written_if_a_file_would_be_replaced_or_shadowed(tmp_path, existing):
    (tmp_path / existing).parent.mkdir(exist_ok=True)
    (tmp_path / existing).write_text("theirs")

    result = write(tmp_path)

    assert result["failed"]
    assert result["msg"].startswith("cockpit_access_adopt_dest: ")
    assert existing in result["msg"]
    assert contents(tmp_path) == {existing: "theirs"}


def test_a_broken_link_is_not_written_through(tmp_path):
    (tmp_path / "left-out.txt").symlink_to(tmp_path / "elsewhere")
    assert write(tmp_path)["failed"]
    assert contents(tmp_path) == {}


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    result = write(tmp_path / "file")
    assert result["failed"]
    assert str(tmp_path / "file") in result["msg"]


def test_a_sudoers_file_with_tabs_stays_readable():
    files = _adopted.inventory_files({"a": {"policy": {"sudoers": {"f": {"content": "a\tb\nc\n"}}}}}, ["a"])
    assert "content: |\n      a\tb\n      c\n" in files["group_vars/all.yml"]


@pytest.mark.parametrize(
    "text", ["a\tb \n\n  c\n", "\tled\n", "{{ x }}\n", "é {% y\n", "yes", "1:30", "0750", "a\x85b\n", "#jinja2: a"]
)
def test_adopted_text_is_read_back_as_it_was_and_is_no_template(text):
    written = _adopted.inventory_files({"a": {"policy": {"sudoers": {text: {"content": text}}}}}, ["a"])[
        "group_vars/all.yml"
    ]
    read = Templar(DataLoader()).template(DataLoader().load(trust_as_template(written)))
    assert read == {"cockpit_access_sudoers": {text: {"content": text}}}
