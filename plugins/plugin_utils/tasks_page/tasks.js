import { Sudo, spawn, splitWords } from "./sudo.js";

const ACTIONS = { start: "Start", stop: "Stop", restart: "Restart", reload: "Reload", log: "Recent log" };
const POLL_MILLISECONDS = 2000;
const MOST_OUTPUT = 200000;
const QUESTIONS_AT_ONCE = 6;

const byId = id => document.getElementById(id);
const copyOf = id => byId(id).content.firstElementChild.cloneNode(true);

let sudo;
let listedWithPassword = false;

function followTheme(style = localStorage.getItem("shell:style") ?? "auto") {
    const dark = style === "dark" || (style === "auto" && matchMedia("(prefers-color-scheme: dark)").matches);
    document.documentElement.classList.toggle("dark", dark);
}

// Resolves with the password, or "" if none is asked for; with null if the user cancels.
function ask({ question, detail, accept, password = false }) {
    const dialog = byId("dialog");
    if (dialog.open)
        return Promise.resolve(null);
    byId("question").textContent = question;
    byId("detail").textContent = detail;
    byId("accept").textContent = accept;
    byId("accept").className = password ? "primary" : "danger";
    byId("password-field").hidden = !password;
    dialog.returnValue = "";
    dialog.showModal();
    byId(password ? "password" : "cancel").focus();
    return new Promise(resolve => dialog.addEventListener("close", () => {
        const answer = byId("password").value;
        byId("password").value = "";
        resolve(dialog.returnValue === "accept" ? answer : null);
    }, { once: true }));
}

const askPassword = detail => ask({ question: "Confirm that it is you", detail, accept: "Continue", password: true });

function notify(text) {
    byId("notice").textContent = text;
    byId("notice").hidden = !text;
}

class Task {
    constructor(subject) {
        this.form = copyOf("task");
        this.part("code").textContent = subject;
        this.form.addEventListener("submit", event => event.preventDefault());
    }

    part(selector) {
        return this.form.querySelector(selector);
    }

    addButton(label, className, work) {
        const button = Object.assign(document.createElement("button"), { textContent: label, className });
        button.setAttribute("aria-label", `${label} ${this.part("code").textContent}`);
        // A disabled button would lose the keyboard's focus, so a busy task ignores clicks instead.
        button.addEventListener("click", async () => {
            if (this.form.classList.contains("busy"))
                return;
            this.form.classList.add("busy");
            try {
                await work();
            } catch (error) {
                this.report(error.message, "bad");
            } finally {
                this.form.classList.remove("busy");
            }
        });
        this.part(".actions").append(button);
    }

    report(text, className = "") {
        Object.assign(this.part(".outcome"), { textContent: text, className: `outcome ${className}` });
    }

    show(text) {
        const pane = this.part("pre");
        pane.textContent = text.slice(-MOST_OUTPUT);
        pane.hidden = !text;
        pane.scrollTop = pane.scrollHeight;
    }

    async run(granted, extra = []) {
        const argv = [...granted, ...extra];
        const stream = text => this.show(this.part("pre").textContent + text);
        this.show("");
        this.report("Running…", "dim");
        // A refusal looks like a demand for the password, so sudo is asked first.
        if (!listedWithPassword && !await sudo.allows(argv)) {
            if (extra.length && await sudo.allows(granted))
                throw new Error("sudo does not allow you these arguments.");
            notify(`You are no longer allowed to run '${granted.join(" ")}'. An administrator has changed what is delegated to you.`);
            return load();
        }
        // The password goes only to a sudo that has asked for it, or the command would read it.
        let result = await sudo.run(argv, undefined, stream);
        if (result.needsPassword) {
            this.show("");
            const password = await askPassword(`'${argv.join(" ")}' needs your password. It is used once, and not kept.`);
            if (password === null)
                return this.report("Cancelled.", "dim");
            result = await sudo.run(argv, password, stream);
        }
        if (result.wrongPassword)
            throw new Error("The password was not accepted.");
        this.report(`${result.status ? "Failed" : "Finished"} with exit status ${result.status}.`, result.status ? "bad" : "good");
    }
}

