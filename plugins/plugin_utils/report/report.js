"use strict";

const PAGE_SIZE = 50;
const NAMES_SHOWN = 4;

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
    const head = element("tr", {}, ...headings.map(text => text instanceof Node ? text : element("th", { scope: "col" }, text)));
    const more = paged(body, rows, row => element("tr", {}, ...buildRow(row)), size);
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

function showFindings() {
    const findings = acrossProfiles(profile => profile.findings, found => found.problem);
    byId("findings").append(findings.length
        ? table(["Kind", "Problem", "Cure", "Where"], findings, ({ item, profiles }) =>
            [cell(item.kind.replaceAll("_", " "), "bad"), cell(item.problem), cell(item.cure), cell(hostList(profiles))])
        : element("p", { className: "good" }, "None."));
    const doubts = acrossProfiles(profile => profile.not_judged, text => text);
    if (doubts.length) {
        byId("not-judged").append(folded([`${count(doubts.length, "thing")} that could not be judged`], () =>
            [table(["What", "Where"], doubts, ({ item, profiles }) => [cell(item), cell(hostList(profiles))])]));
    }
    return findings.length;
}

function showRoot() {
    const ways = person => person.root_paths.map(path => path.detail).join("\n");
    const rows = acrossProfiles(profile => peopleOf(profile).filter(person => person.root_paths.length),
                                person => `${person.name}\n${ways(person)}`);
    rows.sort((one, other) => one.item.name.localeCompare(other.item.name));
    byId("root").append(table(["Person", "How", "Where"], rows, ({ item, profiles }) =>
        [rowHeading(item.name), cell(ways(item)), cell(hostList(profiles))]));
    return new Set(rows.map(row => row.item.name)).size;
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

function matrix(people, showsRoute) {
    const routes = [...new Set(people.flatMap(routesOf))].filter(showsRoute).sort();
    const headings = ["Person", "Cockpit login", "Root", ...routes.map(name => element("th", { scope: "col", className: "mark" }, name))];
    return table(headings, people, person => {
        const held = new Set(routesOf(person));
        return [
            rowHeading(person.name),
            person.can_login ? cell("yes", "good") : cell(`no: ${person.login_refusal}`, "dim"),
            person.root_paths.length ? cell("yes", "bad") : cell("no", "dim"),
            ...routes.map(name => cell(held.has(name) ? "✓" : "", "mark")),
        ];
    }, { className: "matrix", size: 4 * PAGE_SIZE });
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
showMatrix();
