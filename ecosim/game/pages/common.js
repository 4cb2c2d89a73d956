// What the pages share. Text only ever enters the page as text nodes, so no name becomes markup.

export function h(tag, attributes, ...children) {
  const [name, ...classes] = tag.split(".");
  const drawn = ["svg", "line", "polyline", "circle", "text"].includes(name);
  const node = drawn
    ? document.createElementNS("http://www.w3.org/2000/svg", name)
    : document.createElement(name);
  node.classList.add(...classes);
  for (const [key, value] of Object.entries(attributes ?? {})) {
    if (key.startsWith("on")) node[key] = value;
    else if (value !== false && value != null) node.setAttribute(key, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

const present = (nodes) => nodes.flat(Infinity).filter((node) => node != null && node !== false);
export const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
export const plain = (name) => name.replaceAll("_", " ");
export const boats = (count) => `${count} boat${count === 1 ? "" : "s"}`;
export const amount = (value, unit) => `${number(value)}${/^\d/.test(unit) ? " ×" : ""} ${unit}`;
export const percent = (share) => `${number(100 * share)}%`;

export function number(value) {
  const digits = Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return (Math.abs(value) < 1e-9 ? 0 : value).toLocaleString("en-GB", digits).replace("-", "−");
}

// Replace the content of an element, but keep what is open and what has the focus.
export function show(selector, ...children) {
  const target = document.querySelector(selector);
  const open = [...target.querySelectorAll("details")].map((node) => [node.id, node.open]);
  const focused = document.activeElement?.id;
  target.replaceChildren(...present(children));
  for (const [id, was] of open) document.getElementById(id)?.toggleAttribute("open", was);
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

export function layout(narrow, ...children) {
  document.querySelector("main").classList.toggle("narrow", narrow);
  show("main", children);
}

let noticeTimer;
export function notify(text, seconds = 6) {
  show("#notice", text && text[0].toUpperCase() + text.slice(1));
  clearTimeout(noticeTimer);
  if (seconds) noticeTimer = setTimeout(() => show("#notice"), 1000 * seconds);
}

// A tab has its own copy, so that two teams can share a browser. A new tab takes the latest.
export const stored = {
  get: (name) => sessionStorage.getItem(name) ?? localStorage.getItem(name),
  set: (name, value) => [sessionStorage, localStorage].forEach((s) => s.setItem(name, value)),
  forget: (name) => [sessionStorage, localStorage].forEach((s) => s.removeItem(name)),
};

// Keep what a link brings after its #, and clear the address bar, which a projector may show.
function takeLink() {
  const given = new URLSearchParams(location.hash.slice(1));
  const names = ["code", "key", "secret"].filter((name) => given.has(name));
  for (const name of names) stored.set(name, given.get(name));
  if (names.length) history.replaceState(null, "", location.pathname + location.search);
  return names.length > 0;
}
takeLink();
addEventListener("hashchange", () => takeLink() && location.reload());

export async function request(path, key, body, signal) {
  const headers = key ? { authorization: `Bearer ${key.replace(/[^\w-]/g, "")}` } : {};
  const sending = body && { method: "POST", body: JSON.stringify(body) };
  const reply = await fetch(`/api/${path}`, { headers, signal, ...sending });
  if (reply.ok) return reply;
  const { error } = await reply.json().catch(() => ({ error: reply.statusText }));
  throw Object.assign(new Error(error), { status: reply.status });
}

// Send a move. Gives the answer, or else says what went wrong and gives null.
export async function send(path, key, body = {}) {
  try {
    const answer = await (await request(path, key, body)).json();
    notify("");
    return answer;
  } catch (error) {
    notify(error.status ? error.message : "No connection, so that was not sent. Try again.");
    return null;
  }
}

export const pause = (seconds) => new Promise((done) => setTimeout(done, 1000 * seconds));

// Draw each new view, through any loss of connection, until the key is refused.
export async function follow(path, key, draw) {
  let seen = "", lost = false, poll;
  // A phone that wakes may be left holding a dead connection.
  document.onvisibilitychange = () => document.hidden || poll.abort();
  for (;;) {
    poll = new AbortController();
    const timer = setTimeout(() => poll.abort(), 35_000);
    let view;
    try {
      view = await (await request(`${path}?seen=${lost ? "" : seen}`, key, null, poll.signal)).json();
    } catch (error) {
      if ([401, 429].includes(error.status)) return notify(error.message);
      if (error.name === "AbortError") continue;
      lost = true;
      notify("Reconnecting… Nothing is lost.", 0);
      await pause(1);
      continue;
    } finally {
      clearTimeout(timer);
    }
    if (lost) notify("");
    if (view.stamp !== seen) draw(view);
    [seen, lost] = [view.stamp, false];
  }
}

export function form(submit, ...children) {
  const onsubmit = (event) => {
    event.preventDefault();
    submit(new FormData(event.target));
  };
  return h("form", { onsubmit }, children);
}

export const field = (label, name, more) =>
  h("label", null, label, h("input", { name, required: true, autocomplete: "off", ...more }));

// Follow the teacher's view, asking for the secret if this browser does not have it.
export async function followAsTeacher(draw) {
  if (stored.get("secret")) await follow("teacher", stored.get("secret"), draw);
  stored.forget("secret");
  const enter = (data) => {
    stored.set("secret", data.get("secret"));
    followAsTeacher(draw);
  };
  show("header", h("h1", null, "The commons game"));
  layout(true, h("section.card", null, form(enter,
    field("The teacher's secret", "secret", { type: "password" }),
    h("p.note", null, "It ends the link that the command printed."),
    h("button.primary", null, "Open"))));
}

export function table(head, rows) {
  const cells = ([first, ...rest]) => [h("th", null, first), rest.map((cell) => h("td", null, cell))];
  return h("div.scroll", null, h("table", null,
    head && h("thead", null, h("tr", null, head.map((cell) => h("th", null, cell)))),
    h("tbody", null, rows.map((row) => h(row.total ? "tr.total" : "tr", null, cells(row.total ?? row))))));
}

// A line through one value a year, from zero.
export function chart(title, values) {
  if (!values.length) return null;
  const most = Math.max(...values) || 1, step = 10 ** Math.floor(Math.log10(most)) / 5;
  const top = Math.ceil(most / step) * step, years = Math.max(10, 5 * Math.ceil(values.length / 5));
  const x = (year) => 44 + (246 * (year - 1)) / (years - 1), y = (value) => 104 - (96 * value) / top;
  const brief = (value) => value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });
  const points = values.map((value, i) => [x(i + 1), y(value)]);
  return h("div", null,
    h("div.row", null, h("h3", null, title), h("b", null, number(values.at(-1)))),
    h("svg", { viewBox: "0 0 300 124", role: "img", "aria-label": `${title}, by year` },
      [0, top / 2, top].map((value) => [
        h("line", { x1: 40, x2: 296, y1: y(value), y2: y(value) }),
        h("text", { x: 36, y: y(value) + 4, "text-anchor": "end" }, brief(value))]),
      [1, Math.round(years / 2), years].map((year) =>
        h("text", { x: x(year), y: 120, "text-anchor": "middle" }, year === 1 ? "year 1" : year)),
      h("polyline", { points: points.join(" ") }),
      points.map(([cx, cy]) => h("circle", { cx, cy, r: 2.5 }))));
}

export const charts = (byName) =>
  h("div.charts", null, Object.entries(byName).map(([name, values]) => chart(plain(name), values)));

export const surveyCard = (view) =>
  h("section.card", { id: "survey" },
    h("h2", null, `Survey of the stocks (${view.units.mass})`),
    charts(view.survey),
    view.survey_error > 0 &&
      h("p.note", null, `A survey is typically out by ${percent(view.survey_error)}, either way.`));

export function rulesCard(view, ...more) {
  const leases = Object.entries(view.lease_prices).map(([name, price]) =>
    `Last year, quota for ${plain(name)} ` +
      (price ? `was leased at ${amount(price, view.units.price)}.` : "was not all wanted, so it was free."));
  return view.announcements.length > 0 && h("section.card.rules", { id: "announcements" },
    h("h2", null, "Rules in force"),
    [...view.announcements, ...more, ...leases].map((text) => h("p", null, text)));
}
