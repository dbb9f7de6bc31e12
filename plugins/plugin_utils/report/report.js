"use strict";

const PAGE_SIZE = 50;
const NAMES_SHOWN = 4;
const SEVERITIES = ["high", "medium", "low"];

const byId = id => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const count = (number, noun) => `${number} ${noun}${number === 1 ? "" : "s"}`;
const sum = numbers => numbers.reduce((total, number) => total + number, 0);

// Strings become text nodes, so no name is ever read as markup.
function element(tag, properties, ...children) {
    const made = Object.assign(document.createElement(tag), properties);
    made.append(...children);
    return made;
}

// Only what someone opens or scrolls to is built, which keeps a large fleet's page quick.
function folded(summary, build, properties = {}) {
    const details = element("details", properties, element("summary", {}, ...summary));
    const fill = () => details.open && details.children.length === 1 && details.append(...build());
    details.addEventListener("toggle", fill);
    details.unfold = () => (details.open = true) && fill();
    fill();
    return details;
}

function paged(container, items, build, size = PAGE_SIZE) {
    let shown = 0;
    const more = element("button", { type: "button", onclick: showMore });
    function showMore() {
        container.append(...items.slice(shown, shown + size).map((item, place) => build(item, shown + place)));
        shown += size;
        more.textContent = `Show more (${items.length - shown} left)`;
        more.hidden = shown >= items.length;
    }
    showMore();
    return more;
}

function table(headings, rows, buildRow, { className = "", size = PAGE_SIZE } = {}) {
    const body = element("tbody", {});
    const head = element("tr", {}, ...headings.map(text => element("th", { scope: "col" }, text)));
    // On a narrow screen, each cell stands under its heading's name.
    const labelled = (made, place) => Object.assign(made.dataset, { label: headings[place] }) && made;
    const more = paged(body, rows, row => element("tr", {}, ...buildRow(row).map(labelled)), size);
    return element("div", { className: "scroll", tabIndex: 0 }, element("table", { className }, element("thead", {}, head), body), more);
}

function hostList(profiles) {
    const total = sum(profiles.map(profile => profile.hosts.length));
    const names = () => profiles.flatMap(profile => profile.hosts).sort().join(", ");
    return total <= NAMES_SHOWN ? names() : folded([count(total, "host")], () => [names()]);
}

// Joins the equal items of all profiles, and notes where each occurs.
function acrossProfiles(itemsOf, keyOf) {
    const found = new Map();
    for (const profile of data.profiles) {
        for (const item of itemsOf(profile)) {
            const key = keyOf(item);
            if (!found.has(key))
                found.set(key, { item, profiles: [] });
            found.get(key).profiles.push(profile);
        }
    }
    return [...found.values()];
}

const peopleOf = profile => profile.users.map(place => data.people[place]);
const cell = (content, className = "") => element("td", { className }, content);
const rowHeading = text => element("th", { scope: "row" }, text);

function showSection(id, ...content) {
    byId(id).append(...content);
    byId(id).parentElement.hidden = false;
}

function showChanges({ made, changes }) {
    const tone = { gains: "bad", new: "bad", loses: "dim", gone: "dim", unknown: "medium" };
    const rows = change => [
        rowHeading(change.who), cell(change.change, tone[change.change]), cell(change.what), cell(change.name), cell(hostList([change]))
    ];
    showSection("changes",
                element("p", { className: changes.length ? "dim" : "good" }, `${count(changes.length, "change")} since the audit of ${made}.`),
                ...changes.length ? [table(["Who", "Change", "What", "Detail", "Where"], changes, rows)] : []);
}

function showGrants() {
    const grants = acrossProfiles(profile => profile.grants, JSON.stringify);
    const locks = acrossProfiles(profile => profile.locked, name => name);
    const people = grant => [...grant.users, ...grant.groups.map(name => `group ${name}`)].join(", ");
    const things = grant => [grant.superuser && "root", grant.login && "login", ...grant.applications].filter(Boolean).join(", ");
    const end = grant => cell(grant.until.replace("T", " ").replace("Z", " UTC") || "no end", grant.ended ? "bad" : "");
    if (grants.length) {
        showSection("grants", table(["Grant", "Who", "What", "Until", "Reason", "Where"], grants, ({ item, profiles }) =>
            [rowHeading(item.name), cell(people(item)), cell(things(item)), end(item), cell(item.reason), cell(hostList(profiles))]));
    }
    if (locks.length)
        showSection("grants", table(["Locked", "Where"], locks, ({ item, profiles }) => [rowHeading(item), cell(hostList(profiles))]));
}

function showFindings() {
    const findings = acrossProfiles(profile => profile.findings, found => found.problem);
    findings.sort((one, other) => SEVERITIES.indexOf(one.item.severity) - SEVERITIES.indexOf(other.item.severity));
    byId("findings").append(findings.length
        ? table(["Severity", "Kind", "Problem", "Cure", "Where"], findings, ({ item, profiles }) =>
            [cell(item.severity, item.severity), cell(item.kind.replaceAll("_", " ")), cell(item.problem), cell(item.cure), cell(hostList(profiles))])
        : element("p", { className: "good" }, "None."));
    const doubts = acrossProfiles(profile => profile.not_judged, text => text);
    if (doubts.length) {
        byId("not-judged").append(folded([`${count(doubts.length, "thing")} that could not be judged`], () =>
            [table(["What", "Where"], doubts, ({ item, profiles }) => [cell(item), cell(hostList(profiles))])]));
    }
    return findings.length;
}

const blocked = entry => entry.blocked_by ? ` Blocked: ${entry.blocked_by}.` : "";
const canBeRoot = person => person.root_paths.some(path => !path.blocked_by);

