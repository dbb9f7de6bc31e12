// Copyright: the cockpit_fleet.access contributors
// GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

// Runs programs and sudo. Everything that the page runs goes through here: as the user, as an argument list, and never
// through a shell.

// The whole output of sudo or sudo-rs when it needs a password and was told not to ask for one.
const NEEDS_PASSWORD =
    /^sudo(-rs)?: (a password is required|interactive authentication is required|Authentication failed.*)\s*$/i;
// The warnings about unrelated problems that sudo may print first. Each has one of two forms:
// - a line that starts with "sudo: " or "sudo-rs: " and is followed by more text;
// - a line that starts with "/file:number:", and optionally the faulty line and a line with a caret under the fault.
const LEADING_WARNINGS = /^(?:sudo(?:-rs)?: .*\n(?=.)|\/\S+:\d+:.*\n(?:.*\n[ \t]*\^~*\n)?)*/;
// A line with which sudo or sudo-rs rejects a password.
const WRONG_PASSWORD = /^(Sorry, try again|sudo(-rs)?: (Authentication failed|\d+ incorrect password))/m;
// The part of a listed command that is not literal text: all of "ALL", or everything from the first wildcard (* ? [),
// regular expression (^) or mark for "no arguments" ("").
const NON_LITERAL_PART = /^ALL$|(?: ""|[*?[^]).*/;
// The start of a task's path, up to "/cockpit-task/". The groups are an optional "!" before it, and that last folder.
const TASK_PATH_START = /^(!?)\S*(\/cockpit-task\/)/;

// One part of a shell word: plain text, or a character after a backslash (group 1), or text in single quotes (group 2),
// or text in double quotes (group 3).
const WORD_PART = /[^\s'"\\]+|\\(.)|'([^']*)'|"((?:\\.|[^"\\])*)"/gs;
const WORD = new RegExp(`(?:${WORD_PART.source})+`, "gs");

const SUDO_FAILURE_STATUS = 1;
const MAX_OUTPUT_KEPT = 8e6; // characters

/**
 * Run a program, and resolve with `{ status, output }` when it ends, even if it fails.
 *
 * `status` is 0, the exit status, the signal, or Cockpit's name for the problem. `output` has both stdout and stderr.
 * `onOutput` gets each piece of output as it arrives. If `onStart` is given, the program's input stays open, and
 * `onStart` gets a function that closes it.
 */
export function spawn(argv, { input = "", onOutput = () => {}, onStart, pty = false, environ = [] } = {}) {
    const process = cockpit.spawn(argv, {
        binary: true,
        pty,
        err: "out",
        environ: ["LC_ALL=C.UTF-8", "LANGUAGE=", ...environ], // The patterns above need English messages.
    });

    const decoder = new TextDecoder();
    let output = "";
    process.stream(bytes => {
        const text = decoder.decode(new Uint8Array(bytes), { stream: true });
        if (output.length < MAX_OUTPUT_KEPT) {
            output += text;
        }
        onOutput(text);
    });

    if (!pty) {
        const keepInputOpen = Boolean(onStart);
        process.input(new TextEncoder().encode(input), keepInputOpen);
    }
    if (onStart) {
        onStart(() => process.input(null));
    }

    return new Promise(resolve => {
        const onSuccess = () => resolve({ status: 0, output });
        const onFailure = error => resolve({ status: error.exit_status ?? error.exit_signal ?? error.problem, output });
        process.then(onSuccess, onFailure);
    });
}

/**
 * Return the JSON object that one of the page's helper programs printed, ignoring sudo's messages around it.
 *
 * If the output has no such object, throw an error with the output as its message.
 */
export function parseHelperOutput({ output }) {
    const jsonLine = output.split("\n").findLast(line => line.startsWith("{"));
    if (!jsonLine) {
        throw new Error(output.trim() || "There was no answer.");
    }
    return JSON.parse(jsonLine);
}

/** Return the options that make sudo use this target user. An empty name means sudo's default. */
function runasOptions(runas) {
    if (runas) {
        return ["-u", runas];
    }
    return [];
}

/**
 * Return a command in a form that can be compared with sudo's listing: without backslashes and surrounding space.
 *
 * A task's path also loses its start, because sudo-rs lists a path with its symbolic links resolved.
 */
function normalizeCommand(text) {
    const unescaped = text.replaceAll("\\", "").trim();
    return unescaped.replace(TASK_PATH_START, "$1$2");
}

/** The user's rules, as `sudo -ll` lists them. */
class Listing {
    constructor({ output, needsPassword, wrongPassword }) {
        this.needsPassword = needsPassword;
        this.wrongPassword = wrongPassword;

        // Each command is on a line that starts with a tab. A denied command starts with "!".
        const commandLines = output.split(/\r?\n/).filter(line => line.startsWith("\t"));
        this.commands = commandLines.map(normalizeCommand);
        const allowedCommands = this.commands.filter(command => !command.startsWith("!"));
        this.allowedPrefixes = allowedCommands.map(command => command.replace(NON_LITERAL_PART, "").trim());
    }

    /**
     * Return true if the command starts with the literal part of an allowed command, so that sudo may allow it.
     *
     * sudo logs each query that it answers with no, so the page asks only about these commands.
     */
    mightAllow({ argv }) {
        const command = normalizeCommand(argv.join(" "));
        return this.allowedPrefixes.some(prefix => command.startsWith(prefix));
    }

    /**
     * Return true if one of these exact rules is listed, and the last one listed is not a denial.
     *
     * This is for files and command roles, about which sudo cannot be asked directly.
     */
    allowsByRule(...rules) {
        const wantedRules = rules.map(normalizeCommand);
        const lastMatch = this.commands.findLast(command => wantedRules.includes(command.replace(/^!/, "")));
        if (!lastMatch) {
            return false;
        }
        return !lastMatch.startsWith("!");
    }
}

/** The host's sudo. In every method, a `password` that is undefined means to try without one. */
export class Sudo {
    /** Take the paths of sudo and of the helper programs from the content of applications.json. */
    constructor({ sudo, helpers }) {
        this.path = sudo;
        this.helpers = helpers;
        this.needsTerminal = false;
        this.listedWithPassword = false;
    }

    /**
     * Run sudo with these arguments. Resolve with spawn()'s result, plus `needsPassword` and `wrongPassword`.
     *
     * `runner` is the path of a helper program through which to start sudo. Other options go to spawn().
     */
    async call(sudoArguments, password, { runner, input = "", ...spawnOptions } = {}) {
        const hasPassword = password !== undefined;
        const argv = [];
        if (runner) {
            argv.push(runner);
        }
        argv.push(this.path, "-k"); // -k makes sudo neither use a remembered password nor remember this one.

        let firstLine = "";
        if (hasPassword) {
            argv.push("-S", "-p", ""); // Read the password from the input, with no prompt.
            firstLine = `${password}\n`;
        } else {
            argv.push("-n"); // Fail if a password is needed.
            if (runner) {
                firstLine = "\n"; // The runner always waits for one line.
            }
        }
        argv.push(...sudoArguments);

        const result = await spawn(argv, { input: firstLine + input, ...spawnOptions });
        if (result.status !== SUDO_FAILURE_STATUS) {
            return { ...result, needsPassword: false, wrongPassword: false };
        }
        if (hasPassword) {
            return { ...result, needsPassword: false, wrongPassword: WRONG_PASSWORD.test(result.output) };
        }
        const message = result.output.replace(LEADING_WARNINGS, "");
        return { ...result, needsPassword: NEEDS_PASSWORD.test(message), wrongPassword: false };
    }

    /** Run a command with sudo, through the runner. The runner stops the command when its input is closed. */
    run({ argv, runas }, password, spawnOptions) {
        const sudoArguments = [...runasOptions(runas), "--", ...argv];
        return this.call(sudoArguments, password, { runner: this.helpers.runner, ...spawnOptions });
    }

    /**
     * Run sudoedit on a file, with the page's helper program as the editor.
     *
     * The editor prints `{ edited, checksum, text }`. An empty request only reads the file. The request
     * `{ expected, text }` first replaces the file's text, if its checksum is still the expected one.
     */
    edit(path, request, password) {
        const environ = [`SUDO_EDITOR=${this.helpers.editor}`];
        return this.call(["-e", "--", path], password, { input: JSON.stringify(request), environ });
    }

    /**
     * Run sudo with arguments that only ask about the rules. If sudo demands a terminal, try again, and from then on
     * give it one.
     *
     * A rule can turn off requiretty for its commands, but not for queries. A query with a password never gets a
     * terminal, because the terminal would echo the password.
     */
    async query(sudoArguments, password) {
        const pty = this.needsTerminal && password === undefined;
        const result = await this.call(sudoArguments, password, { pty });
        if (!this.needsTerminal && result.output.includes("must have a tty")) {
            this.needsTerminal = true;
            return this.query(sudoArguments, password);
        }
        return result;
    }

    /** Ask sudo whether the user may run the command, without running it. */
    async allows({ argv, runas }, password) {
        const result = await this.query(["-l", ...runasOptions(runas), "--", ...argv], password);
        return result.status === 0;
    }

    /** Resolve with the Listing of the user's rules, and remember whether a password was given for it. */
    async listRules(password) {
        this.listedWithPassword = password !== undefined;
        return new Listing(await this.query(["-ll"], password));
    }
}

/** Split text into words as a shell does, with quotes and backslashes, but expand nothing. */
export function splitWords(text) {
    const leftover = text.replace(WORD, "").trim();
    if (leftover) {
        throw new Error("A quote is not closed, or a backslash comes last.");
    }
    const words = text.match(WORD) ?? [];
    return words.map(word => word.replace(WORD_PART, unquotePart));
}

/** Return the text that one match of WORD_PART stands for. The arguments are the match and its groups. */
function unquotePart(part, escapedCharacter, singleQuoted, doubleQuoted) {
    if (escapedCharacter !== undefined) {
        return escapedCharacter;
    }
    if (singleQuoted !== undefined) {
        return singleQuoted;
    }
    if (doubleQuoted !== undefined) {
        // Inside double quotes, a backslash escapes only a double quote or another backslash.
        return doubleQuoted.replace(/\\(["\\])/g, "$1");
    }
    return part;
}
