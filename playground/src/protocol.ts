// What the page and its worker tell each other. Positions are the editor's.

export interface Place {
  from: number;
  to: number;
}

export type Stretch = Place & { level: number };
export type Hint = Place & { kind: "hint"; text: string };
export type Problem = Place & { kind: "error" | "warning"; code: string; message: string };
export type Mention = Place & { signature: string; stage: string };

/** A term of a trace, and the rule that has led to it. */
export interface Step {
  rule: string | null;
  term: string;
}

export type Outcome = Problem | (Place & ({ kind: "result"; text: string } | { kind: "trace"; steps: Step[] }));

export type Order =
  | { kind: "process"; module: WebAssembly.Module; text: string; runs: boolean }
  | { kind: "describe"; position: number };

export type Report =
  | Outcome
  | Hint
  | (Place & { kind: "starting" })
  | { kind: "stages"; stages: Stretch[] }
  | { kind: "done" }
  | { kind: "mention"; mention: Mention | null }
  | { kind: "crashed"; isOverflow: boolean };
