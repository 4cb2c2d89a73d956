// The controls beside the results: the model, its parameters and its policies.

import { box, button, choice, h, menu } from "./dom.js";
import { edit, open, page, reset, say, work } from "./work.js";

const MOST_FOUND = 12;
let query = "";

function typed(value) {
  const plain = value === 0 || (Math.abs(value) >= 1e-3 && Math.abs(value) < 1e9);
  return plain ? String(Number(value.toPrecision(7))) : Number(value.toPrecision(4)).toExponential();
}

// A handle and a box. `drag` hears of each move of the handle, and `accept` of where it is let go.
export function slider({ path, name, of, unit, value, low, high, step }, accept, drag, ...more) {
  const title = of ? `${name}: ${of}` : name, at = (event) => typed(low + step * event.target.value);
  return h("div.slider", { "data-path": path, "data-key": path },
    h("div.head", null,
      h("span", { title: path }, title, " ", unit && h("span.unit", null, `(${unit})`)),
      box(title, typed(value), accept, { inputmode: low < 0 ? "text" : "decimal" })),
    h("div.head", null,
      h("input", {
        type: "range", "aria-label": `${title} slider`, "aria-valuetext": typed(value),
        min: 0, max: Math.round((high - low) / step), value: Math.round((value - low) / step),
        oninput: (event) => drag(at(event)), onchange: (event) => accept(at(event)),
      }), more));
}

// The slider of an edit, such as ["value", path]. Results follow it as it is dragged.
function editor(spec, words, ...more) {
  const dragged = words.every((word, i) => page.sliding?.[i] === word);
  const drag = (text) => [(page.sliding = [...words, text]), page.draw()];
  const value = dragged ? Number(page.sliding.at(-1)) : spec.value;
  return slider({ ...spec, value }, (text) => edit(...words, text), drag, more);
}

export const parameter = (spec, ...more) => editor(spec, ["value", spec.path], more);
export const slidersOf = (part) => page.view.sliders.filter((spec) => spec.owner === part.key);

function titled() {
  const titles = new Map(page.view.parts.map((part) => [part.key, part.title]));
  return new Map(page.view.sliders.map((spec) => [spec.path, { ...spec, of: titles.get(spec.owner) }]));
}

function models() {
  const { model } = work.study;
  const load = ({ target }) => {
    const [file] = target.files, reader = new FileReader();
    reader.onload = () => open(file.name, reader.result.split("base64,")[1] ?? "");
    reader.onerror = () => say(`${file.name} could not be read.`);
    reader.readAsDataURL(file.slice(0, page.mostBytes + 1)); // one byte over is enough to be refused
    target.value = ""; // so that the same file can be chosen again once it is mended
  };
  return h("section", null,
    choice("Model", [...new Set([...page.models, model])], model, (name) => open(name)),
    h("p.aside.about", null, page.view.about[0]),
    h("div.buttons", null,
      h("label.upload", null, "Load a file", h("input", { type: "file", accept: ".toml", onchange: load })),
      button("Undo all changes", reset, { disabled: !work.study.edits.length })));
}

function parameters(specs) {
  const { shown } = page.view, words = query.toLowerCase().split(/\s+/).filter(Boolean);
  const holds = (text) => words.every((word) => text.toLowerCase().includes(word));
  const all = words.length ? [...specs.values()] : [];
  const found = [...new Set([
    ...all.filter((spec) => holds(`${spec.name} ${spec.of}`)),
    ...all.filter((spec) => holds(`${spec.name} ${spec.of} ${spec.synonyms} ${spec.path}`))])];
  const pin = ({ path, name }) => shown.includes(path)
    ? button("×", () => edit("hide", path), { class: "small", "aria-label": `Hide ${name}`, title: "Hide this slider" })
    : button("Keep", () => edit("show", path), { class: "small", title: "Keep this slider in the list" });
  const listed = words.length ? found.slice(0, MOST_FOUND) : shown.map((path) => specs.get(path)).filter(Boolean);
  const search = ({ target }) => [(query = target.value), page.draw()];
  return h("section.parameters", null,
    h("h2", null, "Parameters"),
    h("input", { type: "search", "aria-label": "Find a slider", placeholder: `Search all ${specs.size}: growth, fuel, gear…`, oninput: search }),
    h("div", null, listed.map((spec) => parameter(spec, pin(spec)))),
    words.length > 0 && !found.length && h("p.aside", null, "No parameter has those words."),
    found.length > MOST_FOUND && h("p.aside", null, `And ${found.length - MOST_FOUND} more. Add a word, such as a name or an age.`));
}

function policy(part) {
  const setting = ({ field, label, value, options }) => {
    const set = (text) => edit("setting", part.key, field, text);
    return options.length ? choice(label, options, value, set) : h("label.choice", null, h("span", null, label), box(label, value, set));
  };
  return h("div.policy", { "data-key": part.key },
    h("div.head", null,
      h("h3", { title: part.about.join(" ").replaceAll("`", "") }, part.title),
      button("Remove", () => edit("remove", part.key), { class: "small" })),
    h("p.aside", null, part.note),
    slidersOf(part).map((spec) => parameter(spec)),
    part.settings.map(setting));
}

function policies(specs) {
  const { parts, offers, idle_costs } = page.view;
  return parts.some((part) => ["fishing", "policy"].includes(part.kind)) && h("section", null,
    h("h2", null, "Policies"),
    h("div", null, parts.filter((part) => part.kind === "policy").map(policy)),
    h("div", null, idle_costs.filter((path) => specs.has(path)).map((path) => parameter(specs.get(path)))),
    menu("Add a policy", offers, (name) => edit("policy", name)));
}

function terms() {
  const { years, discount, start, starts, flexible } = page.view;
  return h("section", null,
    h("h2", null, "Terms of the comparison"),
    choice("Start from", starts, start, (picked) => edit("start", picked)),
    editor({ path: "years", name: "Years", value: years, low: 5, high: 100, step: 5 }, ["years"]),
    editor({ path: "discount", name: "Discount rate", unit: "% a year", value: discount, low: 0, high: 30, step: 0.5 }, ["discount"]),
    h("label.switch", null,
      h("input", { type: "checkbox", checked: flexible, onchange: ({ target }) => edit("flexible", target.checked) }),
      "Let the sole owner change effort each year"));
}

export function sidebar() {
  const specs = titled();
  return [models(), policies(specs) || h("section"), parameters(specs), terms()];
}
