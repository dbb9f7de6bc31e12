// Copyright: the cockpit_fleet.access contributors
// GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

// The rows for systemd units. Each shows its unit's current state, and only the buttons that suit that state.

import { askToConfirm } from "./dialog.js";
import { Row } from "./row.js";
import { spawn } from "./sudo.js";

export const ACTION_LABELS = { start: "Start", stop: "Stop", restart: "Restart", reload: "Reload", log: "Recent log" };

// An instance name: letters, digits and "_:-", in parts that single dots separate. It must not start with "-".
const INSTANCE_NAME = /^[A-Za-z0-9_:][A-Za-z0-9_:-]*(\.[A-Za-z0-9_:-]+)*$/;
// The word INSTANCE after "@" or "=". In a template's commands, it marks the place for the instance name.
const INSTANCE_PLACEHOLDER = /(?<=[@=])INSTANCE/;
const INSTANCE_FIELD = "Another instance";
// The ways in which systemctl says that it does not accept a unit's name.
const INVALID_NAME_MESSAGE = /neither a valid|invalid unit name|not valid/i;
const STATE_PROPERTIES = "LoadState,ActiveState,SubState,CanReload";

// The units whose names systemctl has rejected. The page does not ask for their state again.
const invalidUnits = new Set();

/** Return the row for a unit. `actions` has the command line of each action that the user may perform. */
export function buildUnitRow(sudo, { unit, actions }) {
    const row = new Row(sudo, unit);
    row.form.dataset.unit = unit;
    for (const [action, argv] of Object.entries(actions)) {
        const className = action === "log" ? "link" : "";
        const perform = () => runUnitAction(row, { unit, action, argv });
        const button = row.addActionButton(ACTION_LABELS[action], className, perform);
        button.hidden = action !== "log"; // refreshUnitRows() shows the others when it knows the unit's state.
        button.dataset.action = action;
    }
    return row.form;
}

/** Run the command of a unit's action, and then refresh all units' rows. Ask for confirmation before a stop. */
async function runUnitAction(row, { unit, action, argv }) {
    let isConfirmed = true;
    if (action === "stop") {
        isConfirmed = await askToConfirm({
            question: `Stop ${unit}?`,
            detail: "It stays stopped until someone starts it.",
            acceptLabel: "Stop",
        });
    }
    if (isConfirmed) {
        // Only reading the log can be interrupted. systemd continues a job even if systemctl is stopped.
        await row.run({ argv }, [], { canStop: action === "log" });
    }
    await refreshUnitRows();
}

/** Return the row for one instance of a template. The template's `unit` looks like "worker@*.service". */
function buildInstanceRow(sudo, template, instance) {
    const actions = {};
    for (const [action, argv] of Object.entries(template.actions)) {
        const lastArgument = argv.at(-1).replace(INSTANCE_PLACEHOLDER, instance);
        actions[action] = [...argv.slice(0, -1), lastArgument];
    }
    return buildUnitRow(sudo, { unit: template.unit.replace("*", instance), actions });
}

/** Resolve with the set of valid instance names that systemd has loaded for a pattern such as "worker@*.service". */
async function listLoadedInstances(pattern) {
    const [prefix, suffix] = pattern.split("*");
    const argv = ["systemctl", "list-units", "--all", "--plain", "--full", "--no-legend", "--", pattern];
    const { output } = await spawn(argv);
    const instances = new Set();
    for (const word of output.split(/\s+/)) {
        if (!word.startsWith(prefix) || !word.endsWith(suffix)) {
            continue;
        }
        const instance = word.slice(prefix.length, -suffix.length);
        if (INSTANCE_NAME.test(instance)) {
            instances.add(instance);
        }
    }
    return instances;
}

/** Resolve with a row for each loaded instance of a template, and a last row in which the user can name another. */
export async function buildTemplateRows(sudo, template) {
    const shownInstances = await listLoadedInstances(template.unit);
    const row = new Row(sudo, template.unit);
    const field = row.addField(INSTANCE_FIELD);

    async function showTypedInstance() {
        const instance = field.value.trim();
        if (!INSTANCE_NAME.test(instance)) {
            row.showProblems({ [INSTANCE_FIELD]: "Give what follows the @, in letters, digits and _:.-" });
            return;
        }
        row.clearProblems();
        if (!shownInstances.has(instance)) {
            row.form.before(buildInstanceRow(sudo, template, instance));
            shownInstances.add(instance);
        }
        field.value = "";
        await refreshUnitRows();
    }

    row.addActionButton("Show", "", showTypedInstance);
    const instanceRows = [...shownInstances].map(instance => buildInstanceRow(sudo, template, instance));
    return [...instanceRows, row.form];
}

