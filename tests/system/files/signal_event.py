"""Stands in for NethServer's delegation-save event, with its template's rules and blind spots."""

import glob
import json
import os
import sys

assert sys.argv[1:] == ["delegation-save"]
with open("/var/lib/nethserver/db/configuration", encoding="latin-1") as database:
    fields = next(line for line in database if line.startswith("cockpit.socket=")).strip().split("|")
records = [
    record.split(":")
    for record in dict(zip(fields[1::2], fields[2::2], strict=True)).get("delegation", "").split(",")
    if record
]

grants = {"%locals": [], "%domain users": []}
for group, *routes in records:
    grants["%" + group] = [route if route.startswith("nethserver-") else "system-" + route for route in routes]
grants["%domain admins"] = grants["admin"] = ["admins"]
for manifest in glob.glob("/usr/share/cockpit/nethserver/applications/*.json"):
    with open(manifest) as text:
        grants["admin"].append(json.load(text)["id"])

with open("/etc/sudoers.d/55_nsapi_perms", "w") as perms:
    for who, names in grants.items():
        aliases = sorted("NSAPI_" + name.upper().replace("-", "_") for name in ["public", *names])
        print(who.replace(" ", "\\ ", 1), "ALL=NOPASSWD:", ", ".join(aliases), file=perms)
    if os.path.exists("/etc/e-smith/custom-fragment"):
        print("outsider ALL=NOPASSWD: NSAPI_ADMINS", file=perms)
os.chmod(perms.name, 0o440)
with open("/var/log/signals", "a") as log:
    print("delegation-save", file=log)
