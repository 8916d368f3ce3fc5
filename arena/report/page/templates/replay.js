// Steps through a match on the replay page. `stored` holds the data that replay.py wrote.

// Decode data that was stored as compressed JSON in Base64.
function inflated(text) {
  const bytes = new Blob([Uint8Array.from(atob(text), (character) => character.charCodeAt(0))]);
  return new Response(bytes.stream().pipeThrough(new DecompressionStream("deflate"))).json();
}

const data = typeof stored === "string" ? await inflated(stored) : stored;
const byId = (id) => document.getElementById(id);
const slider = byId("round");
const rounds = data.rounds.map(([number, score, opposed, loss, regret, boards]) => (
  { number, score, opposed, loss, regret, boards }
));
const OUTCOMES = { "+": "won", "-": "lost", "=": "tied" };
const ROUNDS_A_SECOND = 1.5, MOST_FRAMES_A_SECOND = 6;
let charts = [], timer = null;

// Format a number to `digits` decimals, without a minus sign if it rounds to zero.
function fixed(value, digits) {
  return value.toFixed(digits).replace(/^-(?=[0.]*$)/, "");
}

// Append a new HTML or SVG element to `parent`, and return it.
function add(parent, tag, text = "", attributes = {}) {
  const child = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  child.textContent = text;
  for (const [name, value] of Object.entries(attributes)) child.setAttribute(name, value);
  return child;
}

// Return a line of a board, given its index among the distinct lines.
function lineAt(index) {
  const [kind, cells] = data.lines[index];
  const [label, style] = data.kinds[kind];
  return { label, style, cells: cells.split(style === "duel" ? "" : " ") };
}

// Draw a board as a table inside `holder`. A board that is too wide continues in strips below.
function drawBoard(holder, lines) {
  const width = holder.clientWidth, total = lines[0].cells.length;
  const labels = width < 500 ? 88 : 150;
  const longest = lines.reduce((most, l) => l.cells.reduce((m, c) => Math.max(m, c.length), most), 2);
  const room = Math.max(1, Math.floor((width - labels - 4) / (longest * 9 + 8)));
  const count = total <= room ? total : room >= 5 ? room - (room % 5) : room;
  const size = Math.min(64, Math.floor((width - labels - 4) / count));
  const amounts = !lines[0].label.endsWith(" at step");
  const sized = lines.filter((line) => amounts && line.style && line.style !== "duel");
  const most = sized.reduce((top, line) => line.cells.reduce((m, c) => Math.max(m, +c), top), 0);
  for (let start = 0; start < total; start += count) {
    const table = add(holder, "table", "", { class: "board" }), body = add(table, "tbody");
    table.style.width = `${labels + 4 + size * Math.min(count, total - start)}px`;
    lines.forEach((line, at) => {
      const row = add(body, "tr", "", { class: line.style });
      add(row, "th", line.label, { scope: "row", title: line.label }).style.width = `${labels}px`;
      for (const text of line.cells.slice(start, start + count)) {
        const cell = at ? add(row, "td", text) : add(row, "th", text, { scope: "col" });
        if (line.style === "duel") cell.className = cell.title = OUTCOMES[text];
        if (most && sized.includes(line)) cell.style.setProperty("--share", `${(100 * text) / most}%`);
      }
    });
  }
}

function drawBoards(holder, boards) {
  holder.replaceChildren();
  for (const board of boards) drawBoard(holder, board.map(lineAt));
}

