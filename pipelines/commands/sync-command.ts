import type { GuardChoices } from "../../shared/guards.js";
import type { SyncProgress } from "../../shared/sync/sync-report.js";
import { sync } from "../library/sync/sync.js";
import type { ProgressEvent, Result } from "../library/types.js";
import type { MetricsServer } from "../metrics/serve-metrics.js";
import { printData, printText } from "../terminal/output.js";
import { describeCaughtUp, describeStopped, describeSyncStatus } from "../terminal/sync-summary.js";
import { defineCommand } from "./command.js";
import { flag, GUARD_FLAGS, guardChoicesOf, ONLY, PIPELINE, text } from "./flags.js";
import { limitHeapGrowth } from "./heap.js";
import type { Invocation } from "./invocation.js";
import { printListing } from "./json-output.js";

interface SyncArguments {
  readonly pipeline: string;
  readonly json?: boolean;
  readonly once?: boolean;
  readonly metrics?: string;
}

export const syncCommand = defineCommand({
  name: "sync",
  summary: "Keep the target equal to the source, until it is stopped",
  positionals: PIPELINE,
  flags: {
    ...ONLY,
    setup: {
      ...flag("Print the SQL that the database's owner must run, and change nothing."),
      conflicts: ["once", "status", "drop", "metrics"],
    },
    once: {
      ...flag("Apply all that was committed before now, and exit. It gives up after five tries."),
      conflicts: ["status", "drop"],
    },
    status: {
      ...flag("Show the position, the lag, the last full pass and the log that the server holds."),
      conflicts: ["drop", "metrics"],
    },
    drop: {
      ...flag(
        "Release what the server holds, and forget the position. Until then, PostgreSQL keeps its WAL.",
      ),
      conflicts: ["metrics"],
    },
    metrics: text(
      "Serve Prometheus metrics at `/metrics` on HOST:PORT, such as 127.0.0.1:9464, without a password.",
    ),
    ...GUARD_FLAGS,
  },
  examples: [
    ["sync orders.yaml --setup", "Print what the database needs"],
    ["sync orders.yaml --once", "Catch up before a cut-over"],
  ],

  async action(args, invocation) {
    const { pipeline, json } = args;
    const { syncDrop, syncSetup, syncStatus } = await import("../library/sync/manage.js");

    if (args.setup) {
      const sql = await syncSetup(pipeline, invocation.options);
      await (json ? printListing({ sql }) : printData(`${sql.trimEnd()}\n`));
    } else if (args.status) {
      const status = await syncStatus(pipeline, invocation.options);
      await (json ? printListing({ sync: status }) : printText(describeSyncStatus(status)));
    } else if (args.drop) {
      const message = await syncDrop(pipeline, invocation.options);
      await (json ? printListing({ message }) : printText([message]));
    } else {
      await runSync(args, guardChoicesOf(args), invocation);
    }
  },
});

async function runSync(args: SyncArguments, guards: GuardChoices, invocation: Invocation): Promise<void> {
  const { options } = invocation;
  const metrics = args.metrics === undefined ? undefined : await startMetrics(args.metrics, invocation);

  let isInFullPass = false;
  let soFar: Result | undefined;

  function onProgress(event: ProgressEvent | SyncProgress): void {
    if (event.type === "result") soFar = event.result;

    if (event.type !== "sync") {
      options.onProgress?.(event);
      return;
    }

    if (event.state !== "retrying") isInFullPass = event.state === "full-pass";
    metrics?.update(event);
    invocation.showSync(event);
  }

  invocation.resumesByRepeating = true;
  limitHeapGrowth();

  try {
    const result = await sync(args.pipeline, { ...options, ...guards, once: args.once, onProgress });

    await invocation.finishWith(result, args, (command) => describeCaughtUp(result, command));
  } catch (error) {
    // A signal is the only way for a continuous sync to end well.
    const isCleanStop = !args.once && options.signal?.aborted && error === options.signal.reason;
    if (!isCleanStop) throw error;

    const result = soFar ?? { runId: null, ok: true, seconds: process.uptime() };
    await invocation.finishWith(result, args, (command) => describeStopped(result, isInFullPass, command));
  } finally {
    metrics?.close();
  }
}

async function startMetrics(address: string, invocation: Invocation): Promise<MetricsServer> {
  const { serveMetrics } = await import("../metrics/serve-metrics.js");
  const server = await serveMetrics(address);

  invocation.say(`Serving metrics at ${server.url}`);
  return server;
}
