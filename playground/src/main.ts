// The page: one engine checks the text as it changes, and another runs it when asked.
import { isolateHistory } from "@codemirror/commands";
import { setDiagnostics } from "@codemirror/lint";
import type { ViewUpdate } from "@codemirror/view";
import { showMarks, showResults } from "./decorations";
import { element, enable, part } from "./dom";
import { createEditor } from "./editor";
import { Engine, type Findings } from "./engine";
import type { Problem } from "./protocol";
import { link, linkedText, load, save } from "./storage";

/** Put in by `bundle.mjs`. */
declare const EXAMPLES: { name: string; text: string }[];

const FIRST_EXAMPLE = "tour";
const TYPING_PAUSE_MS = 200;
const MAX_PROBLEMS = 20;

const [menu, stop] = [part("examples", HTMLSelectElement), part("stop", HTMLButtonElement)];
const [status, cursor] = [part("status", HTMLElement), part("cursor", HTMLElement)];
const example = (name: string) => EXAMPLES.find((example) => example.name === name)?.text;

const module = await fetch("engine.wasm")
  .then((response) => response.arrayBuffer())
  .then((bytes) => WebAssembly.compile(bytes))
  .catch((error: unknown) => {
    status.textContent = "The library could not be loaded. Reload the page to try again.";
    throw error;
  });
const [checker, runner] = [new Engine(module, false, showCheck), new Engine(module, true, showRun)];
/** Set while the text is newer than the last check. */
let typing: number | undefined;
/** What is said after the status, until the next edit. */
let notice = "";
let verdict = "";

/** The texts that came from elsewhere. Undo may lead back to one, and that is no edit. */
const opened = new Set(EXAMPLES.map(({ text }) => text));
const ownText = Object.assign(new Option("Your last edit"), { disabled: load("edited") === undefined });

const saved = load("shown");
if (saved !== undefined && saved !== load("edited")) opened.add(saved);
const view = createEditor(part("editor", HTMLElement), saved ?? example(FIRST_EXAMPLE) ?? "", { run, describe, update });
const text = () => view.state.doc.toString();

function showStatus(news = verdict): void {
  verdict = news;
  const now = runner.isBusy ? "Running…" : checker.isBusy || typing !== undefined ? "Checking…" : verdict;
  status.textContent = `${now} ${notice}`.trim();
  enable(stop, runner.isBusy || checker.isBusy);
}

const problemsOf = ({ outcomes }: Findings): Problem[] => outcomes.filter((outcome) => "code" in outcome);

function summary(findings: Findings, success: string): string {
  const count = problemsOf(findings).filter(({ kind }) => kind === "error").length;
  return findings.state === "stopped" ? "Stopped." : count === 0 ? success : count === 1 ? "1 error." : `${count} errors.`;
}

function check(): void {
  clearTimeout(typing);
  typing = undefined;
  checker.start(text());
  showStatus();
}

function run(): void {
  if (typing !== undefined) check();
  runner.start(text());
  showStatus();
}

function describe(position: number) {
  return typing === undefined ? checker.describe(position) : Promise.resolve(null);
}

function listed({ kind, from, code, message }: Problem): HTMLElement {
  const button = element("button", "", `${view.state.doc.lineAt(from).number}: ${kind}[${code}]: ${message}`);
  button.onclick = () => {
    view.dispatch({ selection: { anchor: Math.min(from, view.state.doc.length) }, scrollIntoView: true });
    view.focus();
  };
  return element("li", "", button);
}

function showCheck(findings: Findings): void {
  const problems = problemsOf(findings);
  const marks = problems.map(({ kind, from, to, message }) => ({ from, to, message, severity: kind }));
  view.dispatch(setDiagnostics(view.state, marks), { effects: showMarks(findings) });
  part("problems", HTMLElement).replaceChildren(...problems.slice(0, MAX_PROBLEMS).map(listed));
  showStatus(verdict || (findings.state === "working" ? "" : summary(findings, "No errors.")));
  if (findings.state === "done") void showCursor();
}

function showRun(findings: Findings): void {
  view.dispatch({ effects: showResults(view.state, findings.outcomes) });
  document.body.classList.remove("outdated");
  showStatus(summary(findings, "Done."));
}

/** The hover, for a keyboard or a finger. */
async function showCursor(): Promise<void> {
  const mention = await describe(view.state.selection.main.head);
  cursor.textContent = mention ? `${mention.signature} — ${mention.stage}` : "";
}

function update({ docChanged, selectionSet, transactions }: ViewUpdate): void {
  if (docChanged) {
    const isSaved = save("shown", text());
    if (!transactions.some((transaction) => transaction.isUserEvent("open"))) menu.value = "";
    else if (text() !== load("edited")) opened.add(text());
    if (!opened.has(text()) && save("edited", text())) ownText.disabled = false;
    notice = isSaved ? "" : "The browser does not let this page save your text.";
    history.replaceState(null, "", location.pathname + location.search);
    checker.abandon();
    runner.abandon();
    document.body.classList.add("outdated");
    clearTimeout(typing);
    typing = setTimeout(check, TYPING_PAUSE_MS);
    showStatus("");
  }
  if (docChanged || selectionSet) void showCursor();
}

/** Undo brings the earlier text back. */
function open(program: string): void {
  view.dispatch({
    changes: { from: 0, to: view.state.doc.length, insert: program },
    effects: [showResults(view.state, []), showMarks({ stages: [], hints: [] })],
    selection: { anchor: 0 },
    scrollIntoView: true,
    userEvent: "open",
    annotations: isolateHistory.of("full"),
  });
  check();
}

/** Somebody else may have written it, so it is checked and not run. */
function openLink(): void {
  const program = linkedText();
  if (program === null) notice = "The link is damaged, and was not opened.";
  else if (program !== undefined) open(program);
  menu.value = "";
  showStatus();
}

async function share(): Promise<void> {
  const address = link(text());
  history.replaceState(null, "", address);
  try {
    await navigator.clipboard.writeText(address);
    notice = "The link is copied.";
  } catch {
    notice = "The link is in the address bar.";
  }
  showStatus();
}

menu.append(...EXAMPLES.map(({ name }) => new Option(name)), ownText);
menu.onchange = () => {
  const program = example(menu.value);
  open(program ?? load("edited") ?? "");
  if (program !== undefined) run();
};
part("run", HTMLButtonElement).onclick = run;
part("share", HTMLButtonElement).onclick = () => void share();
stop.onclick = () => {
  checker.stop();
  runner.stop();
};
onhashchange = openLink;

const isFirstVisit = saved === undefined && linkedText() === undefined;
check();
openLink();
if (isFirstVisit) run();
