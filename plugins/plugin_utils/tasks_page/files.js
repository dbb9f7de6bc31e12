// The row for a file: it is read and saved through sudoedit, with our helper as the editor.

import { ask } from "./dialog.js";
import { Cancelled, Row } from "./row.js";
import { answerIn } from "./sudo.js";

export function fileRow(sudo, path) {
    const row = new Row(sudo, path);
    const area = Object.assign(document.createElement("textarea"), { hidden: true, spellcheck: false });
    area.setAttribute("aria-label", `Text of ${path}`);
    row.part(".row").after(area);
    let opened; // what the text is based on

    const isEdited = () => opened && area.value !== opened.shown;
    function display(file) {
        if (file)
            area.value = file.text;
        opened = file && { ...file, shown: area.value, lineEnd: file.text.includes("\r\n") ? "\r\n" : "\n" };
        area.hidden = save.hidden = close.hidden = !file;
        edit.hidden = Boolean(file);
        (file ? area : edit).focus();
    }

    const edit = row.addButton("Edit", "", async () => {
        row.report("");
        const file = answerIn(await row.authorized(password => sudo.edit(path, {}, password)));
        // A text area keeps one kind of line end.
        if (file.text === null || /\r(?!\n)/.test(file.text) || (file.text.includes("\r") && /(?<!\r)\n/.test(file.text)))
            throw new Error("This is not plain UTF-8 text of up to 1 MB. Edit it with sudoedit at a terminal.");
        display(file);
    });

    const save = row.addButton("Save", "primary", async () => {
        const typed = area.value;
        // sudoedit does not empty a file.
        const request = { expected: opened.checksum, text: (typed || "\n").replaceAll("\n", opened.lineEnd) };
        row.show("");
        row.report("Saving…", "dim");
        // sudoedit can end well without having written, so the file is read again.
        const result = await row.authorized(async password => {
            const saved = await sudo.edit(path, request, password);
            return { ...saved, after: saved.status === 0 ? await sudo.edit(path, {}, password) : saved };
        });
        const found = answerIn(result);
        if (!found.edited) {
            row.show(found.text ?? "");
            throw new Error("Not saved: someone has changed the file since you opened it. It now reads as shown. Copy your changes, close it and edit again.");
        }
        if (result.status !== 0 || answerIn(result.after).checksum !== found.checksum)
            throw new Error(`Not saved. ${result.output.replace(/^\{.*/m, "").trim()}`);
        Object.assign(opened, { checksum: found.checksum, shown: typed });
        row.report("Saved.", "good");
    });

    const close = row.addButton("Close", "link", async () => {
        if (isEdited() && await ask({ question: "Discard your changes?", detail: `${path} stays as it is.`, accept: "Discard" }) === null)
            throw new Cancelled();
        row.show("");
        row.report("");
        display();
    });
    area.addEventListener("input", () => row.part(".outcome.good") && row.report(""));
    addEventListener("beforeunload", event => area.isConnected && isEdited() && event.preventDefault());
    save.hidden = close.hidden = true;
    return row.form;
}
