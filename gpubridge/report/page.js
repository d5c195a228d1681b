"use strict";
const tabs = [...document.querySelectorAll("[role=tab]")];
const search = document.getElementById("search");
const panelOf = (tab) => document.getElementById(tab.getAttribute("aria-controls"));

function filter() {
  const wanted = search.value.trim().toLowerCase();
  const rows = [...document.querySelectorAll("[role=tabpanel]:not([hidden]) tbody tr")];
  for (const row of rows) {
    row.hidden = ![...row.querySelectorAll(".label")].some((cell) => cell.textContent.toLowerCase().includes(wanted));
  }
  const shown = rows.filter((row) => !row.hidden).length;
  document.getElementById("matches").textContent = wanted ? `${shown} of ${rows.length} rows` : "";
}

function show(chosen) {
  for (const tab of tabs) {
    tab.setAttribute("aria-selected", tab === chosen);
    panelOf(tab).hidden = tab !== chosen;
  }
  filter();
}

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const cellOf = (row) => row.cells[heading.cellIndex];
  const numeric = "value" in cellOf(body.rows[0]).dataset;
  const before = heading.getAttribute("aria-sort");
  const descending = before ? before === "ascending" : numeric;
  const compare = numeric
    ? (a, b) => cellOf(a).dataset.value - cellOf(b).dataset.value
    : (a, b) => cellOf(a).textContent.localeCompare(cellOf(b).textContent, undefined, { numeric: true });
  body.append(...[...body.rows].sort((a, b) => (descending ? compare(b, a) : compare(a, b))));
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
}

for (const tab of tabs) tab.addEventListener("click", () => show(tab));
for (const heading of document.querySelectorAll("th")) heading.addEventListener("click", () => sortBy(heading));
search.addEventListener("input", filter);
show(tabs[0]);
