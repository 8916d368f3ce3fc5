// Sorting, search, and following the address's fragment.
const MOST_FOUND = 20;
const [overview, view, search, found, warnings, rules] = ["overview", "view", "search", "found", "warnings", "rules"].map((id) => document.getElementById(id));
const numbers = new Map(DATA.entries.map(({ name }, at) => [name, at]));
const ready = unpacked();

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
    if (!a.text || !b.text) return !a.text - !b.text; // blanks go last either way
    const order = isNaN(a.number - b.number) ? collator.compare(a.text, b.text) : a.number - b.number;
    return rising ? order : -order;
  });
  body.append(...keyed.map(({ row }) => row));
}

// Case, accents and invisible marks do not count.
function plain(text) {
  return text.normalize("NFKD").replace(/[\p{Mn}\p{Cf}]/gu, "").toLowerCase().trim();
}

async function find() {
  const { line, facts } = (await ready)[DATA.shown];
  const query = plain(search.elements[0].value);
  if (!query) return found.replaceChildren();
  const rankOf = (at) => ("last" in DATA.entries[at] ? (DATA.entries[at].rank ?? "") : facts[at][0]);
  const candidates = [
    ...line.map((at) => [DATA.entries[at].name, address(at, DATA.entries[at].last), rankOf(at) && `rank ${grouped(+rankOf(at))}`]),
    ...[...document.querySelectorAll("[data-who]")].map(({ id, dataset }) => [dataset.who, `#${id}`, dataset.remark]),
  ];
  const words = query.split(/\s+/);
  const hits = candidates.filter(([name]) => words.every((word) => plain(name).includes(word)));
  const closeness = ([name]) => (plain(name) === query) + plain(name).includes(query);
  hits.sort((a, b) => closeness(b) - closeness(a));
  const items = hits.slice(0, MOST_FOUND).map(([name, href, remark]) => [html("a", { href, dir: "auto" }, name), " ", html("small", {}, remark)]);
  if (hits.length > MOST_FOUND) items.push(html("small", {}, `and ${grouped(hits.length - MOST_FOUND)} more`));
  if (!hits.length) items.push(html("small", {}, "No entry has such a name."));
  found.replaceChildren(...items.map((item) => html("li", {}, item)));
}

let current = null;
async function follow() {
  const keys = new URLSearchParams(location.hash.slice(1));
  const entry = numbers.get(keys.get("entry"));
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
  const next = new View(settings, settings[asked] ? asked : (DATA.entries[entry].last ?? DATA.shown), entry, numbers.get(keys.get("against")));
  if (current?.entry === entry && current.position === next.position && next.chosen) {
    // Only the opponent changed, so the table keeps its order and place.
    for (const row of view.querySelectorAll("[data-opponent]")) row.classList.toggle("chosen", +row.dataset.opponent === next.chosen.opponent);
    const match = document.getElementById("match");
    match.replaceChildren(html("div", {}, next.match()));
    match.scrollIntoView({ block: "nearest" });
  } else {
    view.replaceChildren(html("div", { class: "measured" }, next.parts()));
    [overview.hidden, view.hidden] = [true, false];
    if (warnings) view.append(warnings); // last, or on a phone it would push the name off the screen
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
    const [entry, opponent] = pair.map((name) => numbers.get(name.textContent));
    location.hash = address(entry, DATA.shown, opponent);
  }
  if (target.closest("#found a")) {
    search.reset();
    setTimeout(find); // after the link has been followed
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
