// A `#trace`, one step at a time.
import { element, enable } from "./dom";
import type { Step } from "./protocol";

const MEANINGS: Record<string, string> = {
  beta: "β: a function gets its argument",
  splice: "◆: a splice meets a quote",
  stage: "Λ: a stage is put in",
  delta: "δ: a definition unfolds",
  let: "the value is put in for the name",
  if: "a branch is taken",
  match: "an arm is taken",
  fix: "a recursive function unfolds",
  prim: "an operator or primitive computes",
};

/** `term`, with a mark on the words that differ from `earlier`. */
function marked(term: string, earlier: string): (Node | string)[] {
  const split = (text: string): string[] => text.match(/[\p{L}\p{N}_']+|./gsu) ?? [];
  const [words, old] = [split(term), split(earlier)];
  const most = Math.min(words.length, old.length);
  let [start, kept] = [0, 0];
  while (start < most && words[start] === old[start]) start += 1;
  while (start + kept < most && words.at(-1 - kept) === old.at(-1 - kept)) kept += 1;
  const text = (from: number, to?: number) => words.slice(from, to).join("");
  return [text(0, start), element("mark", "", text(start, words.length - kept)), text(words.length - kept)];
}

export function traceViewer(steps: Step[]): HTMLElement {
  const last = steps.length - 1;
  const [back, next] = [element("button", "", "Back"), element("button", "", "Next")];
  const slider = Object.assign(element("input", ""), { type: "range", max: String(last), value: "0", ariaLabel: "Step" });
  const [caption, term] = [element("output", ""), element("div", "term")];
  const go = (wanted: number) => {
    const position = Math.max(0, Math.min(last, wanted));
    const { rule = null, term: text = "" } = steps[position] ?? {};
    slider.value = String(position);
    enable(back, position > 0);
    enable(next, position < last);
    caption.replaceChildren(`${position} of ${last}`);
    if (rule) caption.append(" · ", element("b", "", rule), ` (${MEANINGS[rule] ?? "a step"})`);
    term.replaceChildren(...marked(text, steps[position - 1]?.term ?? text));
  };
  back.onclick = () => go(slider.valueAsNumber - 1);
  next.onclick = () => go(slider.valueAsNumber + 1);
  slider.oninput = () => go(slider.valueAsNumber);
  go(0);
  return element("div", "trace", element("nav", "", back, next, slider, caption), term);
}
