// Copyright: the cockpit_fleet.access contributors
// GNU General Public License v3.0+ (see LICENSE or https://www.gnu.org/licenses/gpl-3.0.txt)

// Builders for the report's HTML elements. They know nothing about audits.

/* exported PAGE_SIZE, appendPaged, buildTable, byId, cell, collapsible, element, expandAll, rowHeading */

"use strict";

const PAGE_SIZE = 50;

function byId(id) {
    return document.getElementById(id);
}

/** Create an element. Children that are strings become text nodes, so no name is ever read as markup. */
function element(tag, properties, ...children) {
    const created = document.createElement(tag);
    Object.assign(created, properties);
    created.append(...children);
    return created;
}

function cell(content, className = "") {
    return element("td", { className }, content);
}

function rowHeading(text) {
    return element("th", { scope: "row" }, text);
}

/**
 * Return a details element whose content is built when it is first opened. That keeps a large fleet's page quick.
 *
 * `summary` is a list of nodes and strings, and `buildContent` returns another such list.
 */
function collapsible(summary, buildContent, properties = {}) {
    const details = element("details", properties, element("summary", {}, ...summary));

    function fillIfOpen() {
        const hasOnlySummary = details.children.length === 1;
        if (details.open && hasOnlySummary) {
            details.append(...buildContent());
        }
    }

    details.addEventListener("toggle", fillIfOpen);
    // The browser sends "toggle" later, but expandAll() needs the content at once.
    details.expandNow = () => {
        details.open = true;
        fillIfOpen();
    };
    fillIfOpen();
    return details;
}

/**
 * Append the first page of items to the container, and return a "Show more" button that appends the next page.
 *
 * `buildItem` gets an item and its index in `items`, and returns its element.
 */
function appendPaged(container, items, buildItem, pageSize = PAGE_SIZE) {
    const moreButton = element("button", { type: "button", onclick: appendNextPage });
    let pageStart = 0;

    function appendNextPage() {
        const page = items.slice(pageStart, pageStart + pageSize);
        const elements = page.map((item, offset) => buildItem(item, pageStart + offset));
        container.append(...elements);
        pageStart += pageSize;
        moreButton.textContent = `Show more (${items.length - pageStart} left)`;
        moreButton.hidden = pageStart >= items.length;
    }

    appendNextPage();
    return moreButton;
}

/** Return a scrollable, paged table with one row for each item. `buildCells` returns the cells of an item's row. */
function buildTable(headings, items, buildCells, { className = "", pageSize = PAGE_SIZE } = {}) {
    function buildRow(item) {
        const cells = buildCells(item);
        // A narrow screen has no heading row. There, the style sheet shows this label in each cell.
        for (const [column, rowCell] of cells.entries()) {
            rowCell.dataset.label = headings[column];
        }
        return element("tr", {}, ...cells);
    }

    const headingCells = headings.map(text => element("th", { scope: "col" }, text));
    const head = element("thead", {}, element("tr", {}, ...headingCells));
    const body = element("tbody", {});
    const moreButton = appendPaged(body, items, buildRow, pageSize);
    const table = element("table", { className }, head, body);
    return element("div", { className: "scroll", tabIndex: 0 }, table, moreButton);
}

/** Open every collapsible and show every page of every list, so that a printout is complete. */
function expandAll() {
    const unexpanded = "details:not([open]), button:not([hidden])";
    // Expanding one element can add more such elements, so repeat until none is left.
    let controls = document.querySelectorAll(unexpanded);
    while (controls.length > 0) {
        for (const control of controls) {
            if (control.expandNow) {
                control.expandNow();
            } else {
                control.click();
            }
        }
        controls = document.querySelectorAll(unexpanded);
    }
}
