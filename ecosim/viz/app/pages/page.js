// The page as a whole. Any change draws it all again, and `update` keeps what is the same.

import { button, h, phone, sentence, update } from "./dom.js";
import { webTab } from "./editor.js";
import { playTab } from "./play.js";
import { compareTab, equationsTab, longRunTab, mapTab } from "./results.js";
import { sidebar } from "./sidebar.js";
import { keep, page, post, redo, resume, say, undo, work } from "./work.js";

const TABS = {
  Compare: compareTab, "Food web": webTab, Equations: equationsTab,
  "Long run": longRunTab, Map: mapTab, "Year by year": playTab,
};
const FILES = { Model: ["model", "toml"], Python: ["python", "py"], Results: ["results", "xlsx"], Report: ["report", "html"] };
const fetching = new Set();
let controlsOpen = false, queued = false;

async function download(label) {
  const [name, suffix] = FILES[label], stem = page.view.name.replace(/[^\p{L}\p{N}]+/gu, "_").replace(/^_|_$/g, "") || "web";
  fetching.add(label);
  page.draw();
  try {
    const href = URL.createObjectURL(await (await post(name, work.study)).blob());
    // A script named after its web, such as ecosim.py, could hide a module that it imports.
    h("a", { href, download: `${suffix === "py" ? "build_" : ""}${stem}.${suffix}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 10_000);
  } catch (error) {
    say(error.message);
  }
  fetching.delete(label);
  page.draw();
}

function whole() {
  const message = h("div.message", { role: "alert", hidden: !page.message },
    h("p", null, sentence(page.message)), button("Dismiss", () => say("")));
  if (!page.view) return h("div.ecosim", null, message);
  const names = Object.keys(TABS).filter((name) => name !== "Map" || page.view.map);
  const tab = names.includes(work.tab) ? work.tab : names[0];
  document.title = `ecosim: ${page.view.name}`;
  return h(`div.ecosim.${controlsOpen ? "controlling" : ""}`, null,
    h("main", null,
      h("nav.top", null,
        h("div.tabs", null, names.map((name) =>
          button(name, () => [(work.tab = name), keep()], { "aria-current": name === tab && "page" }))),
        h("div.buttons", null,
          button("Undo", undo, { disabled: !work.past.length }), button("Redo", redo, { disabled: !work.future.length }))),
      message,
      h("div.pane", { "data-key": tab }, TABS[tab]())),
    button(controlsOpen ? "Hide the controls" : "Sliders and policies",
      () => [(controlsOpen = !controlsOpen), page.draw()], { class: "drawer", "aria-expanded": String(controlsOpen) }),
    h("aside.side", null,
      h("h1", null, "ecosim"),
      sidebar(),
      h("section.downloads", null, h("h2", null, "Download"), h("div.buttons", null, Object.keys(FILES).map((label) =>
        button(label, () => download(label), { disabled: fetching.has(label) }))))));
}

// Changes that come together are drawn once.
page.draw = () => {
  if (queued) return;
  queued = true;
  queueMicrotask(() => [(queued = false), update(document.querySelector(".ecosim"), whole())]);
};

addEventListener("keydown", (event) => {
  const typing = event.target.matches("[type=text], [type=search]");
  if (typing || !(event.ctrlKey || event.metaKey) || !["z", "y"].includes(event.key.toLowerCase())) return;
  event.preventDefault();
  (event.shiftKey || event.key === "y" ? redo : undo)();
});
// A handle that is let go where it began reports no change.
addEventListener("pointerup", () => {
  const dragged = page.sliding;
  if (dragged) setTimeout(() => page.sliding === dragged && [(page.sliding = null), page.draw()], 1000);
});
phone.onchange = page.draw;
resume();
