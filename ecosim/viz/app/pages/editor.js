// The picture of the web, on which species, fleets and links are added, changed and removed.

import { byYear } from "./charts.js";
import { button, choice, h, menu } from "./dom.js";
import { quickRuns, region } from "./results.js";
import { parameter, slidersOf } from "./sidebar.js";
import { edit, page } from "./work.js";

const HALF_BOX = 18;
const MOST_SLIDERS = 30;
let selected = null; // a part's key
let adding = null; // "species" or "fleet"
let dragged = null; // { from, to }: the node and the point between which a link is being drawn

const named = (kind) => page.view.parts.filter((part) => part.kind === kind).map((part) => part.key);
const select = (key) => [([selected, adding] = [key, null]), page.draw()];

async function link(kind, source, target) {
  if (await edit("add link", kind, source, target)) select(`${source}->${target}->${kind}`);
}

// A link follows the biomass: from the prey to its predator, and from a stock to a fleet.
function join(from, to) {
  const fleets = named("fleet");
  if (fleets.includes(from)) link("fishing", to, from);
  else link(fleets.includes(to) ? "fishing" : "predation", from, to);
}

function pointOf(event) {
  const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(event.currentTarget.getScreenCTM().inverse());
  return { x, y };
}

function arrow(part, nodes, parallel, width) {
  const [a, b] = part.ends.map((name) => nodes.get(name));
  const length = Math.hypot(b.x - a.x, b.y - a.y) || 1;
  // Links that share their ends, or that would pass behind a third node, bow aside.
  const blocked = [...nodes.values()].some((c) => {
    const [along, aside] = [(c.x - a.x) * (b.x - a.x) + (c.y - a.y) * (b.y - a.y), (c.x - a.x) * (b.y - a.y) - (c.y - a.y) * (b.x - a.x)];
    return c !== a && c !== b && along > 0 && along < length ** 2 && Math.abs(aside) < 30 * length;
  });
  const bow = 46 * parallel * (part.ends[0] < part.ends[1] ? 1 : -1) + (blocked ? 120 : 0);
  const bend = a === b ? { x: a.x + a.width / 2 + 70, y: a.y - 20 }
    : { x: (a.x + b.x) / 2 - (bow * (b.y - a.y)) / length, y: (a.y + b.y) / 2 + (bow * (b.x - a.x)) / length };
  const rim = (node, gap) => {
    const [dx, dy] = [bend.x - node.x, bend.y - node.y];
    const share = Math.min((node.width / 2 + gap) / Math.abs(dx), (HALF_BOX + gap) / Math.abs(dy));
    return [node.x + dx * share, node.y + dy * share];
  };
  const [start, tip] = [a === b ? [a.x + a.width / 2, a.y + 12] : rim(a, 0), rim(b, 3)], size = 9 + 1.3 * width;
  const angle = Math.atan2(tip[1] - bend.y, tip[0] - bend.x);
  const back = (turn, by) => [tip[0] - by * Math.cos(angle + turn), tip[1] - by * Math.sin(angle + turn)];
  const d = `M${start}Q${bend.x},${bend.y} ${back(0, 0.8 * size)}`;
  return h(`g.link.${part.kind}.${part.key === selected ? "selected" : ""}`, chooser(part),
    h("title", null, part.title),
    h("path.target", { d }), h("path.shaft", { d, "stroke-width": width }),
    h("polygon", { points: [tip, back(0.45, size), back(-0.45, size)].join(" ") }));
}

const chooser = (part) => ({
  role: "button", tabindex: 0, "aria-label": part.title, onclick: () => select(part.key),
  onkeydown: ({ key }) => (key === "Enter" ? select(part.key) : key === "Delete" && edit("remove", part.key)),
});

function picture(flows) {
  const { parts, diagram } = page.view, nodes = new Map(diagram.nodes.map((node) => [node.name, node]));
  const links = parts.filter((part) => part.ends.length), most = Math.max(0, ...Object.values(flows)) || 1;
  const seen = new Map();
  const arrows = links.map((part) => {
    const pair = part.ends.toSorted().join("->"), flow = ["predation", "fishing"].includes(part.kind) && flows[part.ends.join("->")];
    seen.set(pair, (seen.get(pair) ?? -1) + 1);
    return arrow(part, nodes, seen.get(pair), 1.8 + 5 * Math.sqrt(Math.max(flow || 0, 0) / most));
  });
  const node = (part) => {
    const { x, y, width, label, colour } = nodes.get(part.key);
    const shape = { x: x - width / 2, y: y - HALF_BOX, width, height: 2 * HALF_BOX, rx: part.kind === "fleet" ? 3 : HALF_BOX };
    return h(`g.node.${part.key === selected ? "selected" : ""}`, { ...chooser(part), color: colour },
      h("rect.backing", shape), h("rect", shape), h("text", { x, y: y + 6 }, label));
  };
  const under = ({ x, y }) => diagram.nodes.find((n) => Math.abs(x - n.x) <= n.width / 2 && Math.abs(y - n.y) <= HALF_BOX + 4);
  const letGo = () => dragged?.to ? [(dragged = null), page.draw()] : (dragged = null);
  const dragging = {
    onpointerdown: (event) => (dragged = { from: under(pointOf(event)) }),
    onpointermove: (event) => dragged?.from && [(dragged.to = pointOf(event)), page.draw()],
    onpointerup: (event) => {
      const [from, to] = [dragged?.from, under(pointOf(event))];
      letGo();
      if (from && to && from.name !== to.name) join(from.name, to.name);
    },
    onpointerleave: letGo, onpointercancel: letGo,
  };
  const size = { viewBox: `0 0 ${diagram.width} ${diagram.height}`, style: `min-width: ${0.6 * diagram.width}px` };
  return h("div.diagram", null, h("svg", { ...size, ...dragging, role: "group", "aria-label": "The food web" },
    h("g", null, arrows), h("g", null, parts.filter((part) => nodes.has(part.key)).map(node)),
    dragged?.to && h("line.drawing", { x1: dragged.from.x, y1: dragged.from.y, x2: dragged.to.x, y2: dragged.to.y })));
}