// A local group's members are all in the report, but those of a directory's group need not be.
const holdersOf = profile => [
    ...peopleOf(profile),
    ...Object.entries(profile.groups)
        .filter(([name, group]) => !group.is_local || name === "ALL")
        .map(([name, group]) => ({ ...group, name: name === "ALL" ? "everyone" : `group ${name}`, isGroup: true })),
];

function showHolders(id, heading, linesOf) {
    const rows = acrossProfiles(profile => holdersOf(profile).filter(holder => linesOf(holder).length),
                                holder => [holder.name, ...linesOf(holder)].join("\n"));
    rows.sort((one, other) => one.item.name.localeCompare(other.item.name));
    byId(id).append(rows.length
        ? table(["Who", heading, "Where"], rows, ({ item, profiles }) =>
            [rowHeading(item.name), cell(linesOf(item).join("\n")), cell(hostList(profiles))])
        : element("p", { className: "dim" }, "None."));
    return rows.map(row => row.item);
}

function showRoot() {
    const ways = holder => holder.root_paths.map(path => `${path.detail} (${path.via}).${blocked(path)}`);
    const holders = showHolders("root", "How", ways).filter(holder => !holder.isGroup && canBeRoot(holder));
    return new Set(holders.map(holder => holder.name)).size;
}

function showCommands() {
    showHolders("commands", "Command", holder => holder.commands.map(one =>
        `${one.command}, as ${one.runas}${one.password ? "" : ", with no password"} (${one.via}).${blocked(one)}`));
}

const routesOf = person => [...person.applications, ...person.system.map(name => `system: ${name}`)];

function driftNotes(drift) {
    const lines = [`Differs from the policy in ${drift.files.join(", ")}.`];
    for (const [holdings, verb] of [[drift.extra, "holds, against the policy,"], [drift.missing, "should hold, but lacks,"]]) {
        for (const [kind, holders] of Object.entries(holdings))
            lines.push(...Object.entries(holders).map(([name, held]) => `The ${kind.slice(0, -1)} ${name} ${verb} ${held.join(", ")}.`));
    }
    return element("ul", {}, ...lines.map(line => element("li", {}, line)));
}

function loginCell(person) {
    const names = { connect_to: '"Connect to"', password: person.second_factor ? "password and code" : "password" };
    const doors = person.login_doors.map(door => names[door] ?? door).join(", ");
    if (person.can_login)
        return cell(`yes: ${doors}`, "good");
    const refusal = `${person.can_login === null ? "unknown" : "no"}: ${person.login_refusal}`;
    return doors ? cell(`${refusal}, but gets in by ${doors}`, "bad") : cell(refusal, "dim");
}

// One column for each application would fit neither a phone nor a page.
function matrix(people, showsRoute) {
    const route = (person, name) => element("span", { className: "route", title: person.applications_via[name] ?? "" }, name);
    return table(["Person", "Cockpit login", "Root", "Applications"], people, person => [
        rowHeading(person.name),
        loginCell(person),
        canBeRoot(person) ? cell("yes", "bad") : cell(person.root_paths.length ? "blocked" : "no", "dim"),
        element("td", {}, ...routesOf(person).filter(showsRoute).flatMap(name => [route(person, name), " "])),
    ], { size: 4 * PAGE_SIZE });
}

// Paper has no buttons.
function showAll() {
    const next = () => document.querySelectorAll("details:not([open]), button:not([hidden])");
    for (let waiting = next(); waiting.length; waiting = next())
        waiting.forEach(one => one.unfold ? one.unfold() : one.click());
}

function showMatrix() {
    const [isPerson, isRoute, isHost] = ["person", "application", "host"].map(id => {
        const wanted = byId(id).value.trim().toLowerCase();
        return name => name.toLowerCase().includes(wanted);
    });
    const anyRoute = isRoute("");
    const matches = data.people.map(person => isPerson(person.name) && (anyRoute || routesOf(person).some(isRoute)));
    const profiles = data.profiles.filter(profile =>
        (profile.drift || !byId("drifting").checked) && profile.hosts.some(isHost) && profile.users.some(place => matches[place]));

    const list = element("div", {});
    const more = paged(list, profiles, (profile, position) => {
        const hosts = profile.hosts.filter(isHost);
        const rest = hosts.length - NAMES_SHOWN;
        const summary = [hosts.slice(0, NAMES_SHOWN).join(", ") + (rest > 0 ? ` and ${rest} more ` : " ")];
        if (profile.hosts.length > 1)
            summary.push(element("span", { className: "dim" }, `(${profile.hosts.length} identical hosts) `));
        if (profile.drift)
            summary.push(element("span", { className: "drift" }, "drifts from the policy"));
        else if (!profile.drift_checked)
            summary.push(element("span", { className: "dim" }, "not checked for drift"));
        return folded(summary, () => [
            ...rest > 0 ? [folded(["All their names"], () => [hosts.join(", ")])] : [],
            ...profile.drift ? [driftNotes(profile.drift)] : [],
            matrix(profile.users.filter(place => matches[place]).map(place => data.people[place]), isRoute),
        ], { className: "profile", open: position < 2 });
    });
    byId("matrix").replaceChildren(profiles.length ? list : element("p", { className: "dim" }, "Nothing matches."), more);
}

const totals = [
    count(sum(data.profiles.map(profile => profile.hosts.length)), "host"),
    count(new Set(data.people.map(person => person.name)).size, "account"),
    count(showFindings(), "finding"),
    `${showRoot()} can become root`,
    `made ${data.made}`,
];
byId("totals").textContent = totals.join(" · ");
document.querySelector(".filters").addEventListener("input", showMatrix);
window.addEventListener("beforeprint", showAll);
if (data.baseline)
    showChanges(data.baseline);
showGrants();
showCommands();
showMatrix();
