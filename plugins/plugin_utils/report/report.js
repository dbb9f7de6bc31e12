// Copyright: the cockpit_fleet.access contributors
// GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

// Fills in the audit report's page.
//
// _report.py joins the scripts of this folder into one inline script, with this file last. They share one scope, so
// each file tells ESLint in comments which names it takes from the others, and which it offers.

/* global byId, expandAll */
/* global audit, countHosts, countWithNoun */
/* global showChanges, showCommands, showFindings, showGrants, showLocks, showRootPaths, showUnknowns */
/* global showMatrix */

"use strict";

function showTotals(findingCount, rootUserCount) {
    const accountNames = new Set(audit.people.map(person => person.name));
    const totals = [
        countWithNoun(countHosts(audit.profiles), "host"),
        countWithNoun(accountNames.size, "account"),
        countWithNoun(findingCount, "finding"),
        `${rootUserCount} can become root`,
        `made ${audit.made}`,
    ];
    byId("totals").textContent = totals.join(" · ");
}

function showReport() {
    const findingCount = showFindings();
    showUnknowns();
    const rootUserCount = showRootPaths();
    showTotals(findingCount, rootUserCount);

    document.querySelector(".filters").addEventListener("input", showMatrix);
    window.addEventListener("beforeprint", expandAll);

    if (audit.baseline) {
        showChanges(audit.baseline);
    }
    showGrants();
    showLocks();
    showCommands();
    showMatrix();
}

showReport();
