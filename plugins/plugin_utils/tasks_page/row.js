// One row of a card: its subject, fields, buttons, output and outcome.

import { askPassword, copyOf, fill, notify } from "./dialog.js";

const MOST_OUTPUT = 200000;
let fieldCount = 0;

export class Cancelled extends Error {}

export class Row {
    constructor(sudo, subject, { description = "", runas = "" } = {}) {
        this.sudo = sudo;
        this.subject = subject;
        this.form = copyOf("task");
        this.fields = new Map();
        this.part("code").textContent = subject;
        fill(this.part(".title"), description);
        fill(this.part(".runas"), runas && `as ${runas}`);
        this.form.addEventListener("submit", event => event.preventDefault());
    }

    part(selector) {
        return this.form.querySelector(selector);
    }

    button(label, className) {
        const button = Object.assign(document.createElement("button"), { textContent: label, className });
        button.setAttribute("aria-label", `${label} ${this.subject}`);
        this.part(".actions").append(button);
        return button;
    }

    addButton(label, className, work) {
        const button = this.button(label, className);
        // A disabled button would lose the keyboard's focus, so a busy row ignores clicks instead.
        button.addEventListener("click", async () => {
            if (this.form.classList.contains("busy"))
                return;
            this.form.classList.add("busy");
            try {
                await work();
            } catch (error) {
                this.report(error instanceof Cancelled ? "Cancelled." : error.message, error instanceof Cancelled ? "dim" : "bad");
            } finally {
                this.form.classList.remove("busy");
            }
        });
        return button;
    }

    addField(name, { hint = "", choices, value = "" } = {}) {
        const field = copyOf("field");
        const control = document.createElement(choices ? "select" : "input");
        const id = `field-${++fieldCount}`;
        if (choices)
            control.append(...(value ? [] : [new Option("Choose…", "")]), ...choices.map(choice => new Option(choice, choice)));
        Object.assign(control, { id, value, autocomplete: "off", autocapitalize: "off", spellcheck: false });
        control.setAttribute("aria-describedby", `${id}-hint ${id}-problem`);
        control.addEventListener("input", () => this.mark(name, ""));
        Object.assign(field.querySelector("label"), { textContent: name, htmlFor: id }).after(control);
        Object.assign(field.querySelector(".hint"), { textContent: hint, id: `${id}-hint` });
        field.querySelector(".problem").id = `${id}-problem`;
        this.part(".fields").append(field);
        this.part(".fields").hidden = false;
        this.fields.set(name, control);
        return control;
    }

    mark(name, problem) {
        this.fields.get(name).setAttribute("aria-invalid", Boolean(problem));
        this.fields.get(name).parentElement.querySelector(".problem").textContent = problem;
    }

    // Shows each problem at its field, and tells whether there is none.
    accepts(problems) {
        const found = new Map(Object.entries(problems));
        this.show("");
        this.report(found.get("") ?? "", "bad");
        for (const name of this.fields.keys())
            this.mark(name, found.get(name) ?? "");
        this.part("[aria-invalid=true]")?.focus();
        return !found.size;
    }

    report(text, className = "") {
        Object.assign(this.part(".outcome"), { textContent: text, className: `outcome ${className}` });
    }

    show(text) {
        const pane = fill(this.part("pre"), text.slice(-MOST_OUTPUT));
        pane.scrollTop = pane.scrollHeight;
    }

    // The password goes only to a sudo that has asked for it, or the command would read it.
    async authorized(attempt) {
        const first = await attempt();
        if (!first.needsPassword)
            return first;
        this.show("");
        const password = await askPassword(`'${this.subject}' needs your password. It is used once, and not kept.`);
        if (password === null)
            throw new Cancelled();
        const second = await attempt(password);
        if (second.wrongPassword)
            throw new Error("The password was not accepted.");
        return second;
    }

    async run(granted, extra = [], { canStop = true } = {}) {
        const command = { ...granted, argv: [...granted.argv, ...extra] };
        this.show("");
        this.report("Running…", "dim");
        // A refusal looks like a demand for the password, so sudo is asked first.
        if (!this.sudo.listedWithPassword && !await this.sudo.allows(command)) {
            if (granted.isRole || (extra.length && await this.sudo.allows(granted)))
                throw new Error("sudo does not allow you these arguments.");
            notify(`You are no longer allowed to run '${this.subject}'. An administrator has changed what is delegated to you.`);
            this.report("");
            return dispatchEvent(new Event("revoked"));
        }
        const stop = Object.assign(this.button("Stop running", "danger interrupt"), { type: "button", hidden: !canStop });
        let isStopped = false;
        const onStart = close => {
            stop.onclick = () => {
                if (!isStopped)
                    close();
                isStopped = true;
                this.report("Stopping…", "dim");
            };
        };
        const onOutput = text => this.show(this.part("pre").textContent + text);
        try {
            const { status } = await this.authorized(password => this.sudo.run(command, password, { onOutput, onStart }));
            const outcome = isStopped ? "Stopped" : status ? "Failed" : "Finished";
            this.report(`${outcome} with exit status ${status}.`, isStopped ? "" : status ? "bad" : "good");
        } finally {
            if (document.activeElement === stop)
                this.part("button").focus();
            stop.remove();
        }
    }
}
