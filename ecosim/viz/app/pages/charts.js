// Line charts. A chart is { title, unit, lines, marks, across, most }, and a line { role, name, x, y, top }.

import { h, number, phone, sentence } from "./dom.js";

function ticks(low, high, count) {
  const rough = (high - low || Math.abs(high) || 1) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough * 0.999);
  const first = Math.floor(low / step + 1e-6), last = Math.max(Math.ceil(high / step - 1e-6), first + 1);
  return Array.from({ length: last - first + 1 }, (_, i) => (first + i) * step);
}

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
function brief(value) {
  if (value && Math.abs(value) < 1e-3) return value.toExponential(0);
  return Math.abs(value) < 5000 ? number(value) : compact.format(value).replace("-", "−");
}

export function chart({ title, unit, lines, marks = [], across, most, span }) {
  const large = Boolean(across);
  const [width, height] = large ? (phone.matches ? [370, 250] : [520, 300]) : phone.matches ? [210, 150] : [270, 165];
  const [left, right, top, bottom] = [44, width - 14, 10, height - (large ? 42 : 22)];
  const all = (key) => lines.flatMap((line) => line[key] ?? []).filter((value) => value !== null);
  const [from, to] = span ?? [Math.min(...all("x")), Math.max(...all("x"))];
  const values = [0, ...all("y"), ...all("top")];
  const least = Math.min(...values);
  const levels = ticks(least, most || Math.max(...values), 5).filter((level) => level >= least || !level);
  const x = (value) => left + ((right - left) * (value - from)) / (to - from || 1);
  const y = (value) => bottom - ((bottom - top) * (value - least)) / (levels.at(-1) - least || 1);
  const points = (xs, ys) => xs.map((at, i) => (ys[i] === null ? null : `${x(at).toFixed(1)},${y(ys[i]).toFixed(1)}`));
  const through = (each) => each.map((point, i) => (point ? (each[i - 1] ? "L" : "M") + point : "")).join("");
  const steps = ticks(from, to, large ? 6 : 4).filter((at) => at >= from && at <= to && (large || Number.isInteger(at)));

  const curve = (line) => h(`g.${line.role}`, null,
    line.top && [
      h("polygon.idle", { points: [...points(line.x, line.top), ...points(line.x, line.y).reverse()].join(" ") }),
      h("path.held", { d: through(points(line.x, line.top)) })],
    h("path.line", { d: through(points(line.x, line.y)) + "h0" },
      h("title", null, `${line.name}: ${number(line.y.at(-1), 4)} at the end`)));
  // Labels stand on their marks' lines, each lower than the one before, so that none overlap.
  const mark = ({ name, x: at, y: value }, place) => {
    const flipped = x(at) > (place ? right - 110 : left + 75), foot = bottom - 8 - 18 * (marks.length - 1 - place);
    return h(`g.mark.${{ MSY: "plain", MEY: "owner", "with tax": "ruled" }[name] ?? "free"}`, null,
      h("line", { x1: x(at), x2: x(at), y1: y(value), y2: bottom }),
      h("circle", { cx: x(at), cy: y(value), r: 5.5 }),
      h("text", { x: x(at) + (flipped ? -5 : 5), y: foot, "text-anchor": flipped ? "end" : "start" }, `${name} ${number(at)}`));
  };
  return h(`figure.chart.${large ? "large" : ""}`, { "data-key": title },
    h("figcaption", null, h("b", null, title), " ", h("span.unit", null, `(${unit})`)),
    h("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title },
      levels.map((level) => [
        h(`line.${level ? "grid" : "axis"}`, { x1: left, x2: right, y1: y(level), y2: y(level) }),
        h("text", { x: left - 6, y: y(level) + 4, "text-anchor": "end" }, brief(level))]),
      steps.map((at) => h("text", { x: x(at), y: bottom + 16, "text-anchor": "middle" }, large ? brief(at) : String(at))),
      large && h("text", { x: (left + right) / 2, y: height - 6, "text-anchor": "middle" }, across),
      // An inner picture clips the lines that leave the top.
      h("svg", { y: top - 3, width, height: bottom - top + 6, viewBox: `0 ${top - 3} ${width} ${bottom - top + 6}` }, lines.map(curve)),
      marks.toSorted((a, b) => a.x - b.x).map(mark)),
    large && legend(lines));
}

export function legend(lines) {
  const named = new Map(lines.map((line) => [line.name, line.role])), idle = lines.find((line) => line.top);
  return h("p.legend", null,
    [...named].map(([name, role]) => h(`span.${role}`, null, sentence(name))),
    idle && h(`span.${idle.role}.idle`, null, "Idle capacity"));
}

// Charts by year, from a list of charts for each regime. Those of one title are drawn together.
export function byYear(regimes, span) {
  const merged = new Map();
  for (const each of regimes.flat()) {
    merged.set(each.title, { ...each, span, lines: [...(merged.get(each.title)?.lines ?? []), ...each.lines] });
  }
  const charts = [...merged.values()];
  return h("div.years", null,
    h("div.head", null, legend(charts.flatMap((each) => each.lines)), h("span.aside", null, "by year")),
    h("div.charts", null, charts.map(chart)));
}