function newPart(kind) {
  const onsubmit = async (event) => {
    event.preventDefault();
    const form = new FormData(event.target), name = form.get("name").trim();
    if (await edit(`add ${kind}`, name, form.get("food"))) select(name);
  };
  const [verb, none] = kind === "fleet" ? ["Catches", "nothing yet"] : ["Lives on", "nothing here: it grows by itself"];
  const options = [h("option", { value: "" }, none), ...named("species").map((name) => h("option", { value: name }, name))];
  if (kind === "fleet") options.push(options.shift());
  return h("form", { onsubmit, "data-key": kind },
    h("h3", null, `A new ${kind}`),
    h("label.choice", null, h("span", null, "Name"), h("input", { type: "text", name: "name", required: true, autocomplete: "off" })),
    h("label.choice", null, h("span", null, verb), h("select", { name: "food", "aria-label": verb }, options)),
    h("div.buttons", null, h("button.go", null, "Add"), button("Cancel", () => select(null))));
}

// The links that a species or fleet does not have yet, by what the menu calls them.
function newLinks({ key, kind }) {
  const keys = new Set(page.view.parts.map((part) => part.key)), species = named("species");
  const others = species.filter((name) => name !== key);
  const offers = kind === "fleet"
    ? [...species.map((s) => [`catches ${s}`, "fishing", s, key]), ...species.map((s) => [`damages the habitat of ${s}`, "habitat", key, s])]
    : [...species.map((s) => [`eats ${s}`, "predation", s, key]), ...others.map((s) => [`is eaten by ${s}`, "predation", key, s]),
      ...named("fleet").map((f) => [`is caught by ${f}`, "fishing", key, f]),
      ...others.map((s) => [`competes with ${s}`, "competition", key, s]), ...others.map((s) => [`feeds its waste to ${s}`, "recycling", key, s])];
  const free = offers.filter(([, sort, source, target]) => !keys.has(`${source}->${target}->${sort}`));
  const byText = new Map(free.map(([text, ...ends]) => [`${key} ${text}`, ends]));
  return menu("Add a link", { "": [...byText.keys()] }, (text) => link(...byText.get(text)));
}

function inspector() {
  const part = page.view.parts.find(({ key }) => key === selected);
  if (adding) return newPart(adding);
  if (!part) {
    return h("div.aside", null,
      h("h3", null, "Build your own web"),
      h("p", null, "Click a species, a fleet or an arrow to change or remove it."),
      h("p", null, "To add a link, drag from a prey to its predator, or from a stock to a fleet."),
      h("p", null, "Arrows follow the biomass. Their width shows the first year's flow."));
  }
  const specs = slidersOf(part);
  return h("div", { "data-key": part.key },
    h("div.head", null, h("h3", null, part.title), button("Remove", () => edit("remove", part.key), { class: "small" })),
    h("div", null, ["species", "fleet"].includes(part.kind) && newLinks(part)),
    part.laws.map(({ field, label, value, options }) => choice(label, options, value, (name) => edit("law", part.key, field, name))),
    h("div", null, specs.slice(0, MOST_SLIDERS).map((spec) => parameter(spec))),
    specs.length > MOST_SLIDERS && h("p.aside", null, `Search the parameters for the other ${specs.length - MOST_SLIDERS}.`));
}

export function webTab() {
  const runs = quickRuns();
  const begin = (kind) => [(adding = kind), page.draw(), requestAnimationFrame(() => document.querySelector("[name=name]")?.focus())];
  const others = page.view.parts.filter((part) => ["variable", "process", "driver"].includes(part.kind));
  const stocks = runs.value?.regimes.map((regime) => regime.charts);
  return h("div.editor", null,
    h("div.canvas", null,
      h("div.buttons", null,
        button("Add a species", () => begin("species")), button("Add a fleet", () => begin("fleet")),
        others.map((part) => button(`${part.title} (${part.kind})`, () => select(part.key), { class: "small" }))),
      picture(runs.value?.flows ?? {})),
    h("div.inspector.card", null, inspector()),
    region(runs, "stocks", stocks && byYear(stocks), h("p.aside", null, runs.value?.start)));
}
