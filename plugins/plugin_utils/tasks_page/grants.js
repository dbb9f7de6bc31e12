// Copyright: the cockpit_fleet.access contributors
// GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

// Finds out when the user's temporary grants end.

import { spawn } from "./sudo.js";

// This folder has a file "<gid>.json" for each group with grants, which only that group can read. Each file is one
// line. A grant to a single user has a `uid`, and is in the file of the user's primary group.
const NOTICES_FOLDER = "/var/lib/cockpit-access-notices";
const END_TIME_FORMAT = {
    year: "numeric",
    month: "short",
    day: "numeric",
    hour: "2-digit",
    minute: "2-digit",
    timeZoneName: "short",
};

async function runId(option) {
    const { output } = await spawn(["id", option]);
    return output.trim();
}

/** Resolve with the grants to the user and to the user's groups, the earliest end first. Each `end` is a Date. */
export async function loadOwnGrants() {
    const [uid, gids] = await Promise.all([runId("-u"), runId("-G")]);
    const paths = gids.split(" ").map(gid => `${NOTICES_FOLDER}/${gid}.json`);
    // This prints all lines of the files, without file names (-h) and without errors about missing files (-s).
    const { output } = await spawn(["grep", "-hs", "", ...paths]);
    const jsonLines = output.split("\n").filter(line => line.startsWith("{"));

    const ownGrants = [];
    for (const line of jsonLines) {
        for (const grant of JSON.parse(line).grants) {
            const isForWholeGroup = grant.uid === undefined;
            if (isForWholeGroup || grant.uid === Number(uid)) {
                ownGrants.push({ ...grant, end: new Date(grant.until) });
            }
        }
    }
    return ownGrants.sort((left, right) => left.end - right.end);
}

/** Return a grant's end as text in the browser's language and time zone. */
export function formatEndTime(end) {
    return end.toLocaleString(undefined, END_TIME_FORMAT);
}

/** Return a sentence that says what a grant gives and when it ends. */
export function describeGrant({ applications, login, superuser, end }) {
    const access = [...applications];
    if (login) {
        access.push("login");
    }
    if (superuser) {
        access.push("administrative access");
    }
    const accessText = new Intl.ListFormat("en").format(access);
    return `Your grant of ${accessText} ends on ${formatEndTime(end)}.`;
}
