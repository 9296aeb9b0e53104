// The server works out every figure and draws every region. This only asks, and puts them in place.
"use strict";

const byId = (id) => document.getElementById(id);
const search = JSON.parse(sessionStorage.getItem("search")) ?? { words: "", sort: "", descending: false, page: 0 };
const latest = {}; // by address, the last request, so that a slower and older answer is dropped
let queue = Promise.resolve();
let waiting = 0;
let isWatching = false;

async function ask(address, options) {
  let response;
  try {
    response = await fetch(address, options);
  } catch {
    byId("trouble").textContent = "almplan has stopped. Run `almplan serve` again, and open its new address.";
    throw new Error("");
  }
  byId("trouble").textContent = "";
  if (response.ok) return response;
  const isJson = response.headers.get("content-type")?.includes("json");
  throw new Error(isJson ? (await response.json()).message : await response.text());
}

// Changes only what differs, so that focus, half-typed text and a click in progress all survive.
function morph(old, fresh) {
  const keyed = new Map([...old.children].filter((each) => each.id).map((each) => [each.id, each]));
  const wanted = new Set([...fresh.children].map((each) => each.id));
  for (const [id, each] of keyed) if (!wanted.has(id)) each.remove();
  let at = old.firstChild;
  for (const node of [...fresh.childNodes]) {
    while (at?.classList?.contains("message")) at = at.nextSibling;
    const same = node.id ? keyed.get(node.id) : !at?.id && at?.nodeName === node.nodeName ? at : null;
    if (same === at && at) at = at.nextSibling;
    else old.insertBefore(same ?? node, at);
    if (same) update(same, node);
  }
  while (at) {
    const next = at.nextSibling;
    at.remove();
    at = next;
  }
}

function update(old, fresh) {
  if (old.nodeType !== Node.ELEMENT_NODE) return void (old.nodeValue = fresh.nodeValue);
  const isTyping = old.nodeName === "INPUT" && old.value !== (old.sent ?? old.defaultValue);
  for (const { name } of [...old.attributes]) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  const value = fresh.value;
  morph(old, fresh);
  if (old.nodeName === "SELECT" || (old.nodeName === "INPUT" && !isTyping)) {
    const wasSelected = old.selectionEnd > old.selectionStart && old === document.activeElement;
    if (old.value !== value) old.value = value;
    if (wasSelected) old.select();
    old.sent = undefined;
  }
}

function show(regions) {
  for (const [id, html] of Object.entries(regions)) {
    const template = document.createElement("template");
    template.innerHTML = html;
    morph(byId(id), template.content);
  }
  watch();
}

async function load(address, query = "") {
  const mine = (latest[address] = {});
  try {
    const regions = await (await ask(address + query)).json();
    if (latest[address] === mine) show(regions);
  } catch (error) {
    if (error.message) byId("trouble").textContent = error.message;
  }
}

function loadPositions(changes = {}) {
  sessionStorage.setItem("search", JSON.stringify(Object.assign(search, changes)));
  return load("/positions", `?${new URLSearchParams(search)}`);
}

function loadTheRest() {
  byId("frontier").classList.add("stale");
  const frontier = load("/frontier");
  const mine = latest["/frontier"];
  frontier.then(() => latest["/frontier"] === mine && byId("frontier").classList.remove("stale"));
  loadPositions();
}

async function watch() {
  if (isWatching || !byId("running")) return;
  isWatching = true;
  while (byId("running") && !byId("trouble").textContent) {
    await new Promise((resolve) => setTimeout(resolve, 200));
    await load("/progress");
  }
  inTurn(() => load("/state").then(loadTheRest));
  isWatching = byId("running") !== null;
}

// Each change starts from the one before it, so they go one at a time.
function inTurn(work) {
  document.body.setAttribute("aria-busy", ++waiting > 0);
  queue = queue.then(work).finally(() => document.body.setAttribute("aria-busy", --waiting > 0));
}

function sayBeside(control, words) {
  const message = Object.assign(document.createElement("span"), { className: "message", textContent: words });
  message.setAttribute("role", "alert");
  if (control.nodeName === "INPUT") control.setAttribute("aria-invalid", true);
  (control.closest("svg") ?? control).after(message);
}

function forgetMessages() {
  for (const message of document.querySelectorAll(".message")) message.remove();
  for (const input of document.querySelectorAll("[aria-invalid]")) input.removeAttribute("aria-invalid");
}

function act(control, action, value = "") {
  const body = JSON.stringify({ action, name: decodeURIComponent(control.dataset.name ?? ""), value });
  control.sent = value;
  inTurn(async () => {
    try {
      const response = await ask("/act", { method: "POST", headers: { "Content-Type": "application/json" }, body });
      const regions = await response.json();
      forgetMessages();
      latest["/progress"] = null;
      if (action === "keep") control.value = "";
      show(regions);
      if (!control.isConnected || control.disabled) byId("results").focus({ preventScroll: true });
      loadTheRest();
    } catch (error) {
      forgetMessages();
      if (control.nodeName === "SELECT") control.value = control.querySelector("[selected]").value;
      if (error.message) sayBeside(control, error.message);
    }
  });
}

async function download(button) {
  if (button.getAttribute("aria-busy")) return;
  button.setAttribute("aria-busy", true);
  try {
    await queue;
    const response = await ask(`/download/${button.dataset.download}`);
    const link = document.createElement("a");
    link.download = response.headers.get("content-disposition").split('"')[1];
    link.href = URL.createObjectURL(await response.blob());
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  } catch (error) {
    if (error.message) byId("trouble").textContent = error.message;
  }
  button.removeAttribute("aria-busy");
}

function press(target) {
  const control = target.closest("button, circle[data-action]");
  const { action, sort, page, download: what } = control?.dataset ?? {};
  if (action) act(control, action);
  if (what) download(control);
  if (page) loadPositions({ page: Number(page) });
  if (sort) loadPositions({ sort, descending: search.sort === sort && !search.descending, page: 0 });
}

// A double click is one action, or it would free what it pinned, or remove the next plan too.
document.addEventListener("click", ({ target, detail }) => (detail < 2 || !target.closest("[aria-pressed], .kept")) && press(target));
document.addEventListener("change", ({ target }) => target.dataset.action && act(target, target.dataset.action, target.value));
document.addEventListener("keydown", (event) => {
  if (event.target.nodeName === "circle" && ["Enter", " "].includes(event.key)) {
    event.preventDefault();
    press(event.target);
  }
  if (event.key === "Escape" && event.target.matches("input[data-action]")) {
    event.target.value = event.target.defaultValue;
    event.target.sent = undefined;
    forgetMessages();
  }
});
byId("keep").addEventListener("submit", (event) => {
  event.preventDefault();
  act(byId("keep-name"), "keep", byId("keep-name").value);
});
byId("search").addEventListener("input", ({ target }) => loadPositions({ words: target.value, page: 0 }));

// The cookie now stands for the token, which need not show on a projector.
history.replaceState(null, "", `/${location.hash}`);
byId("search").value = search.words;
loadTheRest();
watch();
