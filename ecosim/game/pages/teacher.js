// The teacher's controls. Keys and true stocks stay folded away, in case the page is projected.

import {
  chart, charts, followAsTeacher, form, h, layout, number, plain, rulesCard, send, show, stored, table,
} from "./common.js";

const SYSTEMS = {
  race: "A race: the season ends for all",
  equal: "ITQs, in equal shares",
  history: "ITQs, by the last three years' catch",
};
let view;
const drawn = {};

const act = (action, body) => send(`teacher/${action}`, stored.get("secret"), body);
const link = (kind, href, text) => h(`a.button${kind}`, { href, target: "_blank", rel: "opener" }, text);

function draw(next) {
  view = next;
  const stage = {
    lobby: "Teams are joining", playing: `Year ${view.year} of ${view.settings.years}`, over: "Game over",
  }[view.phase];
  show("header", h("h1", null, `The commons game: ${plain(view.model)}`), h("b", { id: "stage" }, stage));
  if (!document.querySelector("#controls")) {
    const column = (...ids) => h("div.column", null, ids.map((id) => h("div.column.part", { id })));
    layout(false, column("controls", "rules", "settings"), column("teams", "truth"));
    drawn.rules = drawn.settings = null;
  }
  show("#controls", controls(), rulesCard(view));
  show("#teams", teams());
  show("#truth", truth());
  // A form is redrawn only if its values change, or each team's order would wipe what is typed.
  for (const [id, make] of [["rules", rulesForm], ["settings", settingsCard]]) {
    const values = JSON.stringify([view.phase, view[id]]);
    if (drawn[id] !== values) show(`#${id}`, view.phase !== "over" && make());
    drawn[id] = values;
  }
}

function controls() {
  const people = view.teams.filter((team) => team.key), ready = people.filter((team) => team.ready);
  const button = (kind, text, onclick) => h(`button${kind}`, { id: `go${kind.slice(1)}`, onclick }, text);
  const turn = view.turn, latest = view.phase === "over" ? view.debriefs.at(-1) : null;
  const [status, ...buttons] = {
    lobby: [
      `Teams that have joined: ${people.length}. Computer teams: ${view.teams.length - people.length}.`,
      button(".primary", "Start the game", () => act("start"))],
    playing: [
      `Orders are in from ${ready.length} of ${people.length}. A team that sends none does as it did last year.`,
      // The second click of a double click would otherwise play the next year too.
      button(".primary", `Play year ${view.year}`, ({ detail }) => detail > 1 || act("advance", { turn })),
      view.year > 1 && button("", "End the game", () => confirm("End the game, and open the debrief?") && act("finish"))],
    over: [
      "The debrief reveals the stocks, and scores the class.",
      link(".primary", `/debrief?round=${latest}`, "Open the debrief"),
      button("", "Play again", () => act("again"))],
  }[view.phase];
  return h("section.card", null,
    h("p", null, "Join at ", h("b", null, view.addresses.join(" or ")), " with the code ", h("code", { id: "code" }, view.code)),
    view.addresses[0].includes("//127.") &&
      h("p.note", null, "Only this machine can reach the game. For phones, run the command again with --network."),
    h("p", { id: "status" }, status),
    h("div.buttons", null, buttons, link("", "/screen", "Projector"),
      view.debriefs.filter((round) => round !== latest)
        .map((round) => link("", `/debrief?round=${round}`, `Debrief of round ${round}`))));
}

function rulesForm() {
  const { rules, suggested, units } = view, species = Object.keys(view.survey);
  const amount = (kind, label, name) => [
    h("input", {
      name: `${kind} ${name}`, type: "number", min: 0, step: "any", placeholder: "none",
      value: rules[kind][name], "aria-label": `${label} ${name}`,
    }),
    name in suggested[kind] && h("small", null, `try ${number(suggested[kind][name])}`)];
  const announce = (data) => {
    const amounts = (kind) => Object.fromEntries(species
      .filter((name) => data.get(`${kind} ${name}`) !== "")
      .map((name) => [name, Number(data.get(`${kind} ${name}`))]));
    act("rules", {
      taxes: amounts("taxes"), quotas: amounts("quotas"), system: data.get("system"), reserve: data.getAll("reserve"),
    });
  };
  return h("section.card", null, h("h2", null, "Tax, quota, ITQs and reserve"), form(announce,
    table(["Species", `Landings tax (${units.price})`, `Quota (${units.mass})`],
      species.map((name) => [plain(name), amount("taxes", "Tax on", name), amount("quotas", "Quota for", name)])),
    h("p.note", null, "Each suggestion suits the sole owner's long run. A depleted stock needs a lower quota first."),
    h("label.row", null, h("span.stepper", null, "Quotas are"), h("select", { name: "system" },
      Object.entries(SYSTEMS).map(([value, text]) => h("option", { value, selected: value === rules.system }, text)))),
    h("div.buttons", { role: "group", "aria-label": "Reserve" }, "Close as a reserve",
      view.areas.map((area) => h("label", null,
        h("input", { type: "checkbox", name: "reserve", value: area, checked: rules.reserve.includes(area) }),
        plain(area)))),
    h("button", null, "Announce these rules")));
}

function settingsCard() {
  const { settings } = view;
  const count = (label, name) => h("label.row", null, label, h("input", {
    id: name, type: "number", min: 1, value: settings[name],
    onchange: async ({ target }) => {
      if (!(await act("settings", { [name]: Number(target.value) }))) target.value = settings[name];
    },
  }));
  const tick = (label, name) => h("label", null, h("input", {
    id: name, type: "checkbox", checked: settings[name],
    onchange: ({ target }) => act("settings", { [name]: target.checked }),
  }), label);
  return h("section.card", null, h("h2", null, "Settings"),
    view.phase === "lobby" && count("Seats, which computers fill if teams do not", "seats"),
    count("Years to play, which the class is not told", "years"),
    tick("Play each year as soon as all orders are in", "automatic"),
    tick("Let new teams join", "joining"));
}

function teams() {
  const seats = view.teams.map((team, seat) => ({ ...team, seat })), playing = view.phase === "playing";
  const name = (team) => h("bdi", null, team.name);
  const remove = (team) => team.key && view.phase !== "over" && h("button.small", {
    "aria-label": `Remove ${team.name}`,
    onclick: () => confirm(`Give the seat of ${team.name} to the computer?`) && act("release", team),
  }, "Remove");
  const orders = (team) => team.key && playing && (team.ready ? h("b.good", null, "✓ in") : "waiting");
  return [
    h("section.card", null, h("h2", null, "Teams"),
      table(["Team", "Orders", "Boats", `Worth (${view.units.money})`, ""],
        seats.map((team) => [name(team), orders(team), team.boats, number(team.wealth), remove(team)]))),
    h("details.card", { id: "keys" }, h("summary", null, "Team keys, for a lost phone (do not project)"),
      table(null, seats.filter((team) => team.key).map((team) => [name(team), h("code", null, team.key)])))];
}

const truth = () => h("details.card", { id: "stocks" },
  h("summary", null, `True stocks (${view.units.mass}), boats and catch (do not project)`),
  charts(view.biomass),
  h("div.charts", null, chart("All boats", view.boats), chart("All catch", view.catch)));

followAsTeacher(draw);
