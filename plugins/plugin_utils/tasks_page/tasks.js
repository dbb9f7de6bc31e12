import { commandRow, roleRow, taskRow } from "./commands.js";
import { askPassword, byId, copyOf, fill, notify } from "./dialog.js";
import { fileRow } from "./files.js";
import { moment, ownGrants, sentence } from "./grants.js";
import { Sudo } from "./sudo.js";
import { ACTIONS, showStates, templateRows, unitRow } from "./units.js";

const POLL_MILLISECONDS = 2000;
const QUESTIONS_AT_ONCE = 6;

function followTheme(style = localStorage.getItem("shell:style") ?? "auto") {
    const dark = style === "dark" || (style === "auto" && matchMedia("(prefers-color-scheme: dark)").matches);
    document.documentElement.classList.toggle("dark", dark);
}

function card({ name, description, reauthorize }, rows, grants = []) {
    const section = copyOf("application");
    const alike = text => text.toLowerCase().replaceAll("_", "-");
    const last = grants.findLast(grant => grant.applications.map(alike).includes(alike(name)));
    section.querySelector("h2").textContent = name;
    section.querySelector(".password").hidden = !reauthorize;
    fill(section.querySelector(".end"), last ? `Grant ends ${moment(last.end)}` : "");
    fill(section.querySelector(".description"), description);
    section.append(...rows);
    return section;
}

async function allowedAmong(sudo, questions, password) {
    const waiting = [...questions];
    const allowed = new Set();
    await Promise.all(Array.from({ length: QUESTIONS_AT_ONCE }, async () => {
        for (let command = waiting.pop(); command; command = waiting.pop()) {
            if (await sudo.allows(command, password))
                allowed.add(command.argv);
        }
    }));
    return allowed;
}

// The list of applications only tells what to ask about. sudo gives every answer.
async function load(password) {
    const catalog = await (await fetch("applications.json", { cache: "no-store" })).json();
    const sudo = new Sudo(catalog);
    const [listing, grants] = await Promise.all([sudo.listing(password), ownGrants()]);
    if (listing.wrongPassword)
        notify("The password was not accepted.");

    const offered = ({ actions }) => Object.entries(actions).filter(([action]) => action in ACTIONS);
    const questions = catalog.applications.flatMap(({ services, templates, commands, tasks }) =>
        [...[...services, ...templates].flatMap(offered).map(([, argv]) => ({ argv })), ...commands, ...tasks]);
    const allowed = await allowedAmong(sudo, questions.filter(listing.mightAllow), password);
    const held = commands => commands.filter(({ argv }) => allowed.has(argv));
    const heldUnits = units => units
            .map(one => ({ ...one, actions: Object.fromEntries(offered(one).filter(([, argv]) => allowed.has(argv))) }))
            .filter(one => Object.keys(one.actions).length);

    const cards = await Promise.all(catalog.applications.map(async application => card(application, [
        ...heldUnits(application.services).map(one => unitRow(sudo, one)),
        ...(await Promise.all(heldUnits(application.templates).map(one => templateRows(sudo, one)))).flat(),
        ...held(application.tasks).map(one => taskRow(sudo, one)),
        ...held(application.commands).map(one => commandRow(sudo, one)),
        ...application.edit.filter(path => listing.lists(`sudoedit ${path}`, "ALL")).map(path => fileRow(sudo, path)),
    ], grants)));
    for (const role of catalog.roles) {
        const patterns = role.patterns.filter(({ rule }) => listing.lists(rule));
        cards.push(card(role, patterns.length ? [roleRow(sudo, { ...role, patterns })] : []));
    }

    const shown = cards.filter(one => one.querySelector(".task"));
    byId("applications").replaceChildren(...shown);
    byId("grants").replaceChildren(...[...new Set(grants.map(sentence))].map(text => fill(document.createElement("li"), text)));
    byId("grants").hidden = !grants.length;
    byId("loading").hidden = true;
    byId("nothing").hidden = shown.length > 0;
    byId("ask-with-password").hidden = !listing.needsPassword && !listing.wrongPassword;
    await showStates();
}

function reload(password) {
    return load(password).catch(error => {
        byId("loading").hidden = true;
        notify(`The tasks could not be loaded: ${error.message}`);
    });
}

followTheme();
addEventListener("storage", () => followTheme());
addEventListener("cockpit-style", event => followTheme(event.detail.style));
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => followTheme());

addEventListener("revoked", () => reload());
byId("ask-with-password").addEventListener("click", async () => {
    const password = await askPassword("sudo shows some rules only to someone who gives their password.");
    if (password !== null) {
        notify("");
        await reload(password);
    }
});
setInterval(() => cockpit.hidden || showStates(), POLL_MILLISECONDS);
reload();
