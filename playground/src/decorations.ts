// What is drawn into the text: the tints of the stages, the hints, and the results.
import { StateEffect, StateField, type EditorState, type Range } from "@codemirror/state";
import { Decoration, EditorView, WidgetType } from "@codemirror/view";
import { element } from "./dom";
import type { Findings } from "./engine";
import type { Outcome } from "./protocol";
import { traceViewer } from "./trace";

const DEEPEST_TINT = 3;
/** Laying out more would freeze the page. */
const MAX_SHOWN = 50_000;

/** Decorations that follow the edits until they are replaced. */
function layer() {
  const replace = StateEffect.define<Range<Decoration>[]>();
  const field = StateField.define({
    create: () => Decoration.none,
    update(decorations, { effects, changes }) {
      const effect = effects.findLast((effect) => effect.is(replace));
      return effect?.is(replace) ? Decoration.set(effect.value, true) : decorations.map(changes);
    },
    provide: (field) => EditorView.decorations.from(field),
  });
  return { replace, field };
}

const [marks, results] = [layer(), layer()];

export const decorations = [marks.field, results.field];

class HintWidget extends WidgetType {
  constructor(readonly text: string) {
    super();
  }

  override eq(other: HintWidget): boolean {
    return other.text === this.text;
  }

  toDOM(): HTMLElement {
    return element("span", "hint", this.text.trim());
  }
}

class ResultWidget extends WidgetType {
  /** It is kept, so that a trace stays at its step when it is scrolled out of sight. */
  private node?: HTMLElement;

  constructor(readonly outcome: Outcome) {
    super();
  }

  override eq(other: ResultWidget): boolean {
    return other.outcome === this.outcome;
  }

  toDOM(): HTMLElement {
    const outcome = this.outcome;
    if (outcome.kind === "trace") return (this.node ??= element("div", "result", traceViewer(outcome.steps)));
    const text = outcome.kind === "result" ? outcome.text : `${outcome.kind}[${outcome.code}]: ${outcome.message}`;
    const rest = text.length > MAX_SHOWN ? `… and ${text.length - MAX_SHOWN} more characters` : "";
    return element("div", { result: "result", error: "result failed", warning: "result doubtful" }[outcome.kind], element("div", "", text.slice(0, MAX_SHOWN), rest));
  }
}

export function showMarks({ stages, hints }: Pick<Findings, "stages" | "hints">): StateEffect<unknown> {
  return marks.replace.of([
    ...stages.map(({ from, to, level }) => Decoration.mark({ class: `stage-${Math.min(level, DEEPEST_TINT)}` }).range(from, to)),
    ...hints.map(({ from, text }) => Decoration.widget({ widget: new HintWidget(text), side: 1 }).range(from)),
  ]);
}

/** Each goes under the last line of its item. */
export function showResults(state: EditorState, outcomes: Findings["outcomes"]): StateEffect<unknown> {
  const under = (outcome: Findings["outcomes"][number]) =>
    Decoration.widget({ widget: new ResultWidget(outcome), block: true, side: 1 }).range(state.doc.lineAt(outcome.end).to);
  return results.replace.of(outcomes.map(under));
}
