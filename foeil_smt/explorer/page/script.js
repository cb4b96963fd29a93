"use strict";
// All meaning is the server's. The page keeps a run, and how many of its steps are taken.
// Names from the model are only ever set as text, and the pictures come escaped.

const MOST_SHOWN = 200;
const LONGEST_LABEL = 300;
const MOST_VALUES = 3000;
const POLL_MILLISECONDS = 400;
const ENDS = {
  stuck: "Deadlock: the sentence could go on, but no step can run.",
  finished: "Finished: the sentence allows no further step.",
};

const $ = (id) => document.getElementById(id);
const spelled = (step) => `{${step.join(", ")}}`;
const counted = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;
const freshRun = (formula) => ({ formula, instances: {}, constants: {}, word: [], taken: 0, loop: 0, reason: "" });

let run = freshRun(null);
let view = null;
let version = null;
let latestRequest = 0;
let runningCheck = null;
let checkCalls = Promise.resolve();

async function call(name, request = {}) {
  try {
    const reply = await fetch(`/${name}${location.search}`, { method: "POST", body: JSON.stringify(request) });
    return await reply.json();
  } catch {
    return { error: "foeil explore has stopped.", gone: true };
  }
}

// In order, so that a cancellation cannot overtake the start of its check.
function callAboutCheck(name, index) {
  return (checkCalls = checkCalls.then(() => call(name, { index })));
}

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

function button(text, onclick) {
  return element("button", text, { type: "button", onclick });
}

function holding(tag, ...children) {
  const parent = document.createElement(tag);
  parent.append(...children);
  return parent;
}

function showText(id, text) {
  $(id).textContent = text || "";
  $(id).hidden = !text;
}

function showPicture(id, svg, otherwise) {
  const parsed = svg && new DOMParser().parseFromString(svg, "image/svg+xml").documentElement;
  // A picture may shrink a little to fit. Past that it scrolls.
  if (parsed) parsed.style.minWidth = `${0.75 * parsed.getAttribute("width")}px`;
  $(id).replaceChildren(parsed || element("p", otherwise, { className: "quiet" }));
}

async function loadModel() {
  const model = await call("model");
  if (model.gone) return;
  version = model.version;
  runningCheck = null;
  $("file").textContent = document.title = model.file;
  showText("error", model.error);
  showText("warnings", (model.warnings || []).join("\n"));
  document.querySelector("main").inert = Boolean(model.error);
  if (model.error) return;
  if (!model.formulas.includes(run.formula)) run = freshRun(model.formulas[0] ?? "true");
  run = { ...run, loop: 0, reason: "" };
  $("formula").replaceChildren(...model.formulas.map((name) => element("option", name, { value: name })));
  $("checks").replaceChildren(...model.checks.map(checkItem));
  if (!model.checks.length) $("checks").append(element("li", "The file has no checks.", { className: "quiet" }));
  await refresh();
}

function askAbout(word) {
  const { formula, instances, constants } = run;
  return call("step", { formula, instances, constants, word });
}

async function refresh() {
  const mine = ++latestRequest;
  // Until the answer comes, the steps on show are those of another state.
  view = null;
  $("steps").ariaBusy = "true";
  const answer = await askAbout(run.word.slice(0, run.taken));
  if (mine !== latestRequest) return;
  if ((answer.failed_at || answer.error) && run.taken && !answer.gone) {
    // The model has changed under the run, so keep as much of it as still holds.
    const kept = run.word.slice(0, answer.failed_at ? answer.failed_at - 1 : 0);
    run = { ...run, word: kept, taken: kept.length, loop: 0, reason: `The run was cut short. ${answer.refusal || answer.error}` };
    return refresh();
  }
  showText("error", answer.error || answer.refusal);
  view = answer.allowed ? answer : null;
  $("steps").ariaBusy = "false";
  if (view) return render();
  for (const id of ["steps", "status", "architecture", "state", "diagram"]) $(id).replaceChildren();
  renderControls();
}

