import cliProgress from "cli-progress";
import type { StageProgress } from "../../shared/context.js";
import type { SyncProgress } from "../../shared/sync/sync-report.js";
import { RateWindow } from "./rate-window.js";
import { stageFacts } from "./stage-line.js";
import { syncFacts } from "./sync-line.js";
import { printable } from "./text.js";
import { wrapFor } from "./wrap.js";

const PLAIN_LINE_MILLIS = 10_000;
/** A sync runs for weeks. */
const PLAIN_SYNC_LINE_MILLIS = 60_000;
const STAGE_HOLD_MILLIS = 1000;
const BAR_WIDTH = 20;

/** On a terminal, a bar; elsewhere, a plain line now and then. Both go to standard error. */
export class ProgressDisplay {
  #stage: RateWindow<StageProgress> | undefined;
  #sync: RateWindow<SyncProgress> | undefined;
  #bar: cliProgress.SingleBar | undefined;
  #timer: NodeJS.Timeout | undefined;

  update(progress: StageProgress): void {
    // The stages of a sync's cycle pass too quickly to be read.
    if (this.#sync) return;

    const at = performance.now();

    if (progress.stage === this.#stage?.latest.stage) {
      this.#stage.add(progress, at);
    } else if (!this.#stage || at - this.#stage.latestAt >= STAGE_HOLD_MILLIS) {
      // The members of a set are in different stages at once. The display stays with one for as long as it moves.
      this.#stage = new RateWindow(progress, at);
    }

    this.#show();
  }

  /** A full pass shows its stages instead. A sync that goes on says so at once, since its next line is a minute away. */
  updateSync(progress: SyncProgress, { once = false } = {}): void {
    if (progress.state === "full-pass") {
      if (this.#sync) this.stop();
    } else if (this.#sync) {
      this.#sync.add(progress, performance.now());
    } else {
      this.stop();
      this.#sync = new RateWindow(progress, performance.now());

      if (process.stderr.isTTY || once) this.#show();
      else this.say(this.#describe(false));
    }
  }

  /** Prints a line above the bar. */
  say(message: string): void {
    this.#hide();
    process.stderr.write(`${wrapFor(process.stderr, printable(message))}\n`);
    if (this.#stage || this.#sync) this.#show();
  }

  stop(): void {
    this.#hide();
    clearInterval(this.#timer);
    this.#timer = undefined;
    this.#stage = undefined;
    this.#sync = undefined;
  }

  #show(): void {
    if (!process.stderr.isTTY) {
      const millis = this.#sync ? PLAIN_SYNC_LINE_MILLIS : PLAIN_LINE_MILLIS;

      this.#timer ??= setInterval(() => this.say(this.#describe(false)), millis).unref();
    } else if (!this.#bar) {
      const format = (): string => this.#describe(true);

      this.#bar = new cliProgress.SingleBar({ format, fps: 5, clearOnComplete: true, linewrap: true });
      this.#bar.start(1, 0);
    }
  }

  #hide(): void {
    this.#bar?.stop();
    this.#bar = undefined;
  }

  #describe(withBar: boolean): string {
    if (this.#sync) return lineOf("sync", syncFacts(this.#sync), withBar);
    if (!this.#stage) return "";

    const { stage, documents, totalDocuments: total } = this.#stage.latest;

    return lineOf(
      stage,
      stageFacts(this.#stage, performance.now()),
      withBar,
      total ? documents / total : undefined,
    );
  }
}

/** `done` is the share of the bar to fill, when that is known. */
function lineOf(title: string, pieces: string[], withBar: boolean, done?: number): string {
  if (!withBar) return `${title}: ${pieces.join("  ")}`;

  // A line that wraps cannot be drawn over.
  const label = `${title} `.padEnd(8);
  const columns = (process.stderr.columns || 80) - 1;
  while (pieces.length > 1 && pieces.join("  ").length + label.length > columns) pieces.pop();

  const facts = pieces.join("  ");
  const room = Math.max(0, Math.min(BAR_WIDTH, columns - facts.length - label.length - 1));
  const width = done === undefined ? 0 : room;
  const filled = Math.round(width * Math.min(1, done ?? 0));
  const bar = width > 0 ? `${"█".repeat(filled)}${"░".repeat(width - filled)} ` : "";

  return `${label}${bar}${facts}`.slice(0, columns);
}
