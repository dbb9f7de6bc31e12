export const byId = id => document.getElementById(id);
export const copyOf = id => byId(id).content.firstElementChild.cloneNode(true);
export const fill = (element, text) => Object.assign(element, { textContent: text, hidden: !text });
export const notify = text => fill(byId("notice"), text);

// Resolves with the password, or "" if none is asked for; with null if the user cancels.
export function ask({ question, detail, accept, password = false }) {
    const dialog = byId("dialog");
    if (dialog.open)
        return Promise.resolve(null);
    byId("question").textContent = question;
    byId("detail").textContent = detail;
    byId("accept").textContent = accept;
    byId("accept").className = password ? "primary" : "danger";
    byId("password-field").hidden = !password;
    dialog.returnValue = "";
    dialog.showModal();
    byId(password ? "password" : "cancel").focus();
    return new Promise(resolve => dialog.addEventListener("close", () => {
        const answer = byId("password").value;
        byId("password").value = "";
        resolve(dialog.returnValue === "accept" ? answer : null);
    }, { once: true }));
}

export const askPassword = detail => ask({ question: "Confirm that it is you", detail, accept: "Continue", password: true });

byId("cancel").addEventListener("click", () => byId("dialog").close());
