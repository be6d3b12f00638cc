// A worker that checks or runs a text, and is replaced when it is stopped or has crashed.
import type { Hint, Mention, Order, Outcome, Place, Problem, Report, Stretch } from "./protocol";

/** Each crash costs a new pass over the text, so it gives up after so many. */
const MAX_CRASHES = 10;
const REPORT_INTERVAL_MS = 150;

export interface Findings {
  stages: Stretch[];
  hints: Hint[];
  /** Each with the end of its item. */
  outcomes: (Outcome & { end: number })[];
  state: "working" | "done" | "stopped";
}

interface Job {
  /** Without the items that have crashed. */
  text: string;
  crashes: Problem[];
  item?: Place;
  findings: Findings;
}

export class Engine {
  private worker?: Worker;
  private job?: Job;
  private timer?: number;
  private askers: ((mention: Mention | null) => void)[] = [];

  /** `show` gets the findings so far, now and then and at the end. */
  constructor(
    private readonly module: WebAssembly.Module,
    private readonly runs: boolean,
    private readonly show: (findings: Findings) => void,
  ) {}

  get isBusy(): boolean {
    return this.job !== undefined;
  }

  start(text: string): void {
    this.abandon();
    this.attempt(text, [], []);
  }

  /** Ends the work, and shows what it has found. */
  stop(): void {
    const job = this.job;
    if (!job) return;
    this.abandon();
    const outcomes = job.findings.outcomes;
    if (job.item) outcomes.push({ ...job.item, end: job.item.to, kind: "error", code: "cancelled", message: "stopped" });
    this.show({ ...job.findings, state: "stopped" });
  }

  /** Ends the work in silence. */
  abandon(): void {
    if (this.job || this.askers.length > 0) this.discardWorker();
    clearTimeout(this.timer);
    this.job = this.timer = undefined;
  }

  describe(position: number): Promise<Mention | null> {
    if (!this.worker) return Promise.resolve(null);
    this.send({ kind: "describe", position });
    return new Promise((resolve) => this.askers.push(resolve));
  }

  private discardWorker(): void {
    if (this.worker) this.worker.onmessage = null;
    this.worker?.terminate();
    this.worker = undefined;
    for (const resolve of this.askers.splice(0)) resolve(null);
  }

  private send(order: Order): void {
    if (!this.worker) {
      this.worker = new Worker("worker.js");
      this.worker.onmessage = ({ data }: MessageEvent<Report>) => this.receive(data);
      this.worker.onerror = () => this.stop();
    }
    this.worker.postMessage(order);
  }

  private attempt(text: string, crashes: Problem[], stages: Stretch[]): void {
    const outcomes = crashes.map((crash) => ({ ...crash, end: crash.to }));
    this.job = { text, crashes, findings: { stages, hints: [], outcomes, state: "working" } };
    this.send({ kind: "process", module: this.module, text, runs: this.runs });
  }

  private receive(report: Report): void {
    const job = this.job;
    if (report.kind === "mention") return this.askers.shift()?.(report.mention);
    if (report.kind === "crashed") this.discardWorker();
    if (!job) return;
    switch (report.kind) {
      case "crashed":
        return this.recover(job, report.isOverflow);
      case "done":
        return this.finish(job, "done");
      case "stages":
        if (job.crashes.length === 0) job.findings.stages = report.stages;
        break;
      case "starting":
        job.item = { from: report.from, to: report.to };
        break;
      case "hint":
        job.findings.hints.push(report);
        break;
      default:
        if (job.crashes.some(({ from, to }) => from <= report.from && report.to <= to)) break;
        job.findings.outcomes.push({ ...report, end: Math.max(report.to, job.item?.to ?? 0) });
    }
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      if (this.job) this.show(this.job.findings);
    }, REPORT_INTERVAL_MS);
  }

  private finish(job: Job, state: Findings["state"]): void {
    this.job = undefined;
    this.show({ ...job.findings, state });
  }

  /** The item gets an error, and the others are processed without it. */
  private recover(job: Job, isOverflow: boolean): void {
    const { from, to } = job.item ?? { from: 0, to: 0 };
    const message = isOverflow
      ? "this recurses too deeply for the browser's stack\nhelp: the `lmd` command has no such limit"
      : "this has ended the worker, which may have run out of memory";
    const crash: Problem = { kind: "error", code: "limit", from, to, message };
    if (!job.item || job.crashes.length >= MAX_CRASHES) {
      job.findings.outcomes.push({ ...crash, end: to });
      return this.finish(job, "stopped");
    }
    // A declaration that breaks off after its name has failed, so its uses give no further error.
    const head = /^(?:def|type|const)\s+(?:rec\s+)?[^\s(){:=@!]+/.exec(job.text.slice(from, to))?.[0] ?? "";
    const text = job.text.slice(0, from) + head.padEnd(to - from) + job.text.slice(to);
    this.attempt(text, [...job.crashes, crash], job.findings.stages);
  }
}
