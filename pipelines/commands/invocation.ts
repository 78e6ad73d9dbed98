import type { StageName, StageProgress } from "../../shared/context.js";
import { messageOf, Sql2CosmosError } from "../../shared/errors.js";
import { redact } from "../../shared/secrets.js";
import { shellWord } from "../../shared/shell-word.js";
import type { SyncProgress } from "../../shared/sync/sync-report.js";
import type { Options, ProgressEvent, Result } from "../library/types.js";
import { printJson, printText } from "../terminal/output.js";
import { ProgressDisplay } from "../terminal/progress.js";
import { describeSet, describeSetVerdict } from "../terminal/set-summary.js";
import { describeStop } from "../terminal/stage-line.js";
import { describeStages } from "../terminal/summary.js";
import { describeSyncTotals } from "../terminal/sync-summary.js";
import { describeVerdict, type SpellCommand } from "../terminal/verdict.js";
import type { Failure } from "./json-output.js";

const SIGNAL_EXIT_CODES = { SIGINT: 130, SIGTERM: 143 } as const;
const RESUMABLE_COMMANDS = ["run", "extract", "reconcile", "audit", "load", "verify"];

/** The stages that begin only once this one is over. In a set, extract and reconcile overlap. */
const STAGES_AFTER: Readonly<Record<StageName, readonly StageName[]>> = {
  extract: ["audit", "load", "verify"],
  reconcile: ["audit", "load", "verify"],
  audit: ["load", "verify"],
  load: ["verify"],
  verify: [],
};

const UNEXPECTED =
  "This error was not foreseen. If it recurs, set SQL2COSMOS_DEBUG=1 to see where it arises, and report it.";

export const NEEDS_ATTENTION = 3;

interface Arguments {
  readonly pipeline: string;
  readonly json?: boolean;
}

/** One use of the command: its progress on the screen, its signals, and how it ends. */
export class Invocation {
  readonly #words: readonly string[];
  readonly #stop = new AbortController();
  readonly #display = new ProgressDisplay();
  readonly #progress = new Map<StageName, StageProgress>();
  #signalExitCode: number | undefined;
  #soFar: Result | undefined;
  #only: string[] | undefined;
  runId: string | undefined;
  /** Set by a command that finds its own place again, and so takes no `--run`. */
  resumesByRepeating = false;

  constructor(words: readonly string[]) {
    this.#words = words;
  }

