// Fetches a round's debrief once it is ready, and offers it for download.

import { h, pause, request, show, stored } from "./common.js";

const round = Number(new URLSearchParams(location.search).get("round") ?? 1);

// A browser may still hold the secret or the key of an earlier game, so each is tried.
const holders = ["secret", "key"].filter(stored.get);

async function part(name) {
  for (;;) {
    try {
      const reply = await request(`debrief/${round}/${name}`, stored.get(holders[0]));
      if (reply.status === 200) return reply;
    } catch (error) {
      if (error.status === 401 && holders.length > 1) holders.shift();
      else if (error.status) throw error; // otherwise the server may be restarting
    }
    await pause(0.5);
  }
}

const download = (text, name) => h("button", {
  onclick: async () => {
    const href = URL.createObjectURL(await (await part(name)).blob());
    h("a", { href, download: name }).click();
  },
}, text);

// A presenter's clicker sends these keys.
addEventListener("keydown", (event) => {
  const step = { ArrowRight: 1, PageDown: 1, ArrowLeft: -1, PageUp: -1 }[event.key];
  if (!step || event.altKey) return;
  event.preventDefault();
  const slides = [...document.querySelectorAll("main > section")];
  const now = slides.findLastIndex((slide) => slide.getBoundingClientRect().top < innerHeight / 2);
  slides[now + step]?.scrollIntoView();
});

try {
  // The server has escaped every name in this page.
  const page = new DOMParser().parseFromString(await (await part("debrief.html")).text(), "text/html");
  const slides = [...page.querySelectorAll("main > section")];
  show("main", slides);
  show("nav",
    download("Download the slides", "debrief.html"), download("Download the tables", "debrief.xlsx"),
    h("a", { href: holders[0] === "secret" ? "/teacher" : "/" }, "Back to the game"));
} catch (error) {
  show("#waiting", `There is no debrief: ${error.message}`);
}
