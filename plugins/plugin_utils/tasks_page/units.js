// The rows for systemd units, which follow their state.

import { ask } from "./dialog.js";
import { Row } from "./row.js";
import { spawn } from "./sudo.js";

export const ACTIONS = { start: "Start", stop: "Stop", restart: "Restart", reload: "Reload", log: "Recent log" };
const INSTANCE = /^[A-Za-z0-9_:][A-Za-z0-9_:-]*(\.[A-Za-z0-9_:-]+)*$/;
const unaskable = new Set();

export function unitRow(sudo, { unit, actions }) {
    const row = new Row(sudo, unit);
    row.form.dataset.unit = unit;
    for (const [action, argv] of Object.entries(actions)) {
        const button = row.addButton(ACTIONS[action], action === "log" ? "link" : "", async () => {
            const stopping = { question: `Stop ${unit}?`, detail: "It stays stopped until someone starts it.", accept: "Stop" };
            // systemd goes on with a job whatever becomes of systemctl.
            if (action !== "stop" || await ask(stopping) !== null)
                await row.run({ argv }, [], { canStop: action === "log" });
            await showStates();
        });
        Object.assign(button, { hidden: action !== "log" }).dataset.action = action;
    }
    return row.form;
}

// A row for each instance that systemd has loaded, and a field to name another.
export async function templateRows(sudo, { unit, actions }) {
    const row = new Row(sudo, unit);
    const rowOf = instance => unitRow(sudo, {
        unit: unit.replace("*", instance),
        actions: Object.fromEntries(Object.entries(actions).map(([action, argv]) =>
            [action, [...argv.slice(0, -1), argv.at(-1).replace(/(?<=[@=])INSTANCE/, instance)]])),
    });
    const [before, after] = unit.split("*");
    const { output } = await spawn(["systemctl", "list-units", "--all", "--plain", "--full", "--no-legend", "--", unit]);
    const names = output.split(/\s+/).filter(word => word.startsWith(before) && word.endsWith(after));
    const shown = new Set(names.map(name => name.slice(before.length, -after.length)).filter(one => INSTANCE.test(one)));
    const field = row.addField("Another instance");
    row.addButton("Show", "", async () => {
        const instance = field.value.trim();
        if (!row.accepts(INSTANCE.test(instance) ? {} : { "Another instance": "Give what follows the @, in letters, digits and _:.-" }))
            return;
        if (!shown.has(instance))
            row.form.before(rowOf(instance));
        shown.add(instance);
        field.value = "";
        await showStates();
    });
    return [...[...shown].map(rowOf), row.form];
}

// systemctl answers for none of its units if one is bad, so then each is asked about alone.
async function statesOf(units) {
    if (!units.length)
        return [];
    const { status, output } = await spawn(["systemctl", "show", "--property=LoadState,ActiveState,SubState,CanReload", "--", ...units]);
    const blocks = output.trim().split("\n\n");
    if (!status && blocks.length === units.length)
        return blocks.map((block, place) => [units[place], Object.fromEntries(block.split("\n").map(line => line.split("=")))]);
    if (units.length > 1)
        return (await Promise.all(units.map(unit => statesOf([unit])))).flat();
    if (/neither a valid|invalid unit name|not valid/i.test(output))
        unaskable.add(units[0]);
    return [];
}

function fitting({ LoadState, ActiveState, CanReload } = {}, offered) {
    if (!ActiveState)
        return offered;
    const isUp = !["inactive", "failed"].includes(ActiveState);
    if (LoadState !== "loaded")
        return isUp ? ["stop", "log"] : ["log"];
    if (!isUp)
        return [offered.includes("start") ? "start" : "restart", "log"];
    return ["stop", "restart", "log", ...(ActiveState === "active" && CanReload === "yes" ? ["reload"] : [])];
}

export async function showStates() {
    const rows = [...document.querySelectorAll(".task[data-unit]")];
    const states = new Map(await statesOf([...new Set(rows.map(row => row.dataset.unit))].filter(unit => !unaskable.has(unit))));
    for (const row of rows) {
        const { LoadState = "unknown", ActiveState, SubState } = states.get(row.dataset.unit) ?? {};
        const state = LoadState === "loaded" ? ActiveState : LoadState;
        const text = LoadState === "loaded" && state !== SubState ? `${state} (${SubState})` : state;
        const badge = row.querySelector(".state");
        if (badge.textContent !== text) // or a screen reader repeats it at each poll
            Object.assign(badge, { textContent: text, className: `state ${state}`, hidden: false });

        const buttons = [...row.querySelectorAll("[data-action]")];
        const focused = buttons.find(button => button === document.activeElement);
        const offered = unaskable.has(row.dataset.unit) ? [] : buttons.map(button => button.dataset.action);
        const fits = fitting(states.get(row.dataset.unit), offered);
        for (const button of buttons)
            button.hidden = !fits.includes(button.dataset.action);
        if (focused?.hidden)
            buttons.find(button => !button.hidden)?.focus();
    }
}