// Draw a line chart by round, and return a function that moves its cursor to a round.
// `series` maps each line's CSS class to the field of a round that the line plots.
function drawChart(svg, series, digits) {
  svg.replaceChildren();
  const left = 48, right = svg.clientWidth - 6, top = 8, bottom = svg.clientHeight - 22;
  const values = Object.values(series).flatMap((key) => rounds.map((round) => round[key] ?? 0));
  const low = Math.min(0, ...values), high = Math.max(low + 1, ...values);
  const first = rounds[0].number, last = rounds.at(-1).number;
  const x = (number) => left + ((right - left) * (number - first)) / (last - first);
  const y = (value) => bottom - ((bottom - top) * (value - low)) / (high - low);
  for (const value of [low, (low + high) / 2, high]) {
    add(svg, "line", "", { x1: left, x2: right, y1: y(value), y2: y(value) });
    const label = fixed(value, high - low >= 100 ? 0 : digits);
    add(svg, "text", label, { x: left - 6, y: y(value) + 4, "text-anchor": "end" });
  }
  add(svg, "text", `round ${first}`, { x: left, y: bottom + 17 });
  add(svg, "text", last, { x: right, y: bottom + 17, "text-anchor": "end" });
  for (const [style, key] of Object.entries(series)) {
    const known = rounds.filter((round) => round[key] !== null);
    const points = known.map((round) => `${x(round.number)},${y(round[key])}`).join(" ");
    add(svg, "polyline", "", { class: style, points });
  }
  svg.onclick = (event) => {
    const at = rounds.findIndex((round) => x(round.number) >= event.offsetX);
    goTo(at < 0 ? rounds.length - 1 : at);
  };
  const cursor = add(svg, "line", "", { class: "cursor", y1: top, y2: bottom });
  return (number) => ["x1", "x2"].forEach((end) => cursor.setAttribute(end, x(number)));
}

// Show the stored round at `index`: its scores, its boards, and its position on the charts.
function show(index) {
  slider.value = index;
  const at = +slider.value, round = rounds[at];
  byId("round-title").textContent = `Round ${round.number}`;
  slider.setAttribute("aria-valuetext", `Round ${round.number}`);
  byId("score").textContent = fixed(round.score, 4);
  byId("opponent-score").textContent = fixed(round.opposed, 4);
  if (data.total) {
    const points = (score) => `${+fixed(score * data.total, 2)} of ${+data.total.toPrecision(10)} points`;
    byId("points").textContent = points(round.score);
    byId("opponent-points").textContent = points(round.opposed);
  }
  byId("loss").textContent = fixed(round.loss, 4);
  if (byId("regret")) {
    // In a very large game, regret is worked out only now and then.
    const known = rounds.findLast((other, place) => place <= at && other.regret !== null);
    const since = known && known !== round ? ` (round ${known.number})` : "";
    byId("regret").textContent = known ? fixed(known.regret, 2) + since : "";
  }
  drawBoards(byId("boards"), round.boards);
  for (const moveCursor of charts) moveCursor(round.number);
}

// Draw everything again to fit the window's width.
function draw() {
  drawBoards(byId("match"), data.match);
  charts = [
    byId("scores") && drawChart(byId("scores"), { other: "opposed", own: "score" }, 2),
    byId("regrets") && drawChart(byId("regrets"), { own: "regret" }, 1),
  ].filter(Boolean);
  if (slider) show(slider.value);
}

function pause() {
  clearInterval(timer);
  timer = null;
  if (byId("play")) byId("play").textContent = "Play";
}

// Start stepping through the rounds. High speeds skip rounds, so that the board does not flicker.
function play() {
  pause();
  if (+slider.value === rounds.length - 1) show(0);
  const rate = ROUNDS_A_SECOND * byId("speed").value, step = Math.ceil(rate / MOST_FRAMES_A_SECOND);
  byId("play").textContent = "Pause";
  timer = setInterval(() => {
    show(+slider.value + step);
    if (+slider.value === rounds.length - 1) pause();
  }, (1000 * step) / rate);
}

function goTo(index) {
  pause();
  show(index);
}

if (slider) {
  slider.oninput = () => goTo(slider.value);
  byId("previous").onclick = () => goTo(+slider.value - 1);
  byId("next").onclick = () => goTo(+slider.value + 1);
}
addEventListener("resize", draw);
draw();
if (byId("play")) {
  byId("play").onclick = () => (timer ? pause() : play());
  byId("speed").onchange = () => timer && play();
  if (!matchMedia("(prefers-reduced-motion: reduce)").matches) play();
}
