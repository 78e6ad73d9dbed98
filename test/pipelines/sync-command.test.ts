import { describe, expect, it, onTestFinished, vi } from "vitest";
import { serveMetrics } from "../../pipelines/metrics/serve-metrics.js";
import { ProgressDisplay } from "../../pipelines/terminal/progress.js";
import { SyncLine } from "../../pipelines/terminal/sync-line.js";
import { UsageError } from "../../shared/errors.js";
import type { SyncProgress } from "../../shared/sync/sync-report.js";

const progress = (fields: Partial<SyncProgress> = {}): SyncProgress => ({
  type: "sync",
  state: "following",
  read: 0,
  written: 0,
  deleted: 0,
  rejected: 0,
  fullPasses: 1,
  lagSeconds: 0,
  requestCharge: 0,
  ...fields,
});

describe("the metrics", () => {
  async function serve() {
    const server = await serveMetrics("127.0.0.1:0");
    onTestFinished(() => server.close());

    const lines = async () => (await (await fetch(server.url)).text()).split("\n");
    return { server, lines };
  }

  it("give the latest totals, and no lag before there is one", async () => {
    const { server, lines } = await serve();

    server.update(progress({ state: "full-pass", written: 3 }));
    expect((await lines()).filter((line) => /^sql2cosmos_sync_(lag|held|last)/.test(line))).toEqual([]);

    server.update(progress({ written: 5, rejected: 1, lagSeconds: 0.25, heldBytes: 2048 }));
    expect(await lines()).toEqual(
      expect.arrayContaining([
        "# TYPE sql2cosmos_sync_documents_written_total counter",
        "sql2cosmos_sync_documents_written_total 5",
        "sql2cosmos_sync_rejected_records 1",
        "sql2cosmos_sync_lag_seconds 0.25",
        "sql2cosmos_sync_held_log_bytes 2048",
        'sql2cosmos_sync_state{state="following"} 1',
        'sql2cosmos_sync_state{state="full-pass"} 0',
      ]),
    );
    expect((await fetch(new URL("/", server.url))).status).toBe(404);
  });

  it.each(["9464", ":9464", "127.0.0.1", "127.0.0.1:70000", "http://127.0.0.1:9464"])(
    "are not served on %s",
    async (address) => {
      await expect(serveMetrics(address)).rejects.toThrow("--metrics needs HOST:PORT");
    },
  );

  it("name a port that is taken", async () => {
    const { server } = await serve();

    await expect(serveMetrics(new URL(server.url).host)).rejects.toThrow(UsageError);
  });
});

describe("the live line", () => {
  it("has the rate of the last ten seconds, or of the last cycle if that is longer", () => {
    const line = new SyncLine(progress({ written: 5000 }), 0);

    for (let second = 1; second <= 30; second++) {
      const busySeconds = Math.max(0, second - 15);
      const totals = { written: 5000 + 200 * busySeconds, requestCharge: 1200 * busySeconds };

      line.update(progress({ ...totals, lagSeconds: 0.6 }), 1000 * second);
    }
    expect(line.facts()).toEqual(["lag 0.6 s", "200/s", "1,200 RU/s", "8,000 written", "0 deleted"]);

    line.update(progress({ written: 8000, deleted: 600, requestCharge: 18_000 }), 330_000);
    expect(line.facts()).toContain("2/s");

    line.update(progress({ state: "retrying", rejected: 2 }), 331_000);
    expect(line.facts().slice(0, 2)).toEqual(["retrying after a fault", "2 rejected"]);
  });

  it("is logged once a minute without a terminal, and gives way to the stages of a full pass", () => {
    vi.useFakeTimers();
    const write = vi.spyOn(process.stderr, "write").mockReturnValue(true);
    onTestFinished(() => {
      write.mockRestore();
      vi.useRealTimers();
    });

    const display = new ProgressDisplay();

    for (const state of ["following", "full-pass"] as const) {
      display.updateSync(progress({ state }));
      display.update({ type: "progress", stage: "load", documents: 7 });
      vi.advanceTimersByTime(state === "following" ? 60_000 : 10_000);
    }
    display.stop();

    expect(write.mock.calls.map(([line]) => String(line).split("  ")[0])).toEqual([
      "sync: lag 0.0 s",
      "sync: lag 0.0 s",
      "load: 7 documents",
    ]);
  });
});
