// The library, off the page's thread. After a crash its memory is not to be trusted, and the page replaces it.
import { initSync, Program } from "../generated/lmd_engine.js";
import type { Mention, Order, Report } from "./protocol";

let program: Program | undefined;

const report = (message: Report) => postMessage(message);

function obey(order: Order): Report {
  if (order.kind === "describe") {
    return { kind: "mention", mention: JSON.parse(program?.describe(order.position) ?? "null") as Mention | null };
  }
  initSync({ module: order.module });
  program?.free();
  program = new Program(order.text, order.runs, { send: (json) => report(JSON.parse(json) as Report) });
  return { kind: "done" };
}

onmessage = ({ data }: MessageEvent<Order>) => {
  try {
    report(obey(data));
  } catch (error) {
    // Firefox has a name of its own for a full stack.
    const isOverflow = error instanceof RangeError || (error instanceof Error && error.name === "InternalError");
    report({ kind: "crashed", isOverflow });
  }
};
