// Copyright: the cockpit_fleet.access contributors
// GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

// The row for a file. The file is read and saved through sudoedit, with the page's helper program as the editor.

import { askToConfirm } from "./dialog.js";
import { Cancelled, Row } from "./row.js";
import { parseHelperOutput } from "./sudo.js";

const READ_REQUEST = {};
const CR_WITHOUT_LF = /\r(?!\n)/;
const LF_WITHOUT_CR = /(?<!\r)\n/;
const FIRST_JSON_LINE = /^\{.*/m;

/**
 * Return true if all lines end in LF, or all end in CRLF.
 *
 * A text area turns every line end into LF, so no other text could be saved with its line ends unchanged.
 */
function hasUniformLineEnds(text) {
    if (!text.includes("\r")) {
        return true;
    }
    return !CR_WITHOUT_LF.test(text) && !LF_WITHOUT_CR.test(text);
}

/** A row with a text area, and with buttons to open, save and close one file. */
class FileEditor {
    constructor(sudo, path) {
        this.sudo = sudo;
        this.path = path;
        this.row = new Row(sudo, path);
        // While the file is open: its `checksum`, `lineEnd` and `savedText` as of the last read or save.
        this.openFile = null;

        this.textArea = document.createElement("textarea");
        this.textArea.hidden = true;
        this.textArea.spellcheck = false;
        this.textArea.setAttribute("aria-label", `Text of ${path}`);
        this.row.find(".row").after(this.textArea);

        this.editButton = this.row.addActionButton("Edit", "", () => this.open());
        this.saveButton = this.row.addActionButton("Save", "primary", () => this.save());
        this.closeButton = this.row.addActionButton("Close", "link", () => this.close());
        this.updateVisibility();

        this.textArea.addEventListener("input", () => this.clearSavedMessage());
        addEventListener("beforeunload", event => this.warnOfUnsavedChanges(event));
    }

    hasUnsavedChanges() {
        return this.openFile !== null && this.textArea.value !== this.openFile.savedText;
    }

    /** Show the text area, "Save" and "Close" while the file is open, and only "Edit" while it is not. */
    updateVisibility() {
        const isOpen = this.openFile !== null;
        this.textArea.hidden = !isOpen;
        this.saveButton.hidden = !isOpen;
        this.closeButton.hidden = !isOpen;
        this.editButton.hidden = isOpen;
    }

    clearSavedMessage() {
        if (this.row.find(".outcome.good")) {
            this.row.showOutcome("");
        }
    }

    /** Make the browser ask before it leaves the page, if this row is still on the page and has unsaved changes. */
    warnOfUnsavedChanges(unloadEvent) {
        if (this.textArea.isConnected && this.hasUnsavedChanges()) {
            unloadEvent.preventDefault();
        }
    }

    /** Read the file into the text area. Throw an error if a text area cannot hold the file exactly. */
    async open() {
        this.row.showOutcome("");
        const read = password => this.sudo.edit(this.path, READ_REQUEST, password);
        const file = parseHelperOutput(await this.row.withPasswordIfNeeded(read));
        if (file.text === null || !hasUniformLineEnds(file.text)) {
            throw new Error("This is not plain UTF-8 text of up to 1 MB. Edit it with sudoedit at a terminal.");
        }
        const lineEnd = file.text.includes("\r\n") ? "\r\n" : "\n";
        this.textArea.value = file.text;
        this.openFile = { checksum: file.checksum, lineEnd, savedText: this.textArea.value };
        this.updateVisibility();
        this.textArea.focus();
    }

    /** Write the text area to the file. Throw an error if someone else has changed the file, or if the write fails. */
    async save() {
        const typedText = this.textArea.value;
        const nonEmptyText = typedText || "\n"; // sudoedit refuses to make a file empty.
        const request = {
            expected: this.openFile.checksum,
            text: nonEmptyText.replaceAll("\n", this.openFile.lineEnd),
        };
        this.row.showOutput("");
        this.row.showOutcome("Saving…", "dim");

        const result = await this.row.withPasswordIfNeeded(password => this.writeAndReadBack(request, password));
        const editorCopy = parseHelperOutput(result);
        if (!editorCopy.edited) {
            this.row.showOutput(editorCopy.text ?? "");
            throw new Error(
                "Not saved: someone has changed the file since you opened it. It now reads as shown. " +
                "Copy your changes, close it and edit again."
            );
        }
        const isWritten = result.status === 0 && parseHelperOutput(result.readBack).checksum === editorCopy.checksum;
        if (!isWritten) {
            const sudoMessages = result.output.replace(FIRST_JSON_LINE, "").trim();
            throw new Error(`Not saved. ${sudoMessages}`);
        }
        this.openFile.checksum = editorCopy.checksum;
        this.openFile.savedText = typedText;
        this.row.showOutcome("Saved.", "good");
    }

    /**
     * Send the write request to sudoedit, and resolve with its result. After a success, read the file again and add
     * that result as `readBack`, because sudoedit can exit with status 0 without having written the file.
     */
    async writeAndReadBack(request, password) {
        const result = await this.sudo.edit(this.path, request, password);
        if (result.status !== 0) {
            return result;
        }
        const readBack = await this.sudo.edit(this.path, READ_REQUEST, password);
        return { ...result, readBack };
    }

    /** Hide the text area. If it has unsaved changes, ask the user first. */
    async close() {
        if (this.hasUnsavedChanges()) {
            const isConfirmed = await askToConfirm({
                question: "Discard your changes?",
                detail: `${this.path} stays as it is.`,
                acceptLabel: "Discard",
            });
            if (!isConfirmed) {
                throw new Cancelled();
            }
        }
        this.row.showOutput("");
        this.row.showOutcome("");
        this.openFile = null;
        this.updateVisibility();
        this.editButton.focus();
    }
}

export function buildFileRow(sudo, path) {
    const editor = new FileEditor(sudo, path);
    return editor.row.form;
}
