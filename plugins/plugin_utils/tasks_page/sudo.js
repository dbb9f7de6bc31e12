// Everything that the page runs goes through here: as the user, as an argument list, never through a shell.

const NEEDS_PASSWORD = /^sudo(-rs)?: (a password is required|interactive authentication is required|Authentication failed.*)\s*$/i;
// What sudo may say first about faults elsewhere: a line of its own, or a place in a file with the line and a caret.
const REMARKS = /^(?:sudo(?:-rs)?: .*\n(?=.)|\/\S+:\d+:.*\n(?:.*\n[ \t]*\^~*\n)?)*/;
const WRONG_PASSWORD = /^(Sorry, try again|sudo(-rs)?: (Authentication failed|\d+ incorrect password))/m;

const MOST_OUTPUT = 8e6;

// Resolves with the exit status and all the output, which also streams to onOutput.
// With onStart the input stays open, and onStart gets the function that closes it.
export function spawn(argv, { input = "", onOutput = () => {}, onStart, pty = false, environ = [] } = {}) {
    const decoder = new TextDecoder();
    let output = "";
    const process = cockpit.spawn(argv, { binary: true, pty, err: "out", environ: ["LC_ALL=C.UTF-8", "LANGUAGE=", ...environ] });
    process.stream(bytes => {
        const text = decoder.decode(new Uint8Array(bytes), { stream: true });
        if (output.length < MOST_OUTPUT)
            output += text;
        onOutput(text);
    });
    if (!pty)
        process.input(new TextEncoder().encode(input), Boolean(onStart));
    onStart?.(() => process.input(null));
    return new Promise(resolve => process.then(
        () => resolve({ status: 0, output }),
        error => resolve({ status: error.exit_status ?? error.exit_signal ?? error.problem, output })));
}

// The JSON that one of our helpers printed, among whatever sudo said.
export function answerIn({ output }) {
    const line = output.split("\n").findLast(one => one.startsWith("{"));
    if (!line)
        throw new Error(output.trim() || "There was no answer.");
    return JSON.parse(line);
}

const target = runas => runas ? ["-u", runas] : [];

export class Sudo {
    constructor({ sudo, helpers }) {
        this.path = sudo;
        this.helpers = helpers;
        this.needsTerminal = false;
        this.listedWithPassword = false;
    }

    // -k keeps sudo from remembering the password too.
    async call(words, password, { runner = [], input = "", ...options } = {}) {
        const asking = password === undefined ? ["-n"] : ["-S", "-p", ""];
        const firstLine = password === undefined ? "\n".repeat(runner.length) : `${password}\n`;
        const result = await spawn([...runner, this.path, "-k", ...asking, ...words], { input: firstLine + input, ...options });
        const failed = result.status === 1;
        return {
            ...result,
            needsPassword: failed && password === undefined && NEEDS_PASSWORD.test(result.output.replace(REMARKS, "")),
            wrongPassword: failed && password !== undefined && WRONG_PASSWORD.test(result.output),
        };
    }

    run({ argv, runas }, password, options) {
        return this.call([...target(runas), "--", ...argv], password, { runner: [this.helpers.runner], ...options });
    }

    edit(path, request, password) {
        const environ = [`SUDO_EDITOR=${this.helpers.editor}`];
        return this.call(["-e", "--", path], password, { input: JSON.stringify(request), environ });
    }

    // A rule can lift requiretty for its commands, but not for questions. A terminal would echo a password.
    async question(words, password) {
        const result = await this.call(words, password, { pty: this.needsTerminal && password === undefined });
        if (this.needsTerminal || !/must have a tty/.test(result.output))
            return result;
        this.needsTerminal = true;
        return this.question(words, password);
    }

    async allows({ argv, runas }, password) {
        return (await this.question(["-l", ...target(runas), "--", ...argv], password)).status === 0;
    }

    async listing(password) {
        this.listedWithPassword = password !== undefined;
        const result = await this.question(["-ll"], password);
        // sudo-rs lists a path with its links resolved.
        const bare = text => text.replaceAll("\\", "").trim().replace(/^(!?)\S*(\/cockpit-task\/)/, "$1$2");
        const lines = result.output.split(/\r?\n/).filter(line => line.startsWith("\t")).map(bare);
        const starts = lines.filter(line => !line.startsWith("!")).map(line => line.replace(/^ALL$|(?: ""|[*?[^]).*/, "").trim());
        return {
            ...result,
            // sudo logs each question that it answers with no, so only commands that its listing might cover are put to it.
            mightAllow: ({ argv }) => starts.some(start => bare(argv.join(" ")).startsWith(start)),
            // For what sudo cannot be asked about: the last line that is one of these decides.
            lists: (...rules) => /^[^!]/.test(lines.findLast(line => rules.map(bare).includes(line.replace(/^!/, ""))) ?? ""),
        };
    }
}

// Splits like a shell's words, and expands nothing.
export function splitWords(text) {
    const part = /[^\s'"\\]+|\\(.)|'([^']*)'|"((?:\\.|[^"\\])*)"/gs;
    const word = new RegExp(`(?:${part.source})+`, "gs");
    if (text.replace(word, "").trim())
        throw new Error("A quote is not closed, or a backslash comes last.");
    return (text.match(word) ?? []).map(found => found.replace(part, (plain, escaped, single, double) =>
        escaped ?? single ?? double?.replace(/\\(["\\])/g, "$1") ?? plain));
}
