// Draws the two charts in an entry's view. They are laid out for a phone, and grow with the page.
const WIDTH = 360;

// Return about six round numbers between `low` and `high`, to label an axis with.
function ticks(low, high) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = power * [1, 2, 5, 10].find((size) => (high - low) / (size * power) <= 6);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, at) => (first + at) * step + 0);
}

function label(x, y, anchor, text) {
  return svg("text", { x, y, "text-anchor": anchor, fill: "#333" }, text);
}

// Format a number to three significant digits, and a large one compactly, as in "1.5M".
function brief(number) {
  const notation = Math.abs(number) >= 1e5 ? "compact" : "standard";
  return number.toLocaleString("en", { notation, maximumSignificantDigits: 3 });
}

// Return an SVG chart with rounds along its x axis, between margins of `left` and `right`.
// `children(x)` returns what to draw, given the function that maps a round to its x coordinate.
function chart(description, height, rounds, [left, right], children) {
  const x = (round) => left + ((WIDTH - right - left) * round) / rounds;
  const marks = ticks(0, rounds).filter(Number.isInteger);
  return svg(
    "svg",
    { class: "chart", viewBox: `0 0 ${WIDTH} ${height + 36}`, role: "img", "aria-label": description },
    children(x),
    marks.map((round) => label(x(round), height + 15, "middle", brief(round))),
    label(x(rounds / 2), height + 31, "middle", "round"),
  );
}

// Return a chart of regret by round. Each line has a `name`, a `link`, an optional `colour`,
// and `values`, which are its regrets at the rounds listed in `marks`.
function regretChart(marks, lines) {
  const height = 200;
  const low = lines.reduce((least, line) => Math.min(least, ...line.values), 0);
  const high = lines.reduce((most, line) => Math.max(most, ...line.values), low + 1e-3);
  const y = (value) => height - ((height - 10) * (value - low)) / (Math.max(high, 0) - low);
  return chart("Regret by round", height, marks.at(-1), [44, 20], (x) => [
    ticks(low, Math.max(high, 0)).map((value) => [
      svg("path", { d: `M${x(0)} ${y(value)}H${x(marks.at(-1))}`, stroke: value ? "#eee" : "#888" }),
      label(x(0) - 6, y(value) + 4, "end", brief(value)),
    ]),
    lines.map(({ values, name, link, colour }) => {
      const points = [[x(0), y(0)], ...values.map((value, at) => [x(marks[at]), y(value)])].join(" ");
      const pen = { fill: "none", stroke: colour ?? "#c8c8c8", "stroke-width": colour ? 2.5 : 1.2 };
      return svg("a", { href: link }, svg("title", {}, name), svg("polyline", { points, ...pen }));
    }),
  ]);
}

// Return the mean of the periods' values, weighted by their lengths. `marks` has their last rounds.
function meanOverRounds(periods, marks) {
  return periods.reduce((sum, value, at) => sum + value * (marks[at] - (marks[at - 1] ?? 0)), 0) / marks.at(-1);
}

// Return a heat map of where an entry played. `rows` has a row for each place (or each range of
// places, in a large game), and a row has a value for each period of the match.
function placeChart(marks, rows, names, colour) {
  const step = Math.min(26, 200 / rows.length);
  const height = step * rows.length + 8;
  const top = Math.max(...rows.flat()) || 1;
  const every = Math.ceil(14 / step);
  const left = Math.min(100, 16 + 7 * Math.max(...names.map((name) => name.length)));
  return chart("Where it played, by round", height, marks.at(-1), [left, 40], (x) =>
    rows.map((row, place) => {
      const y = height - step * (place + 1);
      const cells = row.map((value, period) => {
        const start = x(marks[period - 1] ?? 0);
        const box = { x: start, y, width: x(marks[period]) - start, height: step };
        const shade = { fill: colour, "fill-opacity": value / top, "shape-rendering": "crispEdges" };
        return svg("rect", { ...box, ...shade }, svg("title", {}, grouped(value, 1)));
      });
      const mean = meanOverRounds(row, marks);
      return [
        cells,
        place % every === 0 && label(left - 6, y + step / 2 + 4, "end", names[place].slice(0, 12)),
        every === 1 && label(WIDTH - 2, y + step / 2 + 4, "end", mean.toFixed(top < 2 ? 2 : top < 100 ? 1 : 0)),
      ];
    }),
  );
}
