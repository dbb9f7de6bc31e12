// The rows for commands, tasks and command roles.

import { Row } from "./row.js";
import { answerIn, spawn, splitWords } from "./sudo.js";

// The host's own program judges the values, so the page never disagrees with it.
const check = async (sudo, name, words) => answerIn(await spawn([sudo.helpers.task, "--check", name, ...words]));

export function commandRow(sudo, command) {
    const row = new Row(sudo, command.argv.join(" "), command);
    const field = command.arguments ? row.addField("Arguments") : { value: "" };
    row.addButton("Run", "primary", () => row.run(command, splitWords(field.value)));
    return row.form;
}

export function taskRow(sudo, task) {
    const row = new Row(sudo, task.name, task);
    for (const { name, description, choices, default: value } of task.parameters)
        row.addField(name, { hint: description, choices, value });
    row.addButton("Run", "primary", async () => {
        const words = [...row.fields].filter(([, field]) => field.value).map(([name, field]) => `${name}=${field.value}`);
        const checked = await check(sudo, task.name, words).catch(() => null);
        // An entry that is gone is left to sudo, whose refusal renews the page.
        if (row.accepts(checked?.program === task.argv[0] ? checked.problems : {}))
            await row.run(task, words);
    });
    return row.form;
}

export function roleRow(sudo, { name, program, patterns }) {
    const row = new Row(sudo, program);
    const field = row.addField("Arguments", { hint: `They must match ${patterns.map(one => one.pattern).join("  or  ")}` });
    row.addButton("Run", "primary", async () => {
        const words = splitWords(field.value);
        const checked = await check(sudo, name, words);
        if (row.accepts(checked.problems[""] ? { Arguments: checked.problems[""] } : {}))
            await row.run({ argv: [checked.program], isRole: true }, words);
    });
    return row.form;
}
