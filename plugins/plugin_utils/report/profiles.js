// Copyright: the cockpit_fleet.access contributors
// GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

// The audit's data, and helpers that several sections share.
//
// A profile is the audit result of one or more hosts whose results are identical. Each distinct user entry is stored
// once, in `audit.people`, and a profile's `users` are indexes into that list.

/* global byId, cell, collapsible */
/* exported MAX_HOSTS_NAMED, audit, canBecomeRoot, countHosts, countWithNoun, groupAcrossProfiles, hostsCell */

"use strict";

const MAX_HOSTS_NAMED = 4;

const audit = JSON.parse(byId("data").textContent);

/** Return text such as "1 host" or "2 hosts". */
function countWithNoun(count, noun) {
    if (count === 1) {
        return `${count} ${noun}`;
    }
    return `${count} ${noun}s`;
}

function countHosts(profiles) {
    let total = 0;
    for (const profile of profiles) {
        total += profile.hosts.length;
    }
    return total;
}

/** Return a table cell that names the profiles' hosts. A long list is collapsed under the number of hosts. */
function hostsCell(profiles) {
    function joinNames() {
        const hosts = profiles.flatMap(profile => profile.hosts);
        return hosts.sort().join(", ");
    }

    const total = countHosts(profiles);
    if (total <= MAX_HOSTS_NAMED) {
        return cell(joinNames());
    }
    return cell(collapsible([countWithNoun(total, "host")], () => [joinNames()]));
}

/**
 * Collect items from all profiles, and return one `{ item, profiles }` for each distinct item.
 *
 * `listItems` returns the items of a profile. Items count as the same if `getKey` returns the same text for them.
 */
function groupAcrossProfiles(listItems, getKey) {
    const groupsByKey = new Map();
    for (const profile of audit.profiles) {
        for (const item of listItems(profile)) {
            const key = getKey(item);
            if (!groupsByKey.has(key)) {
                groupsByKey.set(key, { item, profiles: [] });
            }
            groupsByKey.get(key).profiles.push(profile);
        }
    }
    return [...groupsByKey.values()];
}

/** Return true if the person has at least one path to root that is not blocked. */
function canBecomeRoot(person) {
    return person.root_paths.some(path => !path.blocked_by);
}
