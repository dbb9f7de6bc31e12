// Everything that the page runs goes through here: as the user, as an argument list, never through a shell.

const NEEDS_PASSWORD = /^sudo(-rs)?: (a password is required|interactive authentication is required|Authentication failed.*)\s*$/i;
// What sudo may say first about faults elsewhere: a line of its own, or a place in a file with the line and a caret.
const REMARKS = /^(?:sudo(?:-rs)?: .*\n(?=.)|\/\S+:\d+:.*\n(?:.*\n[ \t]*\^~*\n)?)*/;
const WRONG_PASSWORD = /^(Sorry, try again|sudo(-rs)?: (Authentication failed|\d+ incorrect password))/m;

// Resolves with the exit status and all the output, which also streams to onOutput.
export function spawn(argv, { input = "", onOutput = () => {}, pty = false } = {}) {
    const decoder = new TextDecoder();
    let output = "";
    const process = cockpit.spawn(argv, { binary: true, pty, err: "out", environ: ["LC_ALL=C.UTF-8", "LANGUAGE="] });
    process.stream(bytes => {
        const text = decoder.decode(new Uint8Array(bytes), { stream: true });
        if (output.length < 1e6)
            output += text;
        onOutput(text);
    });
    if (!pty)
        process.input(new TextEncoder().encode(input));
    return new Promise(resolve => process.then(
        () => resolve({ status: 0, output }),
        error => resolve({ status: error.exit_status ?? error.exit_signal ?? error.problem, output })));
}

export class Sudo {
    constructor(path) {
        this.path = path;
        this.needsTerminal = false;
    }

    // -k keeps sudo from remembering the password too.
    async call(words, password, options) {
        const asking = password === undefined ? ["-n"] : ["-S", "-p", ""];
        const input = password === undefined ? "" : `${password}\n`;
        const result = await spawn([this.path, "-k", ...asking, ...words], { input, ...options });
        const failed = result.status === 1;
        return {
            ...result,
            needsPassword: failed && password === undefined && NEEDS_PASSWORD.test(result.output.replace(REMARKS, "")),
            wrongPassword: failed && password !== undefined && WRONG_PASSWORD.test(result.output),
        };
    }

    run(argv, password, onOutput) {
        return this.call(["--", ...argv], password, { onOutput });
    }

    // A rule can lift requiretty for its commands, but not for questions. A terminal would echo a password.
    async question(words, password) {
        const result = await this.call(words, password, { pty: this.needsTerminal && password === undefined });
        if (this.needsTerminal || !/must have a tty/.test(result.output))
            return result;
        this.needsTerminal = true;
        return this.question(words, password);
    }

    async allows(argv, password) {
        return (await this.question(["-l", "--", ...argv], password)).status === 0;
    }

    // sudo logs each question that it answers with no, so only commands that its listing might cover are put to it.
    async listing(password) {
        const result = await this.question(["-ll"], password);
        const bare = text => text.replaceAll("\\", "");
        const starts = result.output.split(/\r?\n/)
                .filter(line => line.startsWith("\t") && !line.startsWith("\t!"))
                .map(line => bare(line).replace(/^\tALL$|(?: ""|[*?[^]).*/, "").trim());
        const mightAllow = argv => starts.some(start => bare(argv.join(" ")).startsWith(start));
        return { ...result, mightAllow };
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
