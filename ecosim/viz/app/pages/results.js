// The tabs that show results: the comparison, the steady states, the map and the equations.

import { byYear, chart } from "./charts.js";
import { h, number, sentence } from "./dom.js";
import { current, edit, page, Result, work } from "./work.js";

const [paths, curve, comparison, pictures, equations] =
  ["paths", "curve", "comparison", "pictures", "equations"].map((name) => new Result(name));

// A place for a result, which is dimmed while a newer one is worked out.
export function region(result, style, ...children) {
  return h(`div.region.${style}.${result.ready ? "ready" : "busy"}`, { "aria-busy": String(!result.ready) },
    h("p.problem", null, sentence(result.error)), children);
}

export const quickRuns = () => paths.follow(current());

// The sole owner is slowest, so it waits for the quick results, and for a slider to be let go.
function regimes(...first) {
  const wait = [quickRuns(), ...first].some((result) => !result.ready) || page.sliding !== null;
  comparison.follow(current(), wait);
  return [...(paths.value?.regimes ?? []), ...(comparison.value?.regimes ?? [])];
}

function scorecard(all) {
  if (!all.length) return h("p.aside", null, paths.error ? "" : "Starting the solvers…");
  const cell = (regime, name) => new Map(regime.figures).get(name) ?? "";
  const rows = all[0].figures.map(([name]) => name)
    .filter((name) => !name.startsWith("Idle") || all.some((regime) => cell(regime, name) !== "0"));
  return h("table.scorecard", null,
    h("thead", null, h("tr", null, h("td"), all.map((regime) => h(`th.${regime.role}`, null, sentence(regime.name))))),
    h("tbody", null, rows.map((name) =>
      h("tr", null, h("th", null, name), all.map((regime) => h(`td.${regime.role}`, null, cell(regime, name)))))));
}

// The table comes from `display.html_table`, which has escaped its text.
function summary(html) {
  const table = h("div.table.summary");
  table.innerHTML = html;
  return table;
}

export function compareTab() {
  const all = regimes(curve.follow(current())), full = comparison.value, solving = comparison.ready ? "" : "solving";
  return h(`div.compare.${solving}`, null,
    h("div.pair", null,
      region(curve, "curve", curve.value?.chart ? chart(curve.value.chart) : h("div"), h("p.aside", null, curve.value?.note)),
      h("div", null,
        region(paths, "quick", scorecard(all), h("p.aside", null, paths.value?.start)),
        region(comparison, "regimes",
          h("p.waiting", null, comparison.ready ? "" : "Solving for the sole owner…"),
          h("p.headline", null, full?.headline, " ", h("b", null, full?.verdict)),
          full?.failures.map((text) => h("p.problem", null, text))))),
    h(`div.region.${paths.ready ? "ready" : "busy"}`, null, all.length > 0 && byYear(all.map((regime) => regime.charts))),
    full && h(`div.region.pair.details.${comparison.ready ? "ready" : "busy"}`, null,
      summary(full.table),
      h("div.aside", null, h("h3", null, "What this assumes"), full.notes.map((text) => h("p", null, text)))));
}

export function longRunTab() {
  const { value } = pictures.follow(current(), page.sliding !== null);
  return region(pictures, "long-run",
    h("p.waiting", null, pictures.ready ? "" : "Finding the steady states…"),
    h("div.pair", null, value?.pictures.map(({ title, address, reason }) =>
      address ? h("img", { src: address, alt: title }) : h("p.aside", null, reason))),
    h("p.aside", null, value?.note));
}

const SYMBOLS = "B or N is a stock (in a link, the prey), P a predator, E effort, q catchability and C catch. " +
  "G is growth, H the gain from food, Z the sum of the rates of loss, and g what a unit of predator eats. " +
  "A prime, as in E', marks next year. Stocks and efforts are given as the model starts.";

