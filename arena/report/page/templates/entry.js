// Builds an entry's view from the data that entry_data.py packed into the page.

// Decode that data, and return it as a list with an object for each setting.
async function unpacked() {
  const bytes = Uint8Array.from(atob(PACKED), (character) => character.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

// Return an entry's results against each opponent that the page has data for.
function recordsOf(setting, entry) {
  const own = setting.line.indexOf(entry);
  return setting.line.flatMap((opponent, other) => {
    const row = setting.records[Math.min(own, other)];
    const kind = row && setting.kinds[row[Math.abs(own - other)]];
    if (!kind || kind[0] === null) return [];
    // Each pair is stored once, with the numbers of both sides.
    const [mine, theirs] = own <= other ? [0, 1] : [1, 0];
    return {
      opponent,
      score: kind[mine],
      conceded: kind[theirs],
      wins: kind[2 + mine],
      losses: kind[2 + theirs] + kind[7], // A double forfeit is a loss for both.
      forfeits: kind[4 + mine],
      opponentForfeits: kind[4 + theirs],
      draws: kind[6],
      doubleForfeits: kind[7],
      regret: kind[8 + mine] ?? null,
      interval: kind[10 + mine] ?? null,
    };
  });
}

// Return an element with the command that replays a match, for a shell or else for Python.
function replayCommand(entry, opponent, repetition, setting) {
  const pair = [entry, opponent].map((at) => DATA.entries[at]);
  const names = pair.map(({ name, argument }) => argument ?? `'${name}'`);
  let text = `arena.replay(tournament, ${names.join(", ")}, ${repetition}, ${setting})`;
  if (DATA.file) {
    const flags = [`--repetition ${repetition}`, ...(setting ? [`--setting ${setting}`] : []), "--html replay.html"];
    const dashed = pair.some(({ name }) => name.startsWith("-"));
    text = ["arena replay", DATA.file, ...(dashed ? [...flags, "--", ...names] : [...names, ...flags])].join(" ");
  }
  return html("pre", { class: "command" }, text);
}

// Return an element with a log or a traceback, folded if it is long. private.html has the same limits.
function printout(text, attributes = {}) {
  const lines = text.trimEnd().split("\n").length;
  const whole = html("pre", attributes, text);
  if (lines <= 20 && text.length <= 2000) return whole;
  return html("details", {}, html("summary", {}, `Show ${grouped(lines)} ${lines > 1 ? "lines" : "line"}`), whole);
}

// Return a badge with the result of a single match, or the wins, draws and losses of several.
function outcome({ wins, draws, losses }) {
  const word = wins > losses ? "won" : wins < losses ? "lost" : "drew";
  return html("span", { class: `outcome ${word}` }, wins + draws + losses > 1 ? `${wins}–${draws}–${losses}` : word);
}

// Format a score. A contest's scores are in its own points, and have no trailing zeros.
function scoreText(score) {
  return DATA.total ? grouped(score, DATA.total < 1 ? 8 : 3) : score.toFixed(3);
}

// One entry's results in one setting, with the details of its matches against a chosen opponent.
// If no opponent is given, the one against which the entry scored least is chosen.
class View {
  constructor(settings, position, entry, opponent) {
    Object.assign(this, { settings, position, entry, setting: settings[position], own: DATA.entries[entry] });
    this.records = recordsOf(this.setting, entry);
    const hardest = this.records.reduce((worst, record) => (record.score < worst.score ? record : worst), this.records[0]);
    this.chosen = this.records.find((record) => record.opponent === opponent) ?? hardest;
    this.isHardest = this.chosen === hardest && this.records.length > 1;
    this.colour = this.own.colour ?? "#444";
  }

  // Return all the elements of the view, from top to bottom.
  parts() {
    const [rank, at, facts] = this.setting.facts[this.entry] ?? [null, null, []];
    const board = this.setting.boards[at];
    const isShared = this.setting.facts.filter((other) => other?.[0] === rank && other[1] === at).length > 1;
    const place = rank ? `Rank ${grouped(+rank)} of ${grouped(board.size)} ${board.title}${isShared ? " (shared)" : ""}` : board ? "This entry has not played yet." : "This entry is not in this stage.";
    const medal = "last" in this.own ? this.own.rank : +rank;
    const tiles = facts.map((text, column) => text && html("li", { class: column < board.plain ? "" : "analysis" }, html("small", {}, board.labels[column]), html("strong", {}, text)));
    const hasAnalysis = facts.slice(board?.plain).some(Boolean);
    return [
      html("p", {}, html("a", { href: "#leaderboard" }, "← Leaderboard")),
      html(
        "div",
        { class: "who" },
        DATA.is_final && medal > 0 && medal <= 3 && html("span", { class: `medal rank-${medal}`, "aria-hidden": true }, medal),
        html(
          "div",
          {},
          html("h2", { tabindex: -1, class: "headline" }, nameOf(this.entry)),
          this.own.rank ? html("p", { class: "summary" }, `Rank ${grouped(this.own.rank)} over all stages`) : null,
          html("p", { class: "summary" }, "last" in this.own ? `${this.setting.title}: ${place}` : place),
          !DATA.is_final && help("Not all matches are played, so this may change."),
        ),
      ),
      this.settings.length > 1 && html("p", {}, this.settingChooser()),
      html("ul", { class: "facts" }, tiles),
      hasAnalysis && html("label", { class: "toggle" }, html("input", { type: "checkbox" }), this.setting.regret ? " Show regret and ratings" : " Show ratings"),
      this.forfeits(),
      this.chosen && html("div", { class: "beside" }, html("section", { id: "match" }, this.match()), html("section", {}, this.table())),
      this.own.log && [html("h3", {}, "Log"), printout(this.own.log, { id: "log" })],
    ];
  }

  // Return a menu that switches to another stage or setting.
  settingChooser() {
    const chooser = html("select", {}, this.settings.map(({ title }) => html("option", {}, title)));
    chooser.selectedIndex = this.position;
    chooser.onchange = () => (location.hash = address(this.entry, chooser.selectedIndex, this.chosen?.opponent));
    return html("label", {}, "last" in this.own ? "Stage " : "Setting ", chooser);
  }

  // Return the section on the entry's forfeits, or nothing if it has none.
  forfeits() {
    const items = this.own.forfeits?.map(({ summary, traceback, opponent, repetition, setting }) => [
      html("p", {}, summary),
      traceback && printout(traceback),
      !DATA.is_public && replayCommand(this.entry, opponent, repetition, setting),
    ]);
    return items && [html("h3", {}, "Forfeits"), items];
  }

  // Return the sortable table of results against each opponent.
  table() {
    const { records, setting } = this;
    const forfeited = ({ forfeits, opponentForfeits }) => [forfeits && `${forfeits} own`, opponentForfeits && `${opponentForfeits} theirs`].filter(Boolean).join(", ");
    const regret = ({ regret, interval }) => [regret?.toFixed(2), interval !== null && html("small", {}, ` ±${interval.toFixed(2)}`)];
    const link = ({ opponent }) => html("a", { href: address(this.entry, this.position, opponent) }, nameOf(opponent));
    // Each column has a title, a function for its content, and optionally one for its sort key.
    const columns = [
      ["#", (record) => setting.facts[record.opponent][0]],
      ["opponent", link],
      DATA.has_winner && [this.setting.repetitions > 1 ? "W–D–L" : "result", outcome, (record) => record.wins - record.losses],
      ["score", (record) => scoreText(record.score)],
      (DATA.total || records.some((r) => Math.abs(r.score + r.conceded - 1) > 0.0015)) && ["their score", (record) => scoreText(record.conceded)],
      records.some((record) => record.regret !== null) && ["regret", regret, (record) => record.regret],
      records.some(forfeited) && ["forfeits", forfeited],
    ].filter(Boolean);
    const styles = columns.map(([title]) => ({ opponent: "word name", regret: "analysis" })[title] ?? "");
    const headings = columns.map(([title], at) => html("th", { scope: "col", class: styles[at] }, html("button", {}, title)));
    const rows = records.map((record) =>
      html(
        "tr",
        { "data-opponent": record.opponent, class: record === this.chosen ? "chosen" : "" },
        columns.map(([, content, value], at) => html("td", { class: styles[at], "data-value": value?.(record) ?? "" }, content(record))),
      ),
    );
    const isCut = setting.line.indexOf(this.entry) >= setting.records.length;
    return [
      html("h3", {}, "Against each opponent"),
      html("div", { class: "scroll" }, html("table", { class: "sortable folding", id: "record" }, html("thead", {}, html("tr", {}, headings)), html("tbody", {}, rows))),
      help(
        "Click an opponent to see the matches against it.",
        isCut && [` The page has no room for every pair, so these are the leading ${grouped(records.length)} opponents. Run `, html("code", {}, "arena show --player"), " to see them all."],
      ),
    ];
  }

  // Return the section on the matches against the chosen opponent.
  match() {
    const { opponent, score, conceded, doubleForfeits, wins, draws, losses } = this.chosen;
    const [forfeits, opponentForfeits] = [this.chosen.forfeits, this.chosen.opponentForfeits].map((count) => count - doubleForfeits);
    const isOne = wins + draws + losses === 1;
    const verb = DATA.has_winner && isOne ? (wins ? "won by" : draws ? "drew," : "lost by") : isOne ? "scored" : "averaged";
    const duel = this.duel();
    const forfeited = [forfeits && `${forfeits} that it forfeited`, opponentForfeits && `${opponentForfeits} that the opponent forfeited`, doubleForfeits && `${doubleForfeits} that both forfeited`].filter(Boolean).join(" and ");
    const others = this.setting.repetitions > 1 ? ` The repetitions are 0 to ${this.setting.repetitions - 1}.` : "";
    return [
      html("h3", {}, "Against ", html("a", { href: address(opponent, this.position) }, nameOf(opponent))),
      html("p", {}, `This entry ${verb} ${scoreText(score)} to ${scoreText(conceded)}${this.isHardest ? ", its lowest score in the table" : ""}.`),
      forfeited ? html("p", {}, `Of the matches in that score, there ${forfeits + opponentForfeits + doubleForfeits > 1 ? "are" : "is"} ${forfeited}. Regret and the pictures leave out forfeited matches.`) : null,
      duel,
      !(duel && this.setting.constants[this.entry]) && this.places(),
      this.curves(),
      this.samplingNote(),
      !DATA.is_public && html(
        "details",
        {},
        html("summary", {}, "Replay a match"),
        html("p", {}, DATA.file ? "To watch a match, run this in the tournament file's folder." : "To replay a match, run this in Python.", others),
        replayCommand(this.entry, opponent, 0, this.position),
      ),
    ];
  }

  // Return an entry's troops on each battlefield against one opponent, averaged if they vary.
  troops(entry, opponent) {
    const { constants, profiles, marks } = this.setting;
    const [step, rows] = profiles[`${entry} ${opponent}`] ?? [];
    return constants[entry] ?? rows?.map((row) => step * meanOverRounds(row, marks));
  }

  // Return the figure of both sides' troops, or null if the game or the data does not allow one.
  duel() {
    const { battles, constants, headings, places } = this.setting;
    if (!battles) return null;
    const pair = [this.entry, this.chosen.opponent];
    const sides = pair.map((entry, at) => ({ entry, side: DATA.entries[entry].side ?? 0, troops: this.troops(entry, pair[1 - at]) }));
    if (sides.some(({ troops }) => troops?.length !== places[0])) return null;
    const names = sides[0].troops.map((_, at) => headings[at] ?? `${at}`);
    return duelFigure(battles, sides, names, pair.every((entry) => constants[entry]));
  }

  // Return a note on which matches the pictures cover, if they do not cover all of them.
  samplingNote() {
    const { sampled, followed, line, constants } = this.setting;
    if (constants[this.entry]) return null;
    const cuts = [
      sampled < this.setting.repetitions && `the first ${sampled} of ${grouped(this.setting.repetitions)} repetitions`,
      followed <= line.indexOf(this.entry) && `matches with the leading ${followed} entries`,
    ].filter(Boolean);
    return cuts.length > 0 && help(`To keep the page small, these pictures cover only ${cuts.join(", and only ")}.`);
  }

  // Return the figure of regret by round against each opponent, with the chosen one in bold.
  curves() {
    const lines = this.records.flatMap(({ opponent }) => {
      const curve = this.setting.curves[`${this.entry} ${opponent}`];
      if (!curve) return [];
      const colour = opponent === this.chosen.opponent ? this.colour : null;
      const link = address(this.entry, this.position, opponent);
      return { values: curve[1].map((steps) => steps * curve[0]), name: DATA.entries[opponent].name, link, colour };
    });
    if (!lines.length) return null;
    lines.sort((a, b) => !!a.colour - !!b.colour);
    const whom = lines.at(-1).colour ? "this opponent (bold) and each other one (grey)" : "each other opponent; there is no curve for this one";
    return html("figure", { class: "analysis" }, regretChart(this.setting.marks, lines), html("figcaption", {}, `The curves show mean regret so far, against ${whom}.`));
  }

  // Return the figure of where the entry played: a heat map by round, or else bars.
  places() {
    const { profiles, constants, places, marks } = this.setting;
    const side = this.own.side ?? 0;
    const headings = this.setting.actions[side] ?? this.setting.headings;
    const paired = profiles[`${this.entry} ${this.chosen.opponent}`];
    const profile = paired ?? profiles[this.entry];
    const rows = constants[this.entry]?.map((amount) => [amount]) ?? profile?.[1].map((row) => row.map((steps) => steps * profile[0]));
    if (!rows) return null;
    const names = rows.map((_, at) => (rows.length === headings.length ? headings[at] : `${Math.floor((at * places[side]) / rows.length)}`));
    if (constants[this.entry]) return html("figure", {}, this.bars(rows.flat(), names, 3), html("figcaption", {}, "This entry always plays this action."));
    const what = `Where this entry played against ${paired ? "this opponent" : "all opponents"}: ${DATA.places[1 + side]} at each ${DATA.places[0]}`;
    if (rows[0].length === 1) return html("figure", {}, this.bars(rows.flat(), names, 1), html("figcaption", {}, `${what}.`));
    const scale = `, from 0 (white) to ${brief(Math.max(...rows.flat()))}.${rows.length < 15 ? " The whole match's mean is on the right." : ""}`;
    return html("figure", {}, placeChart(marks, rows, names, this.colour), html("figcaption", {}, what, scale));
  }

  // Return a table with a bar for each place, beside the opponent's and the field's amounts if known.
  bars(amounts, names, digits) {
    const { actions, constants, medians } = this.setting;
    const top = amounts.reduce((most, amount) => Math.max(most, amount), 0) || 1;
    const beside = [
      ["opponent", `${actions[0]}` === `${actions[1]}` ? constants[this.chosen.opponent] : null],
      ["field's median", medians[this.own.side ?? 0]],
    ].filter(([, values]) => values?.length === amounts.length);
    const titles = [html("th", { class: "word" }, DATA.places[0]), ["own", "", ...beside.map(([title]) => title)].map((title) => html("th", {}, title))];
    const rows = amounts.map((amount, at) =>
      html(
        "tr",
        {},
        html("td", { class: "word" }, html("bdi", {}, names[at])),
        html("td", {}, grouped(amount, digits)),
        html("td", {}, html("span", { class: "bar", style: `width: ${(100 * amount) / top}%; background: ${this.colour}` })),
        beside.map(([, values]) => html("td", {}, grouped(values[at], 3))),
      ),
    );
    return html("div", { class: "scroll" }, html("table", { class: "bars" }, html("thead", {}, html("tr", {}, titles)), html("tbody", {}, rows)));
  }
}
