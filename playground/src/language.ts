// Highlighting, by the rules of the TextMate grammar.
import { HighlightStyle, StreamLanguage, syntaxHighlighting, type StringStream } from "@codemirror/language";
import { Tag } from "@lezer/highlight";
import grammar from "../../editors/lmd.tmLanguage.json";

/** The class of the first of these that a scope starts with. */
const CLASSES = [
  ["comment", "comment"],
  ["keyword.control.staging", "staging"],
  ["keyword.operator", null],
  ["keyword", "keyword"],
  ["storage", "keyword"],
  ["variable", null],
  ["", "constant"],
] as const;

const rules = grammar.patterns
  .flatMap((rule): { name?: string; match?: string }[] =>
    rule.include === "#keywords" ? grammar.repository.keywords.patterns : [rule],
  )
  .flatMap(({ name, match }) => (name && match ? [{ name, match }] : []))
  .map(({ name, match }) => ({
    // In JavaScript, `\w` is for ASCII alone.
    pattern: new RegExp(`^(?:${match.replaceAll("\\w", "\\p{L}\\p{M}\\p{N}_")})`, "u"),
    style: CLASSES.find(([scope]) => name.startsWith(scope))?.[1] ?? null,
    declares: name.startsWith("storage"),
    isName: name.startsWith("variable"),
  }));

interface State {
  openComments: number;
  isDeclaring: boolean;
}

function token(stream: StringStream, state: State): string | null {
  if (stream.match("{-")) state.openComments += 1;
  else if (state.openComments > 0 && stream.match("-}")) state.openComments -= 1;
  else if (state.openComments > 0) stream.match(/^.[^{-]*/su);
  else return stream.eatSpace() ? null : word(stream, state);
  return "comment";
}

function word(stream: StringStream, state: State): string | null {
  const rule = rules.find(({ pattern }) => stream.match(pattern));
  if (!rule) stream.next();
  const isDeclared = state.isDeclaring && rule?.isName;
  state.isDeclaring = rule?.declares ?? false;
  return isDeclared ? "declared" : (rule?.style ?? null);
}

const tags = Object.fromEntries(
  ["comment", "staging", "keyword", "constant", "declared"].map((name) => [name, Tag.define()]),
);

export const language = [
  StreamLanguage.define<State>({
    startState: () => ({ openComments: 0, isDeclaring: false }),
    token: (stream, state) => token(stream, state)?.concat("_") ?? null,
    // The suffix keeps these apart from CodeMirror's own names.
    tokenTable: Object.fromEntries(Object.entries(tags).map(([name, tag]) => [`${name}_`, tag])),
    languageData: { commentTokens: { line: "--" } },
  }),
  syntaxHighlighting(HighlightStyle.define(Object.entries(tags).map(([name, tag]) => ({ tag, class: name })))),
];
