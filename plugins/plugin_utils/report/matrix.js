// Copyright: the cockpit_fleet.access contributors
// GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

// The section "Who can do what": a table of people for each profile, narrowed by the filter fields.

/* global PAGE_SIZE, appendPaged, buildTable, byId, cell, collapsible, element, rowHeading */
/* global MAX_HOSTS_NAMED, audit, canBecomeRoot */
/* exported showMatrix */

"use strict";

const PEOPLE_PER_PAGE = 4 * PAGE_SIZE;
const PROFILES_OPEN_AT_FIRST = 2;

/** Return the names of the person's applications, followed by those of their NethServer system modules. */
function listApplications(person) {
    const systemNames = person.system.map(name => `system: ${name}`);
    return [...person.applications, ...systemNames];
}

/** Return a list element that says how a host differs from the policy. */
function buildDriftList(drift) {
    const lines = [
        `Differs from the policy in ${drift.files.join(", ")}.`,
        ...describeDrift(drift.extra, "holds, against the policy,"),
        ...describeDrift(drift.missing, "should hold, but lacks,"),
    ];
    const items = lines.map(line => element("li", {}, line));
    return element("ul", {}, ...items);
}

/** Return a sentence for each user and group in `accessByKind`, which looks like `{ users: { bob: ["web"] } }`. */
function describeDrift(accessByKind, verb) {
    const lines = [];
    for (const [pluralKind, accessByName] of Object.entries(accessByKind)) {
        const kind = pluralKind.slice(0, -"s".length);
        for (const [name, access] of Object.entries(accessByName)) {
            lines.push(`The ${kind} ${name} ${verb} ${access.join(", ")}.`);
        }
    }
    return lines;
}

function describeLoginMethod(method, person) {
    if (method === "connect_to") {
        return '"Connect to"';
    }
    if (method === "password" && person.second_factor) {
        return "password and code";
    }
    return method;
}

/** Return the cell that says whether the person can log in to Cockpit, and by which methods. */
function loginCell(person) {
    const methods = person.login_doors.map(method => describeLoginMethod(method, person)).join(", ");
    if (person.can_login) {
        return cell(`yes: ${methods}`, "good");
    }
    const answer = person.can_login === null ? "unknown" : "no";
    const refusal = `${answer}: ${person.login_refusal}`;
    if (methods) {
        return cell(`${refusal}, but gets in by ${methods}`, "bad");
    }
    return cell(refusal, "dim");
}

function rootCell(person) {
    if (canBecomeRoot(person)) {
        return cell("yes", "bad");
    }
    if (person.root_paths.length > 0) {
        return cell("blocked", "dim");
    }
    return cell("no", "dim");
}

/**
 * Return one cell with a label for each of the person's applications that passes the filter.
 *
 * A column for each application would fit neither a phone nor a printed page.
 */
function applicationsCell(person, applicationFilter) {
    const labels = element("td", {});
    for (const name of listApplications(person).filter(applicationFilter.matches)) {
        const source = person.applications_via[name] ?? "";
        labels.append(element("span", { className: "route", title: source }, name), " ");
    }
    return labels;
}

function buildPeopleTable(people, applicationFilter) {
    function personCells(person) {
        return [
            rowHeading(person.name),
            loginCell(person),
            rootCell(person),
            applicationsCell(person, applicationFilter),
        ];
    }

    const headings = ["Person", "Cockpit login", "Root", "Applications"];
    return buildTable(headings, people, personCells, { pageSize: PEOPLE_PER_PAGE });
}

/** Read the search field with this id. The result's `matches(name)` looks for its text in a name, ignoring case. */
function readFilter(id) {
    const searchText = byId(id).value.trim().toLowerCase();
    return {
        isEmpty: searchText === "",
        matches: name => name.toLowerCase().includes(searchText),
    };
}

/** Return true if the person passes the filter for people and the filter for applications. */
function isPersonShown(person, filters) {
    if (!filters.person.matches(person.name)) {
        return false;
    }
    // An empty filter also shows people who have no application.
    return filters.application.isEmpty || listApplications(person).some(filters.application.matches);
}

/** Return true if the profile passes the drift filter, and at least one of its hosts and of its people is shown. */
function isProfileShown(profile, filters, isShownByIndex) {
    if (filters.onlyDrifting && !profile.drift) {
        return false;
    }
    return profile.hosts.some(filters.host.matches) && profile.users.some(index => isShownByIndex[index]);
}

/** Return the parts of a profile's heading: the first names of the shown hosts, and notes on their number and drift. */
function summarizeProfile(profile, shownHosts) {
    let names = shownHosts.slice(0, MAX_HOSTS_NAMED).join(", ");
    if (shownHosts.length > MAX_HOSTS_NAMED) {
        names += ` and ${shownHosts.length - MAX_HOSTS_NAMED} more`;
    }
    const parts = [`${names} `];
    if (profile.hosts.length > 1) {
        parts.push(element("span", { className: "dim" }, `(${profile.hosts.length} identical hosts) `));
    }
    if (profile.drift) {
        parts.push(element("span", { className: "drift" }, "drifts from the policy"));
    } else if (!profile.drift_checked) {
        parts.push(element("span", { className: "dim" }, "not checked for drift"));
    }
    return parts;
}

/** Return the collapsible block of one profile: its hosts, its drift and the table of its people. */
function buildProfileBlock(profile, { filters, isShownByIndex, open }) {
    const shownHosts = profile.hosts.filter(filters.host.matches);

    function buildContent() {
        const content = [];
        if (shownHosts.length > MAX_HOSTS_NAMED) {
            content.push(collapsible(["All their names"], () => [shownHosts.join(", ")]));
        }
        if (profile.drift) {
            content.push(buildDriftList(profile.drift));
        }
        const shownIndexes = profile.users.filter(index => isShownByIndex[index]);
        const people = shownIndexes.map(index => audit.people[index]);
        content.push(buildPeopleTable(people, filters.application));
        return content;
    }

    return collapsible(summarizeProfile(profile, shownHosts), buildContent, { className: "profile", open });
}

/** Build the section again from the current values of the filter fields. */
function showMatrix() {
    const filters = {
        person: readFilter("person"),
        application: readFilter("application"),
        host: readFilter("host"),
        onlyDrifting: byId("drifting").checked,
    };
    // Profiles share the entries of audit.people, so each entry is tested only once.
    const isShownByIndex = audit.people.map(person => isPersonShown(person, filters));
    const profiles = audit.profiles.filter(profile => isProfileShown(profile, filters, isShownByIndex));

    function buildBlock(profile, position) {
        return buildProfileBlock(profile, { filters, isShownByIndex, open: position < PROFILES_OPEN_AT_FIRST });
    }

    const list = element("div", {});
    const moreButton = appendPaged(list, profiles, buildBlock);
    if (profiles.length > 0) {
        byId("matrix").replaceChildren(list, moreButton);
    } else {
        byId("matrix").replaceChildren(element("p", { className: "dim" }, "Nothing matches."), moreButton);
    }
}
