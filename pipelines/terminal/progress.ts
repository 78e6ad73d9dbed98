import cliProgress from "cli-progress";
import type { StageProgress } from "../../shared/context.js";
import type { SyncProgress } from "../../shared/sync/sync-report.js";
import { formatDuration, formatNumber } from "../../shared/wording.js";
import { SyncLine } from "./sync-line.js";
import { printable } from "./text.js";

const PLAIN_LINE_MILLIS = 10_000;
/** A sync runs for weeks. */
const PLAIN_SYNC_LINE_MILLIS = 60_000;
const SAMPLE_MILLIS = 500;
const STAGE_HOLD_MILLIS = 1000;
const SAMPLES_KEPT = 20;
const BAR_WIDTH = 20;

interface Sample {
  readonly at: number;
  readonly progress: StageProgress;
}

/** On a terminal, a bar; elsewhere, a plain line now and then. Both go to standard error. */
export class ProgressDisplay {
  #latest: StageProgress | undefined;
  #latestAt = 0;
  #samples: Sample[] = [];
  #sync: SyncLine | undefined;
  #bar: cliProgress.SingleBar | undefined;
  #timer: NodeJS.Timeout | undefined;

  update(progress: StageProgress): void {
    // The stages of a sync's cycle pass too quickly to be read.
    if (this.#sync) return;

    const at = performance.now();

    if (progress.stage !== this.#latest?.stage) {
      // The members of a set are in different stages at once. The display stays with one for as long as it moves.
      if (this.#latest && at - this.#latestAt < STAGE_HOLD_MILLIS) return;
      this.#samples = [];
    }

    this.#latest = progress;
    this.#latestAt = at;

    if (at - (this.#samples.at(-1)?.at ?? -SAMPLE_MILLIS) >= SAMPLE_MILLIS) {
      this.#samples = [...this.#samples.slice(-SAMPLES_KEPT), { at, progress }];
    }

    this.#show();
  }

  /** A full pass shows its stages instead. */
  updateSync(progress: SyncProgress): void {
    if (progress.state === "full-pass") {
      if (this.#sync) this.stop();
    } else if (this.#sync) {
      this.#sync.update(progress);
    } else {
      this.stop();
      this.#sync = new SyncLine(progress);

      if (process.stderr.isTTY) this.#show();
      else this.say(this.#describe(false));
    }
  }

  /** Prints a line above the bar. */
  say(message: string): void {
    this.#hide();
    process.stderr.write(`${printable(message)}\n`);
    if (this.#latest || this.#sync) this.#show();
  }

  stop(): void {
    this.#hide();
    clearInterval(this.#timer);
    this.#timer = undefined;
    this.#latest = undefined;
    this.#sync = undefined;
    this.#samples = [];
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
    if (this.#sync) return lineOf("sync", this.#sync.facts(), withBar);
    if (!this.#latest) return "";

    const { stage, documents, totalDocuments: total } = this.#latest;
    const amount = total
      ? `${formatNumber(documents)}/${formatNumber(total)}`
      : `${formatNumber(documents)} documents`;

    return lineOf(
      stage,
      [amount, ...this.#rates(this.#latest)],
      withBar,
      total ? documents / total : undefined,
    );
  }

  /** Over the last ten seconds or so, so that work from an earlier attempt does not count as speed. */
  #rates({ documents, totalDocuments, requestCharge }: StageProgress): string[] {
    const [oldest] = this.#samples;
    const seconds = oldest ? (performance.now() - oldest.at) / 1000 : 0;
    if (!oldest || seconds < 0.5) return [];

    const rate = (documents - oldest.progress.documents) / seconds;
    const rates = [`${formatNumber(rate)}/s`];

    if (requestCharge)
      rates.push(`${formatNumber((requestCharge - (oldest.progress.requestCharge ?? 0)) / seconds)} RU/s`);
    if (totalDocuments && rate > 0) rates.push(`${formatDuration((totalDocuments - documents) / rate)} left`);

    return rates;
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
