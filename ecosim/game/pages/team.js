// A team's page: joining, this year's orders, and its own accounts.

import {
  amount, boats, field, follow, form, h, layout, number, percent, plain, rulesCard, send, show, stored, sum,
  surveyCard, table,
} from "./common.js";

const LINES = {
  sales: "Sales of fish", running: "Running costs", upkeep: "Upkeep of boats", tax: "Tax",
  leases: "Quota leased out or in", boats: "Boats sold or bought", interest: "Interest",
};
let view, draft;

async function main() {
  if (stored.get("key")) await follow("team", stored.get("key"), receive);
  stored.forget("key");
  const enter = (key) => {
    stored.set("key", key);
    main();
  };
  const join = async (data) => {
    const joined = await send("join", null, Object.fromEntries(data));
    if (joined) enter(joined.key);
  };
  const letters = { autocapitalize: "characters", spellcheck: "false" };
  show("header", h("h1", null, "The commons game"));
  layout(true,
    h("section.card", null, h("h2", null, "Start a fishing company"), form(join,
      field("Room code", "code", { ...letters, value: stored.get("code") }),
      field("Team name", "name", { maxlength: 24 }),
      h("button.primary", null, "Join"))),
    h("details.card", { id: "rejoin" }, h("summary", null, "Already in a team?"),
      form((data) => enter(data.get("key")), field("Team key", "key", letters), h("button", null, "Rejoin"))));
}

// An order that has been changed and not yet sent survives a reload, for as long as it applies.
const occasion = () => `${stored.get("key")} ${view.turn}`;

function receive(next) {
  const newYear = view && String(view.turn) !== String(next.turn);
  view = next;
  const kept = JSON.parse(stored.get("draft") ?? "{}");
  draft = kept.occasion === occasion() ? kept.order : structuredClone(view.order);
  for (const ground of (view.fleets ?? []).flatMap((fleet) => fleet.grounds)) {
    if (ground.closed) draft.send[ground.index] = 0;
  }
  draw();
  if (newYear) scrollTo(0, 0);
}

function change(list, index, value) {
  draft[list][index] = value;
  stored.set("draft", JSON.stringify({ occasion: occasion(), order: draft }));
}

function draw() {
  const year = `Year ${view.year}${view.years ? ` of ${view.years}` : ""}`;
  const stage = { lobby: "Waiting to start", playing: year, over: "Game over" }[view.phase];
  show("header", h("h1", null, h("bdi", null, view.name)), h("b", { id: "stage" }, stage));
  if (view.phase === "lobby") {
    return layout(true,
      h("section.card", null, h("h2", null, "You are in"), h("p", null, "The teacher will start the game.")),
      rulesCard(view), help(true), keyCard());
  }
  const shares = Object.entries(view.shares).map(([name, own]) =>
    `You own ${percent(own.share)} of the ${plain(name)} quota: ${amount(own.mass, view.units.mass)}.`);
  const moves = view.phase === "over" ? ending() : [
    rulesCard(view, ...shares), view.fleets.map(fleetCard), h("div.send", null, sendButton())];
  layout(false,
    h("div.column", null, summary(), moves),
    h("div.column", null, surveyCard(view), accounts(), history(), help(false), keyCard()));
}

const signed = (value) => h(value < -1e-9 ? "span.bad" : "span", null, number(value));
const profit = ({ money }) => sum(Object.values(money)) - money.boats - money.interest;

function summary() {
  const last = view.accounts.at(-1);
  const figure = (label, value, id) => h("div", null, h("small", null, label), h("b", { id }, signed(value)));
  const [now, before] = [-1, -2].map((at) => sum(Object.values(view.survey).map((s) => s.at(at) ?? 0)));
  return h("section.card", null,
    h("div.figures", null,
      last && figure("Last year's profit", profit(last), "profit"),
      figure("Cash", view.cash, "cash"), figure("Worth, with boats", view.wealth, "wealth")),
    h("p.note", null, `Money is in ${view.units.money === "money" ? "the model's units" : view.units.money}. `,
      last && before > 0 &&
        `The survey is ${now < before ? "down" : "up"} ${Math.round(100 * Math.abs(now / before - 1))}% on last year.`),
    last?.season < 0.995 && h("p", null, last.leased
      ? `Your bids won quota for ${percent(last.season)} of the season. An automatic bid never fishes at a loss.`
      : `The quota ran out after ${percent(last.season)} of the season.`));
}

function stepper(label, list, index, least, most, shown = String) {
  const value = draft[list][index];
  const button = (text, word, step, disabled) => h("button", {
    id: `${list}-${index}-${word}`, "aria-label": `${label}: ${word}`, disabled,
    onclick: () => { change(list, index, value + step); draw(); },
  }, text);
  return h("div.stepper", null,
    button("−", "fewer", -1, value <= least),
    h("output", { "aria-label": label }, shown(value)),
    button("+", "more", 1, value >= most));
}

const row = (title, note, control) =>
  h("div.row", null, h("div", null, title, h("small", null, note)), control);

