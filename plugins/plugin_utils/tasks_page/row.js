// Copyright: the cockpit_fleet.access contributors
// GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

// One row of a card: its subject, fields, buttons, output and outcome.

import { askPassword, cloneTemplate, setTextOrHide, showNotice } from "./dialog.js";

const MAX_OUTPUT_SHOWN = 200000; // characters
// In an object of problems by field name, the key of a problem that belongs to no single field.
export const GENERAL_PROBLEM = "";

let fieldCount = 0;

/** Thrown by a button's action when the user cancels a dialog. */
export class Cancelled extends Error {}

/** Return a drop-down list if there are choices, or else a text input. A list with no default starts at "Choose…". */
function createControl(choices, defaultValue) {
    if (!choices) {
        return document.createElement("input");
    }
    const select = document.createElement("select");
    if (!defaultValue) {
        select.append(new Option("Choose…", ""));
    }
    for (const choice of choices) {
        select.append(new Option(choice, choice));
    }
    return select;
}

/** The form for one command, task, unit or file. `subject` is its name, and `form` is the element for the page. */
export class Row {
    constructor(sudo, subject, { description = "", runas = "" } = {}) {
        this.sudo = sudo;
        this.subject = subject;
        this.form = cloneTemplate("task");
        this.fields = new Map(); // each field's input or select element, by the field's name

        const runasLabel = runas ? `as ${runas}` : "";
        this.find("code").textContent = subject;
        setTextOrHide(this.find(".title"), description);
        setTextOrHide(this.find(".runas"), runasLabel);
        this.form.addEventListener("submit", event => event.preventDefault());
    }

    /** Return the first element in this row that matches the selector, or null. */
    find(selector) {
        return this.form.querySelector(selector);
    }

    /** Add a button that has no action yet, and return it. */
    appendButton(label, className) {
        const button = document.createElement("button");
        button.textContent = label;
        button.className = className;
        button.setAttribute("aria-label", `${label} ${this.subject}`);
        this.find(".actions").append(button);
        return button;
    }

    /** Add a button that performs an asynchronous action, and return the button. */
    addActionButton(label, className, action) {
        const button = this.appendButton(label, className);
        button.addEventListener("click", () => this.performAction(action));
        return button;
    }

    /**
     * Perform the action unless the row is busy with another, and show any error as the row's outcome.
     *
     * A busy row ignores clicks and leaves its buttons enabled, because a disabled button loses the keyboard focus.
     */
    async performAction(action) {
        if (this.form.classList.contains("busy")) {
            return;
        }
        this.form.classList.add("busy");
        try {
            await action();
        } catch (error) {
            if (error instanceof Cancelled) {
                this.showOutcome("Cancelled.", "dim");
            } else {
                this.showOutcome(error.message, "bad");
            }
        } finally {
            this.form.classList.remove("busy");
        }
    }

    /** Add a labelled field, and return its input or select element. */
    addField(name, { hint = "", choices, value = "" } = {}) {
        fieldCount += 1;
        const id = `field-${fieldCount}`;

        const control = createControl(choices, value);
        Object.assign(control, { id, value, autocomplete: "off", autocapitalize: "off", spellcheck: false });
        control.setAttribute("aria-describedby", `${id}-hint ${id}-problem`);
        control.addEventListener("input", () => this.showFieldProblem(name, ""));

        const field = cloneTemplate("field");
        const label = field.querySelector("label");
        label.textContent = name;
        label.htmlFor = id;
        label.after(control);
        const hintElement = field.querySelector(".hint");
        hintElement.textContent = hint;
        hintElement.id = `${id}-hint`;
        field.querySelector(".problem").id = `${id}-problem`;

        this.find(".fields").append(field);
        this.find(".fields").hidden = false;
        this.fields.set(name, control);
        return control;
    }

    /** Show a problem under the named field, and mark the field as invalid. Empty text clears both. */
    showFieldProblem(name, problem) {
        const control = this.fields.get(name);
        control.setAttribute("aria-invalid", Boolean(problem));
        control.parentElement.querySelector(".problem").textContent = problem;
    }

    /**
     * Replace the row's output and earlier problems with these problems, and focus the first invalid field.
     *
     * `problems` is an object of texts by field name. An empty object only clears the row.
     */
    showProblems(problems) {
        const problemByField = new Map(Object.entries(problems));
        this.showOutput("");
        this.showOutcome(problemByField.get(GENERAL_PROBLEM) ?? "", "bad");
        for (const name of this.fields.keys()) {
            this.showFieldProblem(name, problemByField.get(name) ?? "");
        }
        this.find("[aria-invalid=true]")?.focus();
    }

