"use strict";
const body = document.querySelector("#places tbody");
const headers = [...document.querySelectorAll("#places th")];
const search = document.getElementById("search");
const alphabet = new Intl.Collator("en", { numeric: true });
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const searched = ".status, .model, .badge";

const entries = [...body.rows].map((row) => {
  const keys = [...row.cells].map((cell) => cell.dataset.sort || null);
  const words = [keys[0], ...[...row.querySelectorAll(searched)].map((each) => each.textContent)];
  return { row, keys, text: folded(words.join(" ")), code: folded(row.dataset.code) };
});

// A second click turns the order round. Empty cells stay last, and ties stay in the order of the names.
function sortBy(header) {
  const column = headers.indexOf(header), kind = header.dataset.kind, was = header.getAttribute("aria-sort");
  const descending = was ? was === "ascending" : kind === "down";
  const compare = kind === "text" ? alphabet.compare : (one, other) => one - other;
  entries.sort((first, second) => {
    const one = first.keys[column], other = second.keys[column];
    const order = one === null || other === null
      ? (one === null) - (other === null)
      : compare(one, other) * (descending ? -1 : 1);
    return order || alphabet.compare(first.keys[0], second.keys[0]);
  });
  headers.forEach((each) => each.removeAttribute("aria-sort"));
  header.setAttribute("aria-sort", descending ? "descending" : "ascending");
  body.replaceChildren();
  entries.forEach((entry) => body.append(entry.row));
}

function filter() {
  const words = folded(search.value).split(/\s+/).filter(Boolean);
  let shown = 0;
  for (const { row, text, code } of entries) {
    row.hidden = !words.every((word) => text.includes(word) || word === code);
    shown += !row.hidden;
  }
  const count = shown ? `${shown} of ${entries.length} shown` : "No place matches";
  document.getElementById("shown").textContent = words.length ? count : "";
}

headers.forEach((header) => header.addEventListener("click", () => sortBy(header)));
search.addEventListener("input", filter);
document.getElementById("tools").hidden = false;
sortBy(headers[0]);
filter();
