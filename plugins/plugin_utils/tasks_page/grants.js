// When the user's grants end. Each file of notices can be read by one group only.

import { spawn } from "./sudo.js";

const NOTICES = "/var/lib/cockpit-access-notices";

export async function ownGrants() {
    const [uid, groups] = await Promise.all(["-u", "-G"].map(async option => (await spawn(["id", option])).output.trim()));
    const { output } = await spawn(["grep", "-hs", "", ...groups.split(" ").map(gid => `${NOTICES}/${gid}.json`)]);
    const grants = output.split("\n").filter(line => line.startsWith("{")).flatMap(line => JSON.parse(line).grants);
    return grants
            .filter(grant => [undefined, Number(uid)].includes(grant.uid))
            .map(grant => ({ ...grant, end: new Date(grant.until) }))
            .sort((one, other) => one.end - other.end);
}

export const moment = end => end.toLocaleString(undefined, { year: "numeric", month: "short", day: "numeric", hour: "2-digit", minute: "2-digit", timeZoneName: "short" });

export function sentence({ applications, login, superuser, end }) {
    const things = [...applications, ...(login ? ["login"] : []), ...(superuser ? ["administrative access"] : [])];
    return `Your grant of ${new Intl.ListFormat("en").format(things)} ends on ${moment(end)}.`;
}
