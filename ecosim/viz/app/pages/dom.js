// Building and updating the page. Text only ever enters it as text nodes, so no name becomes markup.

const DRAWN = new Set("svg g line path polygon circle rect text title".split(" "));
const EVENTS = "click change input submit keydown toggle pointerdown pointermove pointerup pointerleave pointercancel"
  .split(" ").map((name) => `on${name}`);

// An element, such as h("p.aside", { id: "x" }, "text"). Children that are false or null are left out.
export function h(tag, attributes, ...children) {
  const [name, ...classes] = tag.split(".");
  const node = DRAWN.has(name)
    ? document.createElementNS("http://www.w3.org/2000/svg", name)
    : document.createElement(name);
  node.classList.add(...classes.filter(Boolean));
  for (const [key, value] of Object.entries(attributes ?? {})) {
    if (key.startsWith("on")) node[key] = value;
    else if (value !== false && value != null) node.setAttribute(key, value === true ? "" : value);
  }
  node.append(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return node;
}

// Make an element like a newly built one, in place, so that focus, scrolling and dragging survive.
export function update(old, fresh) {
  if (old.nodeName !== fresh.nodeName || old.dataset?.key !== fresh.dataset?.key) {
    return old.replaceWith(fresh);
  }
  if (old.nodeType === Node.TEXT_NODE) return old.data === fresh.data || (old.data = fresh.data);
  const [value, retyped] = [fresh.value, old.getAttribute("value") !== fresh.getAttribute("value")];
  for (const { name } of [...old.attributes]) {
    if (!fresh.hasAttribute(name) && name !== "open") old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  for (const event of EVENTS) old[event] = fresh[event];
  const [had, has] = [[...old.childNodes], [...fresh.childNodes]];
  has.forEach((child, i) => (had[i] ? update(had[i], child) : old.append(child)));
  had.slice(has.length).forEach((child) => child.remove());
  if ((retyped || old.nodeName === "SELECT") && old.value !== value) old.value = value;
  if (old.type === "checkbox") old.checked = fresh.checked;
}

export const button = (text, onclick, more) => h("button", { type: "button", onclick, ...more }, text);

const option = (text, chosen) => h("option", { value: text, selected: text === chosen }, text);

export function choice(label, options, value, pick) {
  const attributes = { "aria-label": label, onchange: (event) => pick(event.target.value) };
  return h("label.choice", null, h("span", null, label),
    h("select", attributes, options.map((text) => option(text, value))));
}

// A list of things to do, under headings. A heading of "" is not shown.
export function menu(label, groups, pick) {
  const filled = Object.entries(groups).filter(([, options]) => options.length);
  const onchange = ({ target }) => [pick(target.value), (target.value = "")];
  return filled.length > 0 && h("select.menu", { "aria-label": label, onchange },
    h("option", { value: "", selected: true }, `${label}…`),
    filled.map(([heading, options]) => {
      const listed = options.map((text) => option(text));
      return heading ? h("optgroup", { label: heading }, listed) : listed;
    }));
}

// A box that goes back to its value when what was typed is refused.
export function box(label, value, accept, more) {
  const onchange = async ({ target }) => (await accept(target.value)) || (target.value = target.defaultValue);
  return h("input", { type: "text", "aria-label": label, value, onchange, autocomplete: "off", ...more });
}

// A message with a capital, unless it opens with a name or a path.
export const sentence = (text) => text.replace(/^[a-z](?=[a-z]*( |$))/, (first) => first.toUpperCase());

export function number(value, digits = 3) {
  const form = Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: digits };
  return (value || 0).toLocaleString("en-GB", form).replace("-", "−");
}

export const phone = matchMedia("(max-width: 760px)");
