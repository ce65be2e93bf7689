"use strict";

// EVENT_TABLE comes from event-data.js. Only one page of its rows is ever in the document.
const PAGE_SIZE = 100;
const COMPARISONS = {
  "<": (a, b) => a < b,
  "<=": (a, b) => a <= b,
  ">": (a, b) => a > b,
  ">=": (a, b) => a >= b,
  "=": (a, b) => a === b,
};
const { columns, rows } = EVENT_TABLE;
const control = (id) => document.getElementById(id);
const labelColumn = columns.findIndex((column) => column.name === "label");
let matching = rows;
let page = 0;

// A term is a comparison such as mw>4.5, or text to find. One that cannot be read gives a message.
function readTerm(term) {
  const [, name, operator, limit] = term.match(/^(\w+)(<=|>=|<|>|=)(.*)$/) ?? [];
  if (!name) {
    return (row) => row.values.some((v) => typeof v === "string" && v.toLowerCase().includes(term));
  }
  const index = columns.findIndex((column) => column.name.startsWith(name));
  if (index < 0) return `There is no column "${name}". Use: ${columns.map((c) => c.name).join(", ")}.`;
  const numeric = columns[index].numeric;
  if (numeric && (limit === "" || Number.isNaN(Number(limit)))) return `"${term}" needs a number.`;
  return ({ values }) =>
    values[index] !== null &&
    (numeric
      ? COMPARISONS[operator](values[index], Number(limit))
      : COMPARISONS[operator](values[index].toLowerCase(), limit));
}

function applyFilter() {
  const typed = control("filter").value.toLowerCase().replace(/\s*(<=|>=|<|>|=)\s*/g, "$1");
  const tests = typed.split(/\s+/).filter(Boolean).map(readTerm);
  const label = control("label").value;
  if (label) tests.push((row) => row.values[labelColumn] === label);
  const mistake = tests.find((test) => typeof test === "string");
  matching = mistake ? [] : rows.filter((row) => tests.every((test) => test(row)));
  showPage(0, mistake);
}

function tableRow(row) {
  const line = document.createElement("tr");
  row.shown.forEach((text, index) => {
    const cell = line.insertCell();
    cell.className = columns[index].numeric ? "number" : "time";
    const isLink = index === 0 && row.page;
    const holder = isLink ? cell.appendChild(document.createElement("a")) : cell;
    if (isLink) holder.href = row.page;
    holder.textContent = text;
  });
  return line;
}

function showPage(number, message) {
  page = number;
  const first = page * PAGE_SIZE;
  const shown = matching.slice(first, first + PAGE_SIZE);
  control("events").tBodies[0].replaceChildren(...shown.map(tableRow));
  control("previous").disabled = page === 0;
  control("next").disabled = first + PAGE_SIZE >= matching.length;
  control("count").textContent =
    message ??
    (shown.length
      ? `Rows ${first + 1} to ${first + shown.length} of ${matching.length}`
      : "No row matches. Loosen the filter.");
}

makeSortable(control("events"), (column, direction) => {
  rows.sort((a, b) => compareValues(a.values[column], b.values[column], direction));
  applyFilter();
});
control("filter").addEventListener("input", applyFilter);
control("label").addEventListener("change", applyFilter);
control("previous").addEventListener("click", () => showPage(page - 1));
control("next").addEventListener("click", () => showPage(page + 1));
control("label").value = new URLSearchParams(location.search).get("label") ?? "";
applyFilter();