function render() {
  const hadFocus = $("steps").contains(document.activeElement);
  if (![...$("formula").options].some((option) => option.value === run.formula)) {
    $("formula").append(element("option", run.formula, { value: run.formula }));
  }
  $("formula").value = run.formula;
  const scope = Object.entries({ ...view.instances, ...view.constants });
  $("scope").textContent = scope.map(([name, value]) => `${name} = ${value}`).join(", ");
  showPicture("architecture", view.architecture);
  showPicture("diagram", view.diagram, run.taken ? "The run is too long to draw." : "Choose a step to begin a run.");
  $("diagram").scrollTop = $("diagram").scrollHeight;
  showText("reason", run.reason);
  renderState();
  renderSteps();
  renderControls();
  if (hadFocus) ($("steps").querySelector("button") || $("undo")).focus();
}

function renderState() {
  const values = Object.entries(view.state);
  $("values").hidden = !values.length;
  $("state").replaceChildren(
    ...values.slice(0, MOST_VALUES).map(([name, value]) => holding("div", element("dt", name), element("dd", value))),
  );
  if (values.length > MOST_VALUES) $("state").append(element("div", `and ${values.length - MOST_VALUES} more`));
}

function renderSteps() {
  const words = $("filter").value.toLowerCase().split(/\s+/);
  const matching = [...view.labels.entries()].filter(([, label]) => words.every((word) => label.toLowerCase().includes(word)));
  const planned = spelled(run.word[run.taken] || []);
  $("steps").replaceChildren(
    ...matching.slice(0, MOST_SHOWN).map(([number, label]) => {
      const step = view.allowed[number].map((port) => view.ports[port]);
      const own = button(label.length > LONGEST_LABEL ? `${label.slice(0, LONGEST_LABEL)}…` : label, () => take(step));
      own.classList.toggle("planned", spelled(step) === planned);
      return holding("li", own);
    }),
  );
  const end = view.ends?.[0];
  const total = `${view.more ? "the first " : ""}${counted(view.allowed.length, "step")}`;
  const shown = Math.min(matching.length, MOST_SHOWN);
  $("status").textContent = end ? ENDS[end] : shown < view.allowed.length ? `${shown} of ${total}` : total;
  $("status").className = end || "";
}

function renderControls() {
  const loopStart = run.word.length - run.loop;
  const parts = [counted(run.taken, "step")];
  if (run.taken < run.word.length) parts[0] = `step ${run.taken} of ${run.word.length}`;
  if (view && view.value !== null) parts.push(`cost ${view.value}`);
  if (run.loop) parts.push(`steps ${loopStart + 1} to ${run.word.length} repeat for ever`);
  $("summary").textContent = parts.join(" · ");
  $("undo").disabled = $("save").disabled = !run.taken;
  $("end").disabled = run.taken === run.word.length;
  $("forward").disabled = $("end").disabled && !run.loop;
}

function take(step) {
  if (!view) return;
  if (spelled(step) !== spelled(run.word[run.taken] || [])) {
    run = { ...run, word: [...run.word.slice(0, run.taken), step], loop: 0, reason: "" };
  }
  moveTo(run.taken + 1);
}

// A step that is written out in full need not be among those listed.
async function takeTyped() {
  const text = $("filter").value.trim();
  if (!/^\{[^{}×]*\}$/.test(text)) return $("steps").querySelector("button")?.click();
  const before = view;
  const answer = await askAbout([...run.word.slice(0, run.taken).map(spelled), text].join(" "));
  if (!view || view !== before) return;
  if (!answer.allowed) return void Object.assign($("status"), { textContent: answer.error || answer.refusal, className: "stuck" });
  $("filter").value = "";
  take(answer.word.at(-1));
}

function moveTo(taken) {
  if (taken > run.word.length && run.loop) run.word = [...run.word, ...run.word.slice(-run.loop)];
  run.taken = Math.max(0, Math.min(taken, run.word.length));
  refresh();
}

