// Copyright: the cockpit_fleet.access contributors
// GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

// The entry point of the "Delegated tasks" page. It shows a card for each application that the user may use.
//
// The catalog, applications.json, only says what to ask sudo about. sudo decides what the user may do.

import { buildCommandRow, buildRoleRow, buildTaskRow } from "./commands.js";
import { askPassword, byId, cloneTemplate, setTextOrHide, showNotice } from "./dialog.js";
import { buildFileRow } from "./files.js";
import { describeGrant, formatEndTime, loadOwnGrants } from "./grants.js";
import { Sudo } from "./sudo.js";
import { ACTION_LABELS, buildTemplateRows, buildUnitRow, refreshUnitRows } from "./units.js";

const POLL_MILLISECONDS = 2000;
const PARALLEL_SUDO_QUERIES = 6;
const PREFERS_DARK = "(prefers-color-scheme: dark)";

/** Switch the page to a Cockpit style: "dark", "light" or "auto". The default is the one that Cockpit has stored. */
function applyTheme(style = localStorage.getItem("shell:style") ?? "auto") {
    const isDark = style === "dark" || (style === "auto" && matchMedia(PREFERS_DARK).matches);
    document.documentElement.classList.toggle("dark", isDark);
}

/** Return `[action, argv]` for each action of a service or template that this page has a button for. */
function listSupportedActions({ actions }) {
    return Object.entries(actions).filter(([action]) => action in ACTION_LABELS);
}

/** Return all commands of the catalog that sudo can be asked about: units' actions, plain commands and tasks. */
function listCatalogCommands(catalog) {
    const commands = [];
    for (const application of catalog.applications) {
        const units = [...application.services, ...application.templates];
        for (const [, argv] of units.flatMap(listSupportedActions)) {
            commands.push({ argv });
        }
        commands.push(...application.commands, ...application.tasks);
    }
    return commands;
}

/**
 * Ask sudo about each command, a few at a time, and resolve with the set of the allowed commands' `argv`.
 *
 * The set holds the catalog's own arrays, so a lookup needs the same array and not an equal one.
 */
async function findAllowedArgvs(sudo, commands, password) {
    const queue = [...commands];
    const allowedArgvs = new Set();

    async function workThroughQueue() {
        while (queue.length > 0) {
            const command = queue.pop();
            if (await sudo.allows(command, password)) {
                allowedArgvs.add(command.argv);
            }
        }
    }

    const workers = Array.from({ length: PARALLEL_SUDO_QUERIES }, workThroughQueue);
    await Promise.all(workers);
    return allowedArgvs;
}

/** Return copies of the services or templates with only their allowed actions. Leave out those that have none. */
function keepAllowedActions(units, allowedArgvs) {
    const allowedUnits = [];
    for (const unit of units) {
        const allowedActions = listSupportedActions(unit).filter(([, argv]) => allowedArgvs.has(argv));
        if (allowedActions.length > 0) {
            allowedUnits.push({ ...unit, actions: Object.fromEntries(allowedActions) });
        }
    }
    return allowedUnits;
}

/** Resolve with the rows for those services, templates, tasks, commands and files that the user may use. */
async function buildApplicationRows(application, { sudo, listing, allowedArgvs }) {
    const rows = [];
    for (const service of keepAllowedActions(application.services, allowedArgvs)) {
        rows.push(buildUnitRow(sudo, service));
    }

    const templates = keepAllowedActions(application.templates, allowedArgvs);
    const rowsByTemplate = await Promise.all(templates.map(template => buildTemplateRows(sudo, template)));
    rows.push(...rowsByTemplate.flat());

    for (const task of application.tasks) {
        if (allowedArgvs.has(task.argv)) {
            rows.push(buildTaskRow(sudo, task));
        }
    }
    for (const command of application.commands) {
        if (allowedArgvs.has(command.argv)) {
            rows.push(buildCommandRow(sudo, command));
        }
    }
    for (const path of application.edit) {
        if (listing.allowsByRule(`sudoedit ${path}`, "ALL")) {
            rows.push(buildFileRow(sudo, path));
        }
    }
    return rows;
}

/** Return an application's name in a form for comparison, in which case is ignored and "_" equals "-". */
function normalizeName(name) {
    return name.toLowerCase().replaceAll("_", "-");
}

