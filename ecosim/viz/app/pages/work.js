// The student's work, with its history, and the results that the server gives for it.
// A study is { model, file, edits }: a name, any file's place in `files`, and a list of edits.

const MOST_UNDOS = 100;
const PATIENCE = 4000; // ms left to a request once a newer one waits

// What a reload keeps.
export const work = { study: null, past: [], future: [], files: {}, tab: "Compare", game: null };
// What it does not.
export const page = { view: null, message: "", sliding: null, models: [], draw: null };

let storageKey, pending = Promise.resolve();

export function say(message) {
  page.message = message;
  page.draw();
}

export async function post(name, body, signal) {
  const sent = JSON.stringify({ ...body, file: work.files[body.file] });
  const reply = await fetch(`/api/${name}`, { method: "POST", body: sent, signal }).catch((error) => {
    throw signal?.aborted ? error : new Error("The app has stopped. Start it again and reload: your work is kept.");
  });
  if (reply.ok) return reply;
  const failed = { error: "Something went wrong. The terminal that runs the app says what." };
  throw new Error((await reply.json().catch(() => failed)).error);
}

// A tab has its own copy of the work. A new tab takes the latest.
export function keep() {
  const used = new Set([work.study, ...work.past, ...work.future].map((study) => study.file));
  work.files = Object.fromEntries(Object.entries(work.files).filter(([id]) => used.has(id)));
  try {
    for (const store of [sessionStorage, localStorage]) store.setItem(storageKey, JSON.stringify(work));
  } catch {
    page.message = "The browser cannot keep this work over a reload. Download the model to keep it.";
  }
  page.draw();
}

export async function resume() {
  const { models, key, most_bytes } = await (await fetch("/api/models")).json();
  Object.assign(page, { models, mostBytes: most_bytes });
  storageKey = `ecosim app ${key}`;
  let lost = "";
  try {
    Object.assign(work, JSON.parse(sessionStorage.getItem(storageKey) ?? localStorage.getItem(storageKey)));
  } catch {} // storage is switched off
  if (work.study) {
    if (await adopt(() => work.study)) return;
    lost = `Your last work could not be opened: ${page.message}`;
  }
  if (await adopt(() => ({ model: models[0], edits: [] }))) say(lost);
}

// Take a new study if the server accepts it. Changes are made one after another.
function adopt(make, file = () => {}) {
  const attempt = async () => {
    const study = make();
    if (!study) return false;
    try {
      page.view = await (await post("view", study)).json();
    } catch (error) {
      page.sliding = null;
      say(error.message);
      return false;
    }
    file(work.study);
    [work.study, page.message, page.sliding] = [study, "", null];
    keep();
    return true;
  };
  return (pending = pending.then(attempt));
}

function remember(study) {
  [work.past, work.future] = [[...work.past, study].slice(-MOST_UNDOS), []];
}

function withEdit(study, edit) {
  const last = study.edits.at(-1), again = edit[0] === "value" && last?.[0] === "value" && last[1] === edit[1];
  return { ...study, edits: [...study.edits.slice(0, again ? -1 : undefined), edit] };
}

export const edit = (...words) => adopt(() => withEdit(work.study, words.map(String)), remember);
export const undo = () => adopt(() => work.past.at(-1), (now) => [work.past.pop(), work.future.push(now)]);
export const redo = () => adopt(() => work.future.at(-1), (now) => [work.future.pop(), work.past.push(now)]);
export const reset = () => adopt(() => ({ ...work.study, edits: [] }), remember);

export function open(model, content) {
  const file = content === undefined ? undefined : crypto.randomUUID();
  return adopt(() => {
    if (file) work.files[file] = content;
    return { model, file, edits: [] };
  }, remember);
}

// The study with the slider that is being dragged. Which sliders are shown changes no result.
export function current() {
  const study = page.sliding ? withEdit(work.study, page.sliding) : work.study;
  return { ...study, edits: study.edits.filter(([name]) => name !== "show" && name !== "hide") };
}

// One kind of result. It has one request under way at a time, and the last answer stands in meanwhile.
export class Result {
  constructor(name) {
    Object.assign(this, { name, value: null, error: "", ready: false, asked: null });
  }

  // Say what is wanted now. With `wait`, do not ask for it yet.
  follow(body, wait = false) {
    const [key, topic] = [JSON.stringify(body), `${body.model} ${body.file}`];
    if (topic !== this.topic) Object.assign(this, { topic, value: null, error: "", answered: null });
    this.ready = key === this.answered;
    if (this.ready) return this;
    if (!this.asked && !wait) this.ask(body, key, topic);
    const { asked } = this;
    if (asked && asked.key !== key) asked.timer ??= setTimeout(() => asked.control.abort(), PATIENCE);
    return this;
  }

  async ask(body, key, topic) {
    const asked = (this.asked = { key, control: new AbortController() });
    let outcome;
    try {
      outcome = { value: await (await post(this.name, body, asked.control.signal)).json(), error: "" };
    } catch (error) {
      outcome = { value: null, error: error.message };
    }
    clearTimeout(asked.timer);
    if (topic === this.topic && !asked.control.signal.aborted) Object.assign(this, outcome, { answered: key });
    this.asked = null;
    page.draw();
  }
}