  /** What every library call is given. */
  get options(): Options {
    return { signal: this.#stop.signal, only: this.#only, onProgress: (event) => this.#onProgress(event) };
  }

  /** Takes the value of `--only`, which every command on a pipeline file has. */
  select(only: unknown): void {
    this.#only = typeof only === "string" ? only.split(",").map((name) => name.trim()) : undefined;
  }

  say(message: string): void {
    this.#display.say(message);
  }

  showSync(progress: SyncProgress): void {
    this.#display.updateSync(progress, { once: this.#words.includes("--once") });
  }

  /** The first signal stops the work cleanly; a second one ends the process. */
  listenForSignals(): void {
    for (const [name, exitCode] of Object.entries(SIGNAL_EXIT_CODES)) {
      process.on(name, () => {
        if (this.#signalExitCode !== undefined) process.exit(exitCode);

        this.#signalExitCode = exitCode;
        this.say("Stopping, and saving progress. Press Ctrl-C again to stop at once.");
        this.#stop.abort(new Error(`Stopped by ${name}.`));
      });
    }
  }

  /** Prints the result of stages that ran to their end. */
  finish(result: Result, args: Arguments, details: string[] = []): Promise<void> {
    const verdict = (command: SpellCommand): string[] =>
      result.pipelines ? describeSetVerdict(result, command, this.#only) : describeVerdict(result, command);

    return this.finishWith(result, args, verdict, details);
  }

  /** The same, for a command that has closing lines of its own. */
  async finishWith(
    result: Result,
    args: Arguments,
    verdict: (command: SpellCommand) => string[],
    details: string[] = [],
  ): Promise<void> {
    const command = (name: string, ...flags: string[]): string => spell([name, args.pipeline, ...flags]);

    this.#display.stop();
    process.exitCode = result.ok ? 0 : NEEDS_ATTENTION;

    if (args.json) await printJson(result);
    else await printText([...describeWork(result), ...details, "", ...verdict(command)]);
  }

  async fail(error: unknown): Promise<void> {
    const known = error instanceof Sql2CosmosError ? error : undefined;
    const exitCode = this.#signalExitCode ?? known?.exitCode ?? 1;
    const message = messageOf(this.#stop.signal.reason ?? error);
    const hint = known || this.#stop.signal.aborted ? known?.hint : UNEXPECTED;
    const isStop = exitCode !== 2 && exitCode !== NEEDS_ATTENTION;
    const resume = isStop ? this.#resumeCommand() : undefined;

    this.#display.stop();
    process.exitCode = exitCode;

    if (this.#words.includes("--json")) {
      const failure: Failure = { message, hint, exitCode, carryOn: resume };
      await printJson({ ...this.#soFar, runId: this.runId ?? null, ok: false, error: failure });
    } else if (this.#soFar && !isEmptySync(this.#soFar)) {
      const lines = describeWork(this.#soFar);
      if (lines.length > 0) await printText([...lines, ""]);
    }

    const howFar = isStop
      ? this.#unfinishedStages().map((stage) => describeStop(stage, resume !== undefined))
      : [];

    this.say([message, hint, ...howFar, resume && `To resume: ${resume}`].filter(Boolean).join("\n"));
    if (process.env.SQL2COSMOS_DEBUG && error instanceof Error) this.say(redact(error.stack ?? ""));
  }

  #onProgress(event: ProgressEvent): void {
    if (event.type === "run") this.runId = event.runId;
    if (event.type === "notice") this.say(event.message);

    if (event.type === "result") {
      this.#soFar = event.result;
      this.#display.stop();
    }

    if (event.type === "progress") {
      this.#progress.set(event.stage, event);
      this.#display.update(event);
    }
  }

  /** In a set there can be several. A sync passes through its stages again and again, and has totals of its own. */
  #unfinishedStages(): StageProgress[] {
    if (this.resumesByRepeating) return [];

    return [...this.#progress.values()].filter(
      (progress) => progress.documents > 0 && !this.#isOver(progress),
    );
  }

  /** The result alone cannot tell: a set's member may go without a stage, and a verify's own audit has no result. */
  #isOver({ stage, documents, totalDocuments = documents, saved }: StageProgress): boolean {
    if (this.#soFar && hasFinished(this.#soFar, stage)) return true;
    if (stage === "audit" && saved === totalDocuments) return true;

    return STAGES_AFTER[stage].some((later) => this.#progress.has(later));
  }

  /** The same command, pinned to its run, and without a `--restart` that has already had its effect. */
  #resumeCommand(): string | undefined {
    const words = this.#words;
    if (this.resumesByRepeating) return spell(words);

    if (!words.some((word) => RESUMABLE_COMMANDS.includes(word)) || words.includes("--direct"))
      return undefined;
    if (this.runId === undefined)
      return words.includes("run") || words.includes("extract") ? spell(words) : undefined;

    const isDropped = (word: string, index: number): boolean =>
      /^--(run|resume)(=|$)/.test(word) ||
      words[index - 1] === "--run" ||
      (word === "--restart" && this.#progress.has("load"));

    return spell([...words.filter((word, index) => !isDropped(word, index)), "--run", this.runId]);
  }
}

function hasFinished(result: Result, stage: StageName): boolean {
  if (result.pipelines) return Object.values(result.pipelines).every((member) => hasFinished(member, stage));

  const { extract, reconcile, notReconciled, audit, auditShard, load, verify, verifyShard } = result;
  const outcomes = {
    extract,
    reconcile: reconcile ?? notReconciled,
    audit: audit ?? auditShard,
    load,
    verify: verify ?? verifyShard,
  };

  return outcomes[stage] !== undefined;
}

/** Totals that are all 0 would only stand in the way of the error. */
function isEmptySync({ sync }: Result): boolean {
  return sync !== undefined && Object.values(sync).every((total) => total === 0);
}

function describeWork(result: Result): string[] {
  if (result.sync) return describeSyncTotals(result.sync);

  return result.pipelines ? describeSet(result) : describeStages(result);
}

function spell(words: readonly string[]): string {
  return ["sql2cosmos", ...words.map((word) => shellWord(redact(word)))].join(" ");
}