/** Return the "Name=value" lines that `systemctl show` prints for one unit as an object. */
function parseProperties(block) {
    const pairs = block.split("\n").map(line => line.split("="));
    return Object.fromEntries(pairs);
}

/**
 * Resolve with a `[unit, properties]` pair for each unit whose state systemctl reports.
 *
 * One invalid name makes systemctl fail for all the units. So after a failure, ask about each unit alone, and add
 * those with invalid names to `invalidUnits`.
 */
async function queryStates(units) {
    if (units.length === 0) {
        return [];
    }
    const { status, output } = await spawn(["systemctl", "show", `--property=${STATE_PROPERTIES}`, "--", ...units]);
    const blocks = output.trim().split("\n\n");
    if (!status && blocks.length === units.length) {
        return units.map((unit, index) => [unit, parseProperties(blocks[index])]);
    }
    if (units.length > 1) {
        const separateResults = await Promise.all(units.map(unit => queryStates([unit])));
        return separateResults.flat();
    }
    if (INVALID_NAME_MESSAGE.test(output)) {
        const [onlyUnit] = units;
        invalidUnits.add(onlyUnit);
    }
    return [];
}

/** Return the actions that make sense in a unit's state. If the state is unknown, return all the allowed actions. */
function listSuitableActions({ LoadState, ActiveState, CanReload }, allowedActions) {
    if (!ActiveState) {
        return allowedActions;
    }
    const isStopped = ActiveState === "inactive" || ActiveState === "failed";
    if (LoadState !== "loaded") {
        // A missing or masked unit cannot be started, but it may still be running.
        return isStopped ? ["log"] : ["stop", "log"];
    }
    if (isStopped) {
        // A user who may not start the unit can get the same result with a restart.
        const startAction = allowedActions.includes("start") ? "start" : "restart";
        return [startAction, "log"];
    }
    const actions = ["stop", "restart", "log"];
    if (ActiveState === "active" && CanReload === "yes") {
        actions.push("reload");
    }
    return actions;
}

/** Show a unit's state in its row, such as "active (running)", "not-found" or "unknown". */
function updateStateBadge(form, { LoadState = "unknown", ActiveState, SubState }) {
    const isLoaded = LoadState === "loaded";
    const state = isLoaded ? ActiveState : LoadState;
    let text = state;
    if (isLoaded && SubState !== state) {
        text = `${state} (${SubState})`;
    }
    const badge = form.querySelector(".state");
    // Setting the same text again would make a screen reader repeat it at each poll.
    if (badge.textContent !== text) {
        badge.textContent = text;
        badge.className = `state ${state}`;
        badge.hidden = false;
    }
}

/** Show only the buttons that suit a unit's state. If that hides the focused button, focus the first visible one. */
function updateButtons(form, properties) {
    const buttons = [...form.querySelectorAll("[data-action]")];
    const focusedButton = buttons.find(button => button === document.activeElement);
    let allowedActions = [];
    if (!invalidUnits.has(form.dataset.unit)) {
        allowedActions = buttons.map(button => button.dataset.action);
    }
    const suitableActions = listSuitableActions(properties, allowedActions);
    for (const button of buttons) {
        button.hidden = !suitableActions.includes(button.dataset.action);
    }
    if (focusedButton?.hidden) {
        const firstVisibleButton = buttons.find(button => !button.hidden);
        firstVisibleButton?.focus();
    }
}

/** Ask systemd for the state of every unit on the page, and update each unit's badge and buttons. */
export async function refreshUnitRows() {
    const forms = [...document.querySelectorAll(".task[data-unit]")];
    const shownUnits = new Set(forms.map(form => form.dataset.unit));
    const validUnits = [...shownUnits].filter(unit => !invalidUnits.has(unit));
    const propertiesByUnit = new Map(await queryStates(validUnits));
    for (const form of forms) {
        const properties = propertiesByUnit.get(form.dataset.unit) ?? {};
        updateStateBadge(form, properties);
        updateButtons(form, properties);
    }
}
