// The editor, with its keys and its hover.
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching } from "@codemirror/language";
import { lintKeymap } from "@codemirror/lint";
import { searchKeymap } from "@codemirror/search";
import { EditorView, highlightSpecialChars, hoverTooltip, keymap, lineNumbers, type ViewUpdate } from "@codemirror/view";
import { decorations } from "./decorations";
import { element } from "./dom";
import { language } from "./language";
import type { Mention } from "./protocol";

export interface Actions {
  run: () => void;
  describe: (position: number) => Promise<Mention | null>;
  update: (update: ViewUpdate) => void;
}

/** Tab is left to the browser, so that the keyboard can always leave the editor. */
export function createEditor(parent: HTMLElement, text: string, actions: Actions): EditorView {
  const hover = hoverTooltip(async (_, position) => {
    const mention = await actions.describe(position);
    if (!mention) return null;
    const dom = element("div", "mention", `${mention.signature}\n${mention.stage}`);
    return { pos: mention.from, end: mention.to, above: true, create: () => ({ dom }) };
  });
  const run = () => {
    actions.run();
    return true;
  };
  return new EditorView({
    parent,
    doc: text,
    extensions: [
      keymap.of([{ key: "Mod-Enter", run }, ...defaultKeymap, ...historyKeymap, ...searchKeymap, ...lintKeymap]),
      history(),
      lineNumbers(),
      bracketMatching(),
      highlightSpecialChars(),
      language,
      decorations,
      hover,
      EditorView.lineWrapping,
      EditorView.contentAttributes.of({ "aria-label": "Program" }),
      EditorView.updateListener.of(actions.update),
    ],
  });
}