export function equationsTab() {
  const { value } = equations.follow(current());
  const line = ({ name, meaning, formula, more, values }) => h("div.law", null,
    h("p", null, name && h("b", null, `${name}. `), meaning),
    formula && h("p.formula", null, formula),
    values && h("p.values", null, values),
    more && h("details.aside", null, h("summary", null, "More"), more));
  const edited = work.study.edits.length > 0 && page.view.about.length > 1;
  return region(equations, "equations",
    h("h2", null, page.view.name),
    h("div.lead", null, page.view.about.map((text) => h("p", null, text)),
      h("p.aside", null, edited && "That was before your changes. The equations include them. ", SYMBOLS)),
    h("div.cards", null, value?.map(({ title, kind, balance, lines }) =>
      h("section.card", null,
        h("h3", null, title, " ", h("span.unit", null, kind)),
        balance && h("p.formula", null, balance),
        lines.map(line)))));
}

let mapYear = Infinity;

function patches(layer, place, most, regime) {
  const { names, outlines, tiled, edges, closed, ports } = page.view.map;
  const ends = (axis) => outlines.flat().reduce(([a, b], p) => [Math.min(a, p[axis]), Math.max(b, p[axis])], [Infinity, -Infinity]);
  const [[x0, x1], [y0, y1]] = [ends(0), ends(1)], scale = 300 / Math.max(x1 - x0, y1 - y0);
  const shapes = outlines.map((outline) => outline.map(([x, y]) => [(x - x0) * scale, (y - y0) * scale]));
  const centre = (i) => [0, 1].map((axis) => shapes[i].reduce((sum, p) => sum + p[axis], 0) / shapes[i].length);
  const values = layer.values[place] ?? [];
  return h(`svg.${tiled ? "tiled" : ""}`, { viewBox: `-2 -2 ${(x1 - x0) * scale + 4} ${(y1 - y0) * scale + 4}`, role: "img", "aria-label": `${layer.title}, ${regime.name}` },
    edges.map(([i, j]) => h("path.edge", { d: `M${centre(i)}L${centre(j)}` })),
    names.map((name, i) => {
      const share = (values[i] ?? 0) / (most || 1), [x, y] = centre(i);
      return h("g.patch", { "data-patch": name, onclick: () => edit("patch", name) },
        h("title", null, `${name}: ${number(values[i])} ${layer.unit}`),
        h("polygon", { points: shapes[i].join(" "), fill: `hsl(${185 + 30 * share} 65% ${96 - 72 * share}%)` }),
        names.length <= 30 && h(`text.${share > 0.55 ? "light" : ""}`, { x, y: y + 5 }, (ports.includes(name) ? "▲ " : "") + number(share < 1e-4 ? 0 : values[i])));
    }),
    regime.role === "ruled" && closed.map((name) => h("polygon.closed", { points: shapes[names.indexOf(name)].join(" ") })));
}

export function mapTab() {
  const all = regimes().filter((regime) => regime.maps.length), years = all[0]?.maps[0].years ?? [0];
  const place = Math.min(mapYear, years.length - 1);
  const row = ({ title, unit }) => {
    const layers = all.map((regime) => regime.maps.find((layer) => layer.title === title));
    const most = Math.max(...layers.flatMap((layer) => layer?.values.map((year) => Math.max(...year)) ?? []));
    return [
      h("p.caption", null, h("b", null, title), " ", h("span.unit", null, `(${unit}; darkest is ${number(most)})`)),
      h("div.maps", null, layers.map((layer, i) => h(`div.${all[i].role}`, null,
        h("p.name", null, sentence(all[i].name)), layer && patches(layer, place, most, all[i]))))];
  };
  return h(`div.map.${comparison.ready ? "" : "solving"}`, null, region(paths, "atlas",
    h("div.buttons", null,
      h("h2.year", null, `Year ${years[place]}`),
      h("input", { type: "range", "aria-label": "Year of the map", min: 0, max: years.length - 1, value: place,
        oninput: ({ target }) => [(mapYear = Number(target.value)), page.draw()] })),
    h("p.aside", null, "Click a patch to close it to fishing, or to open it again. Reserves have an orange border, and ▲ is a port."),
    all[0]?.maps.map(row)));
}