function checkItem(text, index) {
  const outcome = holding("ul");
  const toggle = button("Run", async () => {
    const wasRunning = runningCheck?.index === index;
    runningCheck?.finish({ error: "Cancelled." });
    if (wasRunning) return void callAboutCheck("cancel", index);
    toggle.textContent = "Cancel";
    outcome.replaceChildren(element("li", "Running…", { className: "quiet" }));
    const mine = (runningCheck = { index, finish });
    const started = await callAboutCheck("check", index);
    if (started.error && runningCheck === mine) finish(started);
  });
  function finish(answer) {
    runningCheck = null;
    toggle.textContent = "Run";
    outcome.replaceChildren(...(answer.rows ? answer.rows.map(rowItem) : [element("li", answer.error || "Cancelled.")]));
  }
  return holding("li", element("code", text), toggle, outcome);
}

function rowItem(row) {
  const values = { ...row.instances, ...row.constants };
  const scope = row.varied.map((name) => `${name} = ${values[name]}${row.result.every?.[name] ? ".." : ""}`);
  const verdict = element("span", row.status + (row.bounded ? " (bounded)" : ""), { className: row.status });
  const item = holding("li", verdict, ` ${scope.join(", ")} `);
  item.title = row.text.split("\n")[0];
  if (row.result.word) item.append(button(row.status === "fail" ? "Open the counterexample" : "Open the run", () => openRun(row)));
  const notes = [row.result.reason, ...(row.vacuous || []).map((each) => `This pass says nothing: ${each.message}`)];
  for (const note of notes.filter(Boolean)) item.append(element("div", note, { className: "unknown" }));
  return item;
}

function openRun({ result, instances, constants, text }) {
  // A counterexample to these need not be a run of their first formula.
  const formula = ["valid", "equiv"].includes(result.query) ? "true" : result.formulas[0];
  const loop = result.suffix ? 0 : result.loop?.length || 0;
  const reason = text.split("\n").filter((line) => !/^ +\d+\. |^engines?: |^the loop, /.test(line)).join("\n");
  run = { formula, instances, constants, word: result.word, taken: result.word.length, loop, reason };
  refresh();
}

function save() {
  const text = run.word.slice(0, run.taken).map((step) => `${spelled(step)}\n`).join("");
  const href = URL.createObjectURL(new Blob([text], { type: "text/plain" }));
  element("a", "", { href, download: "run.txt" }).click();
}

function onKey(event) {
  if (event.altKey || event.ctrlKey || event.metaKey || event.target === $("formula")) return;
  const steps = [...$("steps").querySelectorAll("button")];
  const at = steps.indexOf(event.target);
  const isTyping = event.target === $("filter");
  const actions = {
    ...(isTyping || at >= 0) && {
      ArrowDown: () => steps[at + 1]?.focus(),
      ArrowUp: () => (steps[at - 1] || $("filter")).focus(),
    },
    ...(isTyping
      ? { Enter: takeTyped, Escape: () => $("filter").blur() }
      : { "/": () => $("filter").focus(), ArrowLeft: () => $("undo").click(), ArrowRight: () => $("forward").click() }),
  };
  if (Object.hasOwn(actions, event.key)) {
    event.preventDefault();
    actions[event.key]();
  }
}

async function poll() {
  const now = await call("version");
  if (now.gone) return showText("error", now.error);
  if (now.version !== version) await loadModel();
  const check = runningCheck;
  const outcome = check && (await callAboutCheck("outcome", check.index));
  if (check && check === runningCheck && !outcome.running) check.finish(outcome);
  setTimeout(poll, POLL_MILLISECONDS);
}

function toggleTheme() {
  const root = document.documentElement;
  const isDark = root.dataset.theme ? root.dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  root.dataset.theme = isDark ? "light" : "dark";
}

function startAgain(formula) {
  run = freshRun(formula);
  refresh();
}

$("undo").onclick = () => moveTo(run.taken - 1);
$("forward").onclick = () => moveTo(run.taken + 1);
$("end").onclick = () => moveTo(run.word.length);
$("restart").onclick = () => startAgain(run.formula);
$("formula").onchange = () => startAgain($("formula").value);
$("filter").oninput = () => view && renderSteps();
$("save").onclick = save;
$("theme").onclick = toggleTheme;
document.onkeydown = onKey;
poll();
