// Copyright: the cockpit_fleet.access contributors
// GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

// The page's modal dialog and its notice, and small helpers for elements.

export function byId(id) {
    return document.getElementById(id);
}

/** Return a new copy of the content of the template element with this id. */
export function cloneTemplate(id) {
    return byId(id).content.firstElementChild.cloneNode(true);
}

/** Set the element's text, and hide the element if the text is empty. */
export function setTextOrHide(element, text) {
    element.textContent = text;
    element.hidden = !text;
}

/** Show a notice at the top of the page. Empty text removes the notice. */
export function showNotice(text) {
    setTextOrHide(byId("notice"), text);
}

/**
 * Show the dialog, and resolve with `{ accepted, password }` when it closes.
 *
 * The page has only one dialog. If that is already open, the new question counts as cancelled.
 */
function showDialog({ question, detail, acceptLabel, asksForPassword }) {
    const dialog = byId("dialog");
    if (dialog.open) {
        return Promise.resolve({ accepted: false, password: "" });
    }
    const acceptClass = asksForPassword ? "primary" : "danger";
    const focusedId = asksForPassword ? "password" : "cancel";
    byId("question").textContent = question;
    byId("detail").textContent = detail;
    byId("accept").textContent = acceptLabel;
    byId("accept").className = acceptClass;
    byId("password-field").hidden = !asksForPassword;
    dialog.returnValue = "";
    dialog.showModal();
    byId(focusedId).focus();

    return new Promise(resolve => {
        function onClose() {
            const password = byId("password").value;
            byId("password").value = ""; // The password must not stay in the page.
            resolve({ accepted: dialog.returnValue === "accept", password });
        }

        dialog.addEventListener("close", onClose, { once: true });
    });
}

/** Ask the user to confirm a risky action. Resolve with true if they accept. */
export async function askToConfirm({ question, detail, acceptLabel }) {
    const answer = await showDialog({ question, detail, acceptLabel, asksForPassword: false });
    return answer.accepted;
}

/** Ask for the user's password. Resolve with the password, or with null if they cancel. */
export async function askPassword(detail) {
    const answer = await showDialog({
        question: "Confirm that it is you",
        detail,
        acceptLabel: "Continue",
        asksForPassword: true,
    });
    if (!answer.accepted) {
        return null;
    }
    return answer.password;
}

byId("cancel").addEventListener("click", () => byId("dialog").close());