    clearProblems() {
        this.showProblems({});
    }

    /** Set the status line at the bottom of the row. The class gives its colour: "good", "bad" or "dim". */
    showOutcome(text, className = "") {
        const outcome = this.find(".outcome");
        outcome.textContent = text;
        outcome.className = `outcome ${className}`;
    }

    /** Replace the row's output with the end of this text, and scroll to the bottom. */
    showOutput(text) {
        const pane = this.find("pre");
        setTextOrHide(pane, text.slice(-MAX_OUTPUT_SHOWN));
        pane.scrollTop = pane.scrollHeight;
    }

    appendOutput(text) {
        this.showOutput(this.find("pre").textContent + text);
    }

    /**
     * Call `callSudo` with no password. If sudo needs one, ask the user and call it again. Resolve with the result.
     *
     * The password goes only to a sudo that has asked for it. Otherwise the command would read it as its input.
     */
    async withPasswordIfNeeded(callSudo) {
        const firstResult = await callSudo();
        if (!firstResult.needsPassword) {
            return firstResult;
        }
        this.showOutput("");
        const password = await askPassword(`'${this.subject}' needs your password. It is used once, and not kept.`);
        if (password === null) {
            throw new Cancelled();
        }
        const secondResult = await callSudo(password);
        if (secondResult.wrongPassword) {
            throw new Error("The password was not accepted.");
        }
        return secondResult;
    }

    /**
     * Run a delegated command with the user's arguments added, if sudo still allows it, and show the result.
     *
     * `baseCommand` has `argv`, and may have `runas` and `isRole`.
     */
    async run(baseCommand, userArguments = [], { canStop = true } = {}) {
        const command = { ...baseCommand, argv: [...baseCommand.argv, ...userArguments] };
        this.showOutput("");
        this.showOutcome("Running…", "dim");
        // When sudo refuses to run a command, that looks like a demand for the password, so ask sudo first. Skip that
        // if the rules were listed with a password, which the page has not kept.
        if (!this.sudo.listedWithPassword) {
            const isAllowed = await this.sudo.allows(command);
            if (!isAllowed) {
                await this.explainRefusal(baseCommand, userArguments);
                return;
            }
        }
        await this.runAndShowResult(command, { canStop });
    }

    /**
     * Tell the user why sudo refuses a command.
     *
     * If only the arguments are refused, throw an error. If the command itself is no longer delegated, show a notice
     * and send the event "revoked", which makes the page load its rows again.
     */
    async explainRefusal(baseCommand, userArguments) {
        let areArgumentsRefused = Boolean(baseCommand.isRole);
        if (!areArgumentsRefused && userArguments.length > 0) {
            areArgumentsRefused = await this.sudo.allows(baseCommand);
        }
        if (areArgumentsRefused) {
            throw new Error("sudo does not allow you these arguments.");
        }
        showNotice(
            `You are no longer allowed to run '${this.subject}'. An administrator has changed what is delegated to you.`
        );
        this.showOutcome("");
        dispatchEvent(new Event("revoked"));
    }

    /** Run the command with sudo. Show its output and a button to stop it while it runs, and then its exit status. */
    async runAndShowResult(command, { canStop }) {
        const stopButton = this.appendButton("Stop running", "danger interrupt");
        stopButton.type = "button";
        stopButton.hidden = !canStop;
        let wasStopped = false;

        // A second attempt, with the password, calls this again and so replaces the handler of the first attempt.
        const onStart = closeInput => {
            stopButton.onclick = () => {
                if (!wasStopped) {
                    closeInput(); // This tells the runner to stop the command.
                }
                wasStopped = true;
                this.showOutcome("Stopping…", "dim");
            };
        };
        const onOutput = text => this.appendOutput(text);
        const callSudo = password => this.sudo.run(command, password, { onOutput, onStart });

        try {
            const { status } = await this.withPasswordIfNeeded(callSudo);
            if (wasStopped) {
                this.showOutcome(`Stopped with exit status ${status}.`);
            } else if (status) {
                this.showOutcome(`Failed with exit status ${status}.`, "bad");
            } else {
                this.showOutcome(`Finished with exit status ${status}.`, "good");
            }
        } finally {
            if (document.activeElement === stopButton) {
                this.find("button").focus();
            }
            stopButton.remove();
        }
    }
}
