// Sorts the report's tables, runs its search, and shows the view that the URL's fragment names.
const MOST_FOUND = 20;
const [overview, view, search, found, warnings, rules] = ["overview", "view", "search", "found", "warnings", "rules"].map((id) => document.getElementById(id));
const entryByName = new Map(DATA.entries.map(({ name }, at) => [name, at]));
const ready = unpacked();

// Sort a table by the column under `heading`. Sorting by it again reverses the order.
function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const rising = heading.getAttribute("aria-sort") !== "ascending";
  for (const other of heading.parentNode.children) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
  const collator = new Intl.Collator(undefined, { numeric: true });
  const keyed = [...body.rows].map((row) => {
    const cell = row.cells[heading.cellIndex];
    return { row, number: Number(cell.dataset.value || cell.textContent), text: cell.textContent };
  });
  keyed.sort((a, b) => {
    if (!a.text || !b.text) return !a.text - !b.text; // Blank cells go last in either order.
    const order = isNaN(a.number - b.number) ? collator.compare(a.text, b.text) : a.number - b.number;
    return rising ? order : -order;
  });
  body.append(...keyed.map(({ row }) => row));
}

// Return text without case, accents or invisible marks, which the search ignores.
function searchable(text) {
  return text.normalize("NFKD").replace(/[\p{Mn}\p{Cf}]/gu, "").toLowerCase().trim();
}

// List the entries and notices whose names contain every word in the search box.
async function find() {
  const { line, facts } = (await ready)[DATA.shown];
  const query = searchable(search.elements[0].value);
  if (!query) return found.replaceChildren();
  const rankOf = (at) => ("last" in DATA.entries[at] ? (DATA.entries[at].rank ?? "") : facts[at][0]);
  const candidates = [
    ...line.map((at) => [DATA.entries[at].name, address(at, DATA.entries[at].last), rankOf(at) && `rank ${grouped(+rankOf(at))}`]),
    ...[...document.querySelectorAll("[data-who]")].map(({ id, dataset }) => [dataset.who, `#${id}`, dataset.remark]),
  ];
  const words = query.split(/\s+/);
  const hits = candidates.filter(([name]) => words.every((word) => searchable(name).includes(word)));
  const closeness = ([name]) => (searchable(name) === query) + searchable(name).includes(query);
  hits.sort((a, b) => closeness(b) - closeness(a));
  const items = hits.slice(0, MOST_FOUND).map(([name, href, remark]) => [html("a", { href, dir: "auto" }, name), " ", html("small", {}, remark)]);
  if (hits.length > MOST_FOUND) items.push(html("small", {}, `and ${grouped(hits.length - MOST_FOUND)} more`));
  if (!hits.length) items.push(html("small", {}, "No entry has such a name."));
  found.replaceChildren(...items.map((item) => html("li", {}, item)));
}

let current = null;
// Show the entry that the URL's fragment names, or else the overview.
async function follow() {
  const keys = new URLSearchParams(location.hash.slice(1));
  const entry = entryByName.get(keys.get("entry"));
  if (entry === undefined) {
    const wasAway = overview.hidden;
    [current, overview.hidden, view.hidden] = [null, false, true];
    const target = document.getElementById(location.hash.slice(1));
    if (warnings && wasAway) rules.before(warnings);
    const isNotice = warnings?.contains(target);
    if (isNotice) warnings.open = true;
    if (wasAway || isNotice) target?.scrollIntoView();
    if (keys.has("entry")) {
      search.elements[0].value = keys.get("entry");
      await find();
    }
    return;
  }
  const settings = await ready;
  const asked = Number(keys.get("setting") ?? NaN);
  const next = new View(settings, settings[asked] ? asked : (DATA.entries[entry].last ?? DATA.shown), entry, entryByName.get(keys.get("against")));
  if (current?.entry === entry && current.position === next.position && next.chosen) {
    // Only the opponent changed, so the table keeps its order and place.
    for (const row of view.querySelectorAll("[data-opponent]")) row.classList.toggle("chosen", +row.dataset.opponent === next.chosen.opponent);
    const match = document.getElementById("match");
    match.replaceChildren(html("div", {}, next.match()));
    match.scrollIntoView({ block: "nearest" });
  } else {
    view.replaceChildren(html("div", { class: "measured" }, next.parts()));
    [overview.hidden, view.hidden] = [true, false];
    if (warnings) view.append(warnings); // At the top, they would push the name off a phone's screen.
    view.querySelector("h2").focus({ preventScroll: true });
    scrollTo(0, 0);
  }
  current = next;
}

document.addEventListener("click", ({ target }) => {
  const heading = target.closest(".sortable th");
  if (heading) sortBy(heading);
  const cell = target.closest(".grid td[style]");
  if (cell) {
    const pair = [cell.parentNode.cells[0], cell.closest("table").rows[0].cells[cell.cellIndex]];
    const [entry, opponent] = pair.map((name) => entryByName.get(name.textContent));
    location.hash = address(entry, DATA.shown, opponent);
  }
  if (target.closest("#found a")) {
    search.reset();
    setTimeout(find); // Clear the list only after the link has been followed.
  }
});
search.hidden = false;
search.addEventListener("input", find);
search.addEventListener("submit", async (event) => {
  event.preventDefault();
  await find();
  found.querySelector("a")?.click();
});
addEventListener("hashchange", follow);
follow();