function serviceTask({ unit, actions }) {
    const task = new Task(unit);
    task.part(".state").dataset.unit = unit;
    for (const [action, argv] of Object.entries(actions)) {
        task.addButton(ACTIONS[action], action === "log" ? "link" : "", async () => {
            const stopping = { question: `Stop ${unit}?`, detail: "It stays stopped until someone starts it.", accept: "Stop" };
            if (action !== "stop" || await ask(stopping) !== null)
                await task.run(argv);
            await showStates();
        });
    }
    return task.form;
}

function commandTask({ argv, arguments: takesArguments }) {
    const task = new Task(argv.join(" "));
    const field = task.part("input");
    field.hidden = !takesArguments;
    field.setAttribute("aria-label", `Arguments for ${argv.join(" ")}`);
    task.addButton("Run", "primary", () => task.run(argv, splitWords(field.value)));
    return task.form;
}

function card({ name, reauthorize, services, commands }) {
    const section = copyOf("application");
    section.querySelector("h2").textContent = name;
    section.querySelector(".label").hidden = !reauthorize;
    section.append(...services.map(serviceTask), ...commands.map(commandTask));
    return section;
}

async function showStates() {
    const badges = [...document.querySelectorAll(".state[data-unit]")];
    if (!badges.length)
        return;
    const units = badges.map(badge => badge.dataset.unit);
    const { output } = await spawn(["systemctl", "show", "--property=LoadState,ActiveState,SubState", "--", ...units]);
    const blocks = output.split("\n\n");
    badges.forEach((badge, place) => {
        const value = name => blocks[place]?.match(`(?:^|\n)${name}=(.*)`)?.[1] ?? "unknown";
        const state = value("LoadState") === "loaded" ? value("ActiveState") : value("LoadState");
        const text = value("LoadState") === "loaded" && state !== value("SubState") ? `${state} (${value("SubState")})` : state;
        if (badge.textContent !== text) // or a screen reader repeats it at each poll
            Object.assign(badge, { textContent: text, className: `state ${state}`, hidden: false });
    });
}

async function allowedAmong(questions, password) {
    const waiting = [...questions];
    const allowed = new Set();
    await Promise.all(Array.from({ length: QUESTIONS_AT_ONCE }, async () => {
        for (let argv = waiting.pop(); argv; argv = waiting.pop()) {
            if (await sudo.allows(argv, password))
                allowed.add(argv);
        }
    }));
    return allowed;
}

// The list of applications only tells what to ask about. sudo gives every answer.
async function load(password) {
    const catalog = await (await fetch("applications.json", { cache: "no-store" })).json();
    sudo = new Sudo(catalog.sudo);
    listedWithPassword = password !== undefined;
    const listing = await sudo.listing(password);
    if (listing.wrongPassword)
        notify("The password was not accepted.");

    const offered = ({ actions }) => Object.entries(actions).filter(([action]) => action in ACTIONS);
    const questions = catalog.applications.flatMap(({ services, commands }) =>
        [...services.flatMap(offered).map(([, argv]) => argv), ...commands.map(({ argv }) => argv)]);
    const allowed = await allowedAmong(questions.filter(listing.mightAllow), password);
    const applications = catalog.applications.map(application => ({
        ...application,
        services: application.services
                .map(service => ({ ...service, actions: Object.fromEntries(offered(service).filter(([, argv]) => allowed.has(argv))) }))
                .filter(service => Object.keys(service.actions).length),
        commands: application.commands.filter(({ argv }) => allowed.has(argv)),
    })).filter(({ services, commands }) => services.length || commands.length);

    byId("applications").replaceChildren(...applications.map(card));
    byId("loading").hidden = true;
    byId("nothing").hidden = applications.length > 0;
    byId("ask-with-password").hidden = !listing.needsPassword && !listing.wrongPassword;
    await showStates();
}

followTheme();
addEventListener("storage", () => followTheme());
addEventListener("cockpit-style", event => followTheme(event.detail.style));
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => followTheme());

byId("cancel").addEventListener("click", () => byId("dialog").close());
byId("ask-with-password").addEventListener("click", async () => {
    const password = await askPassword("sudo shows some rules only to someone who gives their password.");
    if (password !== null) {
        notify("");
        await load(password);
    }
});
setInterval(() => cockpit.hidden || showStates(), POLL_MILLISECONDS);
load().catch(error => {
    byId("loading").hidden = true;
    notify(`The tasks could not be loaded: ${error.message}`);
});