function fleetCard(fleet, index) {
  const name = plain(fleet.name), bought = draft.buy[index];
  const inPort = fleet.owned - sum(fleet.grounds.map((ground) => draft.send[ground.index]));
  const groundRow = (ground) => {
    const title = fleet.grounds.length > 1 ? `Send to ${plain(ground.area)}` : "Send to sea";
    if (ground.closed) return row(title, "Closed: it is a reserve.", null);
    const note = ground.earned === null ? "You had no boat here"
      : `${view.year > 1 ? "A boat made" : "A boat should make"} ${number(ground.earned)}`;
    const gap = Math.round(100 * (ground.density - 1));
    const seen = `Survey: ${gap ? `${Math.abs(gap)}% ${gap > 0 ? "above" : "below"} ` : ""}average`;
    const most = draft.send[ground.index] + inPort;
    return row(title, [note, fleet.grounds.length > 1 && [h("br"), seen]], stepper(`${name}: ${title}`, "send", ground.index, 0, most));
  };
  const deal = bought > 0 ? `Buy ${boats(bought)} for ${number(bought * fleet.price)}`
    : bought < 0 ? `Sell ${boats(-bought)} for ${number(-bought * fleet.resale)}` : "Buy or sell";
  const bid = h("input", {
    id: `bid-${index}`, type: "number", min: 0, step: "any", placeholder: "automatic",
    value: draft.bids[index], "aria-label": `${name}: bid for quota`,
    oninput: ({ target }) => {
      change("bids", index, target.value === "" ? null : Number(target.value));
      show(".send", sendButton());
    },
  });
  return h("section.card", null,
    h("div.row", null,
      h("h2", null, view.fleets.length > 1 ? name : "Your boats",
        h("small", null, `They catch ${fleet.targets.map(plain).join(", ")}.`)),
      h("b.stepper", null, boats(fleet.owned))),
    fleet.grounds.map(groundRow),
    row("Laid up in port",
      `Upkeep is ${number(fleet.upkeep)} a boat, ` +
        (fleet.idle ? `and ${number(fleet.idle)} more in port.` : "at sea or in port."),
      h("div.stepper.still", null, h("output", { "aria-label": `${name}: laid up` }, inPort))),
    h("hr"),
    row(deal, `A boat costs ${number(fleet.price)}, and sells for ${number(fleet.resale)}.`,
      stepper(`${name}: buy`, "buy", index, -fleet.owned, view.most_ordered, (n) => (n > 0 ? "+" : "") + number(n))),
    fleet.targets.some((species) => species in view.shares) &&
      row("Bid for quota", "The most you will pay for one boat's season. Automatic bids what it would earn.", bid));
}

function sendButton() {
  if (view.ready && JSON.stringify(draft) === JSON.stringify(view.order)) {
    return h("button.sent", { disabled: true }, "✓ Orders sent. Waiting for the year…");
  }
  const onclick = async () => {
    const sent = stored.get("draft");
    const accepted = await send("order", stored.get("key"), { turn: view.turn, order: draft });
    if (accepted && stored.get("draft") === sent) stored.forget("draft");
  };
  return h("button.primary", { id: "send", onclick },
    view.ready ? "Send the changed orders" : `Send orders for year ${view.year}`);
}

const ending = () => h("section.card", null,
  h("h2", null, "The game is over"),
  h("p", null, "How many fish were there really, and what could the fishery have earned?"),
  h("a.button.primary", { href: `/debrief?round=${view.turn[0]}` }, "See the debrief"));

function accounts() {
  const last = view.accounts.at(-1);
  if (!last) return null;
  const lines = Object.keys(LINES).filter((line) => line === "sales" || Math.abs(last.money[line]) > 1e-9);
  return h("section.card", { id: "accounts" },
    h("h2", null, `Your accounts for year ${view.accounts.length}`),
    table(null, [
      ...lines.map((line) => [LINES[line], signed(last.money[line])]),
      { total: ["Change in cash", signed(sum(Object.values(last.money)))] }]));
}

const history = () => view.accounts.length > 0 && h("details.card", { id: "history" },
  h("summary", null, "Year by year"),
  table(["Year", "Boats", "At sea", `Catch (${view.units.mass})`, "Profit"], view.accounts
    .map((year, i) => [i + 1, year.boats, year.sent, number(year.catch), signed(profit(year))]).reverse()));

const help = (open) => h("details.card", { id: open ? "briefing" : "help", open },
  h("summary", null, "How to play"),
  [
    "Make your company worth as much as you can. Every team fishes the same sea.",
    "Each year, choose where your boats fish. A boat that you lay up saves its running costs.",
    "What a boat “made” is last year's sales, less running costs, tax and quota, but before upkeep.",
    "Boats are bought and sold as the year ends, so a new one fishes from next year. " +
      `You may borrow: debt costs ${percent(view.interest)} a year, and cash earns the same.`,
    "Nobody knows how many fish there are. You have the survey, and your own catches.",
    "If you send no orders, your boats do as they did last year.",
  ].map((text) => h("p", null, text)));

function leave() {
  stored.forget("key");
  location.reload();
}

const keyCard = () => h("details.card", { id: "key" },
  h("summary", null, "Use another phone"),
  h("p", null, "Choose “Already in a team?” there, and type this key. Keep it from other teams."),
  h("p", null, h("code", null, stored.get("key").toUpperCase())),
  h("button", { onclick: leave }, "Sign out here"));

main();
