"""The access model against reality, on generated hosts. docs/platforms.md has the method.

DIFFERENTIAL_ROUNDS lengthens the run, and DIFFERENTIAL_SEED gives other hosts.
"""

import json
import os
import random
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from . import generated
from .support import BACKUP, COCKPITS, on

ROUNDS = int(os.environ.get("DIFFERENTIAL_ROUNDS", "1"))
SEED = os.environ.get("DIFFERENTIAL_SEED", "0")
STATE = """cd /etc; grep -v '^#' sudoers.d/[2-9z]*[!b] polkit-1/rules.d/*hand*; grep hand pam.d/cockpit
cat /root/clean/passwd /root/clean/shadow /root/clean/group | grep -hvxFf - passwd shadow group; ls -l /opt/lab-tools"""


class Comparison:
    def __init__(self, host, generator):
        self.host, self.generator = host, generator
        self.count, self.disagreements = 0, []

    def compare(self, what, said, real):
        self.count += 1
        if said != real:
            self.disagreements.append(f"{what}: the model says {said}, but really {real}")

    def observe(self, policy):
        """For each person, the set of what they can really do. The audit and expect must say the same."""
        self.host.output(generated.RELOAD)
        known = len(self.disagreements)
        passwords = {name: self.generator.password(name) for name in self.generator.people}
        tried = json.loads(self.host.output("python3 /opt/lab/files/reality.py", stdin=json.dumps(passwords)))
        with ThreadPoolExecutor(4) as pool:
            logins = dict(zip(passwords, pool.map(self.logs_in, passwords), strict=True))
        reported = self.host.module("access_info", users=list(passwords))["users"]
        facts = {}
        for name, real in tried.items():
            user = reported[name]
            facts[name] = {"login": logins[name], "root": real["root"], **self.applications(real, policy)}
            said = {"login": user["can_login"], "root": any(not path["blocked_by"] for path in user["root_paths"])}
            for what, holds in facts[name].items():
                self.compare(f"{name}, {what}", said.get(what, what in user["applications"]), holds)
        self.expect(tried)
        if self.disagreements[known:]:
            name = self.disagreements[known].partition(",")[0]
            print(*self.disagreements[known:], reported[name], tried[name], self.host.run(STATE).stdout, sep="\n")
        return facts

    def logs_in(self, name):
        password = self.generator.password(name)
        return any(self.host.login(one, password=password).status == 200 for one in self.generator.spellings(name))

    def applications(self, real, policy):
        tool = policy["applications"]["tool"]["commands"].removesuffix(" *")
        return {
            "web": real["unit by sudo"] or real["unit by polkit"],
            "backup": any(real["commands"][BACKUP]),
            "tool": any(real["commands"][tool]),
        }

    def expect(self, tried):
        """Every `cannot` is asked, and those that are missed must be the commands that ran."""
        asked = [(name, command) for name, real in tried.items() for command in real["commands"]]
        answer = self.host.attempt("policy", check=True, expect=[{"user": name, "cannot": one} for name, one in asked])
        missed = {int(place) for place in re.findall(r"\(expect\[(\d+)\]\)", answer.get("msg", ""))}
        assert missed or not answer.get("failed"), answer
        for place, (name, command) in enumerate(asked):
            ran = any(tried[name]["commands"][command]) or tried[name]["pkexec"]
            self.compare(f"{name}, expect {command}", place in missed, ran)

    def effects(self, listed, before, after, redefined):
        for name, facts in after.items():
            said = {
                effect["name"] if effect["what"] == "application" else effect["what"]: effect["change"]
                for effect in listed
                if effect.get("user") == name
            }
            for what in facts.keys() - redefined:
                real = None if facts[what] == before[name][what] else "gains" if facts[what] else "loses"
                # From a part of an application to all of it is a gain too.
                is_completed = what == "web" and facts[what] and said.get(what) == "gains"
                self.compare(f"{name}, effect on {what}", said.get(what), "gains" if is_completed else real)


@on("bullseye", "sudo-rs", *(pytest.param(name, marks=pytest.mark.matrix) for name in (*COCKPITS, "directory")))
def test_the_model_agrees_with_real_logins_sudo_and_systemctl(host):
    generator = generated.Generator(random.Random(f"{SEED} {host.flavour}"), host.flavour)
    comparison = Comparison(host, generator)
    host.output(generated.PREPARE)
    policy = {key: value for key, value in generator.policy().items() if key != "sudoers"}
    host.policy(**policy, allow_lockout=True)
    for _round in range(ROUNDS):
        state, following = generator.state(), generator.policy()
        host.output(state)
        before = comparison.observe(policy)
        foretold = host.module("policy", check=True, **following, allow_lockout=True)["effects"]
        assert host.policy(**following, allow_lockout=True)["effects"] == foretold
        after = comparison.observe(following)
        is_redefined = policy["applications"]["tool"]["commands"] != following["applications"]["tool"]["commands"]
        comparison.effects(foretold, before, after, {"tool"} if is_redefined else set())
        policy = following
    print(f"{host.flavour}: {comparison.count} comparisons, {len(comparison.disagreements)} disagreements")
    assert comparison.disagreements == []
