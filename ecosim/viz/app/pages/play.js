// The tab where a student sets each year's effort. The sole owner is not asked until the end.

import { byYear } from "./charts.js";
import { button, h, sentence } from "./dom.js";
import { region } from "./results.js";
import { slider } from "./sidebar.js";
import { current, keep, page, Result, say, work } from "./work.js";

const PAUSE = 500; // ms that a year stays on the screen
const [turn, score] = ["turn", "score"].map((name) => new Result(name));
let playing = false, timer = null;

function verdict({ score, verdict, marks }) {
  return [
    h("p.headline", null, h("b", null, `Score: ${score} of 100. `), verdict),
    h("div.scale", null, h("div", { style: `width: ${score}%` })),
    h("div.marks.aside", null, marks.map(([points, name, worth]) => h("span", null, `${points}: ${name} (${worth})`)))];
}

export function playTab() {
  const { years, parts } = page.view, study = current(), of = JSON.stringify(study);
  if (!parts.some((part) => part.kind === "fishing")) return h("p.aside", null, "Nothing is caught, so there is no effort to choose.");
  if (work.game?.of !== of) [work.game, playing, turn.value] = [{ of, efforts: [], coming: null }, false, null];
  const { game } = work, year = game.efforts.length, over = year >= years;
  const asked = { ...study, efforts: game.efforts }, { value } = turn.follow(asked);
  const coming = () => game.coming ?? value.sliders.map((spec) => spec.value);
  const scored = over && score.follow(asked).ready && score.value;

  const step = (count) => {
    game.efforts = [...game.efforts, ...Array(Math.min(count, years - game.efforts.length)).fill(coming())];
    keep();
  };
  const restart = () => [([work.game, playing] = [null, false]), keep()];
  const set = (place) => (text) => {
    const effort = text.trim() ? Number(text) : NaN, possible = effort >= 0 && effort < Infinity;
    if (possible) game.coming = coming().with(place, effort);
    say(possible ? "" : `Effort needs a number of at least 0, with no commas; got "${text}".`);
    keep();
    return possible;
  };
  if (playing && turn.ready && value && !over) {
    timer ??= setTimeout(() => [(timer = null), playing && work.game === game && step(1)], PAUSE);
  }
  const stuck = { disabled: over || !value };
  return h("div.game", null,
    h("div.buttons", null,
      h("h2.year", null, `Year ${year} of ${years}`),
      button("Step", () => step(1), { ...stuck, class: "go" }),
      button(playing && !over ? "Pause" : "Play", () => [(playing = !playing), page.draw()], stuck),
      button("To the end", () => step(years), stuck),
      button("Start again", restart)),
    over ? region(score, "score", h("p.waiting", null, score.ready ? "" : "The sole owner is making a plan…"), scored && verdict(scored)) : h("div"),
    region(turn, "turn", value && [
      h("div.pair", null,
        h("div", null,
          h("p.aside", null, "You now own the fishery, and no policy binds you. Set each year's effort to earn the most. ",
            "No constant effort scores over 50, and stock that you leave short is charged for. ", sentence(value.start)),
          !over && value.sliders.map((spec, i) => slider({ ...spec, value: coming()[i] }, set(i), set(i)))),
        h("table.scorecard.standing", null, h("tbody", null,
          value.standing.map(([name, text]) => h("tr", null, h("th", null, name), h("td.player", null, text)))))),
      byYear([value.charts, scored ? scored.charts : []], value.span)]));
}
