// Copyright: the cockpit_fleet.access contributors
// GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

// The rows for commands, tasks and command roles.

import { GENERAL_PROBLEM, Row } from "./row.js";
import { parseHelperOutput, spawn, splitWords } from "./sudo.js";

/**
 * Ask cockpit-task to validate the arguments of a task or command role, and resolve with `{ program, problems }`.
 *
 * The host's own program does the validation, so the page can never disagree with it.
 */
async function validateArguments(sudo, name, words) {
    const result = await spawn([sudo.helpers.task, "--check", name, ...words]);
    return parseHelperOutput(result);
}

/** Return the row for a plain command. It has a field for arguments if the command's rule allows any. */
export function buildCommandRow(sudo, command) {
    const row = new Row(sudo, command.argv.join(" "), { runas: command.runas });
    if (command.arguments) {
        const field = row.addField("Arguments");
        row.addActionButton("Run", "primary", () => row.run(command, splitWords(field.value)));
    } else {
        row.addActionButton("Run", "primary", () => row.run(command));
    }
    return row.form;
}

/** Return the row for a task, with a field for each of its parameters. */
export function buildTaskRow(sudo, task) {
    const row = new Row(sudo, task.name, { description: task.description, runas: task.runas });
    for (const parameter of task.parameters) {
        const fieldOptions = { hint: parameter.description, choices: parameter.choices, value: parameter.default };
        row.addField(parameter.name, fieldOptions);
    }
    row.addActionButton("Run", "primary", () => runTask(row, task));
    return row.form;
}

/** Run the task with "name=value" for each field that is filled in, unless a value has a problem. */
async function runTask(row, task) {
    const words = [];
    for (const [name, field] of row.fields) {
        if (field.value) {
            words.push(`${name}=${field.value}`);
        }
    }
    const problems = await findTaskProblems(row.sudo, task, words);
    row.showProblems(problems);
    if (Object.keys(problems).length === 0) {
        await row.run(task, words);
    }
}

/**
 * Resolve with the problems of a task's values, by parameter name.
 *
 * Report no problems if the task was removed or replaced since the page loaded. sudo will then refuse the task, and
 * that makes the page load its rows again.
 */
async function findTaskProblems(sudo, task, words) {
    let validation;
    try {
        validation = await validateArguments(sudo, task.name, words);
    } catch {
        return {};
    }
    const [shownProgram] = task.argv;
    if (validation.program !== shownProgram) {
        return {};
    }
    return validation.problems;
}

/** Return the row for a command role: a program whose arguments must match one of the user's patterns. */
export function buildRoleRow(sudo, { name, program, patterns }) {
    const row = new Row(sudo, program);
    const patternTexts = patterns.map(entry => entry.pattern);
    const field = row.addField("Arguments", { hint: `They must match ${patternTexts.join("  or  ")}` });
    row.addActionButton("Run", "primary", () => runRole(row, name, splitWords(field.value)));
    return row.form;
}

/** Run the command role with these arguments, unless cockpit-task finds a problem with them. */
async function runRole(row, roleName, words) {
    const validation = await validateArguments(row.sudo, roleName, words);
    const problem = validation.problems[GENERAL_PROBLEM];
    if (problem) {
        row.showProblems({ Arguments: problem });
        return;
    }
    row.clearProblems();
    await row.run({ argv: [validation.program], isRole: true }, words);
}
