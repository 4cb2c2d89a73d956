// The projector during play. It shows only what every team may know.

import { followAsTeacher, h, layout, rulesCard, show, surveyCard } from "./common.js";

function draw(view) {
  if (view.phase === "over") return location.assign(`/debrief?round=${view.turn[0]}`);
  const people = view.teams.filter((team) => team.key), computers = view.teams.length - people.length;
  const address = view.addresses[0].replace("http://", ""), lobby = view.phase === "lobby";
  const ready = people.filter((team) => team.ready).length;
  const teams = h("section.card", null,
    h("h2", null, lobby ? `Teams: ${people.length}` : `Orders in: ${ready} of ${people.length}`),
    h(people.length > 16 ? "div.chips.many" : "div.chips", null,
      people.map((team) => h(team.ready ? "bdi.ready" : "bdi", null, team.ready && "✓ ", team.name))),
    computers > 0 && h("p.note", null, `Computer teams: ${computers}`));
  const invitation = h("section.card.invitation", null,
    h("img", { src: view.qr, alt: "A QR code of the address" }),
    "Scan this, or go to", h("b", null, address), "and type the code", h("span.code", null, view.code));
  show("header",
    h("h1", null, lobby ? "The commons game" : `Year ${view.year}`),
    !lobby && view.settings.joining && h("span", null, `${address}, code `, h("b", null, view.code)));
  layout(false, lobby ? invitation : surveyCard(view), h("div.column", null, rulesCard(view), teams));
}

followAsTeacher(draw);
