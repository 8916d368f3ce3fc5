// Draws both sides' troops in Blotto, battlefield by battlefield.
// Each side is an object with its `entry`, its `side` of the game (0 or 1) and its `troops`.
// `battles` holds the rules, and comes from `BlottoPresenter.battle_rules`.

// Return, for each battlefield, 1 if the first side has more troops there, -1 if it has fewer,
// and 0 for a tie. Head starts count as troops.
function battlefieldWinners(battles, [own, other]) {
  const sign = own.side ? -1 : 1;
  return own.troops.map((troops, at) => Math.sign(troops + sign * (battles.starts?.[at] ?? 0) - other.troops[at]));
}

// Return the caption of `duelFigure`. `areFixed` is true if neither side ever changes its troops.
function duelCaption({ rule, values, starts, splits }, areFixed) {
  if (!areFixed) return "The bars show mean troops per round. The replay shows who took each battlefield in each round.";
  const start = starts?.some(Boolean) ? " A head start is in brackets, and counts too." : "";
  if (rule === "lottery") return `Each battlefield went by lottery, so fewer troops may have taken it.${start}`;
  if (rule === "own") return `A solid bar is the larger force. The points come from the organiser's own function.${start}`;
  const worth = values ? ", for the points in the margin" : "";
  return `A solid bar took the battlefield${worth}. A tie (=) ${splits ? "is split" : "scores for nobody"}.${start}`;
}

// Return a figure with a row for each battlefield, and a bar in it for each side's troops.
function duelFigure(battles, sides, names, areFixed) {
  const { rule, values, splits, starts } = battles;
  const outcomes = areFixed && rule !== "lottery" ? battlefieldWinners(battles, sides) : null;
  const isDecided = outcomes && rule === "most";
  const top = sides.reduce((most, { troops }) => troops.reduce((a, b) => Math.max(a, b), most), 0) || 1;
  const [own, other] = sides.map(({ entry, side, troops }, which) => {
    const style = which ? "other" : "own";
    const shares = outcomes?.map((outcome) => (outcome ? +(outcome === (which ? -1 : 1)) : splits / 2));
    const gain = (at) => {
      if (!values) return outcomes[at] ? shares[at] > 0 && "✓" : "=";
      return shares[at] > 0 && `+${grouped(shares[at] * values[at], 3)}`;
    };
    const cells = (at) => {
      const start = Math.max(0, (side ? -1 : 1) * (starts?.[at] ?? 0));
      const bar = html("span", { class: "bar", style: `width: ${(70 * troops[at]) / top}%` });
      const force = html("div", { class: "troops" }, bar, html("span", {}, grouped(troops[at], 1), start > 0 && ` (+${start})`));
      return [isDecided && html("td", { class: `${style} gain` }, gain(at)), html("td", { class: shares?.[at] === 1 ? `${style} took` : style }, force)];
    };
    const total = isDecided && values && shares.reduce((sum, share, at) => sum + share * values[at], 0);
    const wide = (tag, content) => html(tag, { class: style, colspan: isDecided ? 2 : 1 }, content);
    return { cells, heading: wide("th", nameOf(entry)), total: wide("td", grouped(+total, 3)) };
  });
  const field = (at) => html("th", { scope: "row", class: "field", title: names[at] }, html("bdi", {}, names[at]), outcomes?.[at] === 0 && " =");
  const widths = isDecided ? ["2.9rem", "auto", "26%", "auto", "2.9rem"] : ["auto", "26%", "auto"];
  const table = html(
    "table",
    { class: "duel" },
    html("colgroup", {}, widths.map((width) => html("col", { style: `width: ${width}` }))),
    html("thead", {}, html("tr", {}, own.heading, html("th", { class: "field" }, "battlefield"), other.heading)),
    html("tbody", {}, names.map((_, at) => html("tr", {}, own.cells(at), field(at), other.cells(at).reverse()))),
    isDecided && values && html("tfoot", {}, html("tr", {}, own.total, html("th", { scope: "row", class: "field" }, "score"), other.total)),
  );
  return html("figure", {}, html("div", { class: "scroll" }, table), html("figcaption", {}, duelCaption(battles, areFixed)));
}
