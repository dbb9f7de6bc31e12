// Copyright: the cockpit_fleet.access contributors
// GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

// The sections that cover the whole fleet: changes, findings, root, grants and locks, and other commands.

/* global buildTable, byId, cell, collapsible, element, rowHeading */
/* global audit, canBecomeRoot, countWithNoun, groupAcrossProfiles, hostsCell */
/* exported showChanges, showCommands, showFindings, showGrants, showLocks, showRootPaths, showUnknowns */

"use strict";

const SEVERITY_ORDER = ["high", "medium", "low"];
const CLASS_BY_CHANGE = { gains: "bad", new: "bad", loses: "dim", gone: "dim", unknown: "medium" };

/** Append content to the element with this id, and reveal the section around it, which is hidden while empty. */
function addToSection(id, content) {
    const container = byId(id);
    container.append(content);
    container.parentElement.hidden = false;
}

/** Show what changed since the baseline, which is an earlier audit. */
function showChanges({ made, changes }) {
    const summary = `${countWithNoun(changes.length, "change")} since the audit of ${made}.`;
    if (changes.length === 0) {
        addToSection("changes", element("p", { className: "good" }, summary));
        return;
    }
    addToSection("changes", element("p", { className: "dim" }, summary));
    addToSection("changes", buildTable(["Who", "Change", "What", "Detail", "Where"], changes, changeCells));
}

function changeCells(change) {
    return [
        rowHeading(change.who),
        cell(change.change, CLASS_BY_CHANGE[change.change]),
        cell(change.what),
        cell(change.name),
        hostsCell([change]), // A change has `hosts`, as a profile does.
    ];
}

function showGrants() {
    const grants = groupAcrossProfiles(profile => profile.grants, JSON.stringify);
    if (grants.length > 0) {
        addToSection("grants", buildTable(["Grant", "Who", "What", "Until", "Reason", "Where"], grants, grantCells));
    }
}

function grantCells({ item: grant, profiles }) {
    const groups = grant.groups.map(name => `group ${name}`);
    const grantees = [...grant.users, ...groups];

    const access = [];
    if (grant.superuser || grant.sudo) {
        access.push("root");
    }
    if (grant.login) {
        access.push("login");
    }
    access.push(...grant.applications.filter(Boolean));

    let until = "no end";
    if (grant.until) {
        until = grant.until.replace("T", " ").replace("Z", " UTC");
    }
    const untilClass = grant.ended ? "bad" : "";

    return [
        rowHeading(grant.name),
        cell(grantees.join(", ")),
        cell(access.join(", ")),
        cell(until, untilClass),
        cell(grant.reason),
        hostsCell(profiles),
    ];
}

function showLocks() {
    const locks = groupAcrossProfiles(profile => profile.locked, name => name);
    if (locks.length > 0) {
        addToSection("grants", buildTable(["Locked", "Where"], locks, lockCells));
    }
}

function lockCells({ item: name, profiles }) {
    return [rowHeading(name), hostsCell(profiles)];
}

/** Show the findings, the most severe first, and return how many distinct findings there are. */
function showFindings() {
    const findings = groupAcrossProfiles(profile => profile.findings, finding => finding.problem);
    const rank = ({ item: finding }) => SEVERITY_ORDER.indexOf(finding.severity);
    findings.sort((left, right) => rank(left) - rank(right));
    if (findings.length > 0) {
        byId("findings").append(buildTable(["Severity", "Kind", "Problem", "Fix", "Where"], findings, findingCells));
    } else {
        byId("findings").append(element("p", { className: "good" }, "None."));
    }
    return findings.length;
}

function findingCells({ item: finding, profiles }) {
    return [
        cell(finding.severity, finding.severity),
        cell(finding.kind.replaceAll("_", " ")),
        cell(finding.problem),
        cell(finding.cure),
        hostsCell(profiles),
    ];
}

/** Show, collapsed, what may affect access but could not be evaluated. */
function showUnknowns() {
    const unknowns = groupAcrossProfiles(profile => profile.not_judged, text => text);
    if (unknowns.length === 0) {
        return;
    }
    const summary = `${countWithNoun(unknowns.length, "thing")} that could not be judged`;
    const buildContent = () => [buildTable(["What", "Where"], unknowns, unknownCells)];
    byId("not-judged").append(collapsible([summary], buildContent));
}

function unknownCells({ item: text, profiles }) {
    return [cell(text), hostsCell(profiles)];
}

/**
 * Return the users and groups of a profile that get a row of their own in the tables of root paths and commands.
 *
 * A local group is left out, because all its members are in the report. The members of a directory's group may not be.
 */
function listUsersAndGroups(profile) {
    const holders = profile.users.map(index => audit.people[index]);
    for (const [name, group] of Object.entries(profile.groups)) {
        if (name === "ALL") {
            holders.push({ ...group, name: "everyone", isGroup: true });
        } else if (!group.is_local) {
            holders.push({ ...group, name: `group ${name}`, isGroup: true });
        }
    }
    return holders;
}

/**
 * Show a table of the users and groups that hold some kind of access, and return the user or group of each row.
 *
 * `describeAccess` returns the lines of the middle column for a user or group. One with no lines gets no row, and one
 * whose lines differ between hosts gets several rows.
 */
function showHolders(id, heading, describeAccess) {
    function listHolders(profile) {
        return listUsersAndGroups(profile).filter(holder => describeAccess(holder).length > 0);
    }

    function rowKey(holder) {
        return [holder.name, ...describeAccess(holder)].join("\n");
    }

    function holderCells({ item: holder, profiles }) {
        return [rowHeading(holder.name), cell(describeAccess(holder).join("\n")), hostsCell(profiles)];
    }

    const rows = groupAcrossProfiles(listHolders, rowKey);
    rows.sort((left, right) => left.item.name.localeCompare(right.item.name));
    if (rows.length > 0) {
        byId(id).append(buildTable(["Who", heading, "Where"], rows, holderCells));
    } else {
        byId(id).append(element("p", { className: "dim" }, "None."));
    }
    return rows.map(row => row.item);
}

/** Return the description of a root path or command, followed by where it comes from and what blocks it. */
function withSource(description, entry) {
    const sentence = `${description} (${entry.via}).`;
    if (entry.blocked_by) {
        return `${sentence} Blocked: ${entry.blocked_by}.`;
    }
    return sentence;
}

function describeRootPaths(holder) {
    return holder.root_paths.map(path => withSource(path.detail, path));
}

/** Show everyone's paths to root, and return how many users have a path that is not blocked. */
function showRootPaths() {
    const userNames = new Set();
    for (const holder of showHolders("root", "How", describeRootPaths)) {
        if (!holder.isGroup && canBecomeRoot(holder)) {
            userNames.add(holder.name);
        }
    }
    return userNames.size;
}

function describeCommands(holder) {
    const lines = [];
    for (const entry of holder.commands) {
        let description = `${entry.command}, as ${entry.runas}`;
        if (!entry.password) {
            description += ", with no password";
        }
        lines.push(withSource(description, entry));
    }
    return lines;
}

function showCommands() {
    showHolders("commands", "Command", describeCommands);
}