/** Return the grant of the named application that ends last, or undefined. `grants` is sorted by end. */
function findLastGrant(grants, applicationName) {
    const wantedName = normalizeName(applicationName);
    return grants.findLast(grant => grant.applications.map(normalizeName).includes(wantedName));
}

/** Return the card of an application or command role. If a grant is given, the card says when it ends. */
function buildCard({ name, description, reauthorize }, rows, grant) {
    const card = cloneTemplate("application");
    const endLabel = grant ? `Grant ends ${formatEndTime(grant.end)}` : "";
    card.querySelector("h2").textContent = name;
    card.querySelector(".password").hidden = !reauthorize;
    setTextOrHide(card.querySelector(".end"), endLabel);
    setTextOrHide(card.querySelector(".description"), description);
    card.append(...rows);
    return card;
}

/** Resolve with a card for each application and command role in which the user may do something. */
async function buildCards(catalog, { sudo, listing, allowedArgvs, grants }) {
    const buildRows = application => buildApplicationRows(application, { sudo, listing, allowedArgvs });
    const rowsByApplication = await Promise.all(catalog.applications.map(buildRows));

    const cards = [];
    for (const [index, application] of catalog.applications.entries()) {
        const rows = rowsByApplication[index];
        if (rows.length > 0) {
            cards.push(buildCard(application, rows, findLastGrant(grants, application.name)));
        }
    }
    for (const role of catalog.roles) {
        const patterns = role.patterns.filter(pattern => listing.allowsByRule(pattern.rule));
        if (patterns.length > 0) {
            const row = buildRoleRow(sudo, { ...role, patterns });
            cards.push(buildCard(role, [row]));
        }
    }
    return cards;
}

/** List the user's grants at the top of the page. Grants that read the same are listed once. */
function showGrants(grants) {
    const items = [];
    for (const sentence of new Set(grants.map(describeGrant))) {
        const item = document.createElement("li");
        item.textContent = sentence;
        items.push(item);
    }
    byId("grants").replaceChildren(...items);
    byId("grants").hidden = grants.length === 0;
}

/** Ask sudo what the user may do, with the password if one is given, and replace the page's content. */
async function loadPage(password) {
    const response = await fetch("applications.json", { cache: "no-store" });
    const catalog = await response.json();
    const sudo = new Sudo(catalog);
    const [listing, grants] = await Promise.all([sudo.listRules(password), loadOwnGrants()]);
    if (listing.wrongPassword) {
        showNotice("The password was not accepted.");
    }

    const candidates = listCatalogCommands(catalog).filter(command => listing.mightAllow(command));
    const allowedArgvs = await findAllowedArgvs(sudo, candidates, password);
    const cards = await buildCards(catalog, { sudo, listing, allowedArgvs, grants });

    byId("applications").replaceChildren(...cards);
    showGrants(grants);
    byId("loading").hidden = true;
    byId("nothing").hidden = cards.length > 0;
    byId("ask-with-password").hidden = !listing.needsPassword && !listing.wrongPassword;
    await refreshUnitRows();
}

async function loadPageOrShowError(password) {
    try {
        await loadPage(password);
    } catch (error) {
        byId("loading").hidden = true;
        showNotice(`The tasks could not be loaded: ${error.message}`);
    }
}

async function askPasswordAndReload() {
    const password = await askPassword("sudo shows some rules only to someone who gives their password.");
    if (password !== null) {
        showNotice("");
        await loadPageOrShowError(password);
    }
}

/** Refresh the units' rows, unless Cockpit is showing another page. */
function pollUnits() {
    if (!cockpit.hidden) {
        refreshUnitRows();
    }
}

applyTheme();
addEventListener("storage", () => applyTheme());
addEventListener("cockpit-style", event => applyTheme(event.detail.style));
matchMedia(PREFERS_DARK).addEventListener("change", () => applyTheme());

// A row sends "revoked" when it finds that its command is no longer delegated to the user.
addEventListener("revoked", () => loadPageOrShowError());
byId("ask-with-password").addEventListener("click", askPasswordAndReload);
setInterval(pollUnits, POLL_MILLISECONDS);
loadPageOrShowError();
