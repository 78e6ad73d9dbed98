import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { serveMetrics } from "../../pipelines/metrics/serve-metrics.js";
import { ProgressDisplay } from "../../pipelines/terminal/progress.js";
import { RateWindow } from "../../pipelines/terminal/rate-window.js";
import { syncFacts } from "../../pipelines/terminal/sync-line.js";
import { UsageError } from "../../shared/errors.js";
import type { SyncProgress } from "../../shared/sync/sync-report.js";
import { startStandIn } from "../servers/cosmos.js";
import { type PostgresServer, startPostgres } from "../servers/postgres.js";
import { cli, startCli, writePipeline } from "../support/cli.js";
import { tempFolder } from "../support/folders.js";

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
    const line = new RateWindow(progress({ written: 5000 }), 0);

    for (let second = 1; second <= 30; second++) {
      const busySeconds = Math.max(0, second - 15);
      const totals = { written: 5000 + 200 * busySeconds, requestCharge: 1200 * busySeconds };

      line.add(progress({ ...totals, lagSeconds: 0.6 }), 1000 * second);
    }
    expect(syncFacts(line)).toEqual(["lag 0.6 s", "200/s", "1,200 RU/s", "8,000 written", "0 deleted"]);

    line.add(progress({ written: 8000, deleted: 600, requestCharge: 18_000 }), 330_000);
    expect(syncFacts(line)).toContain("2/s");

    line.add(progress({ state: "retrying", rejected: 2 }), 331_000);
    expect(syncFacts(line).slice(0, 2)).toEqual(["retrying after a fault", "2 rejected"]);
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

  it("is not logged before the first cycle of --once", () => {
    const write = vi.spyOn(process.stderr, "write").mockReturnValue(true);
    onTestFinished(() => write.mockRestore());

    const display = new ProgressDisplay();
    display.updateSync(progress(), { once: true });
    display.stop();

    expect(write).not.toHaveBeenCalled();
  });
});

describe("the sync command", () => {
  const WAIT_MILLIS = 30_000;
  let postgres: PostgresServer;

  beforeAll(async () => {
    postgres = await startPostgres();
  });

  afterAll(() => postgres.stop());

  async function startPipeline(name: string) {
    const cosmos = await startStandIn();
    onTestFinished(() => cosmos.stop());

    await postgres.execute(`
      CREATE TABLE ${name} (id text PRIMARY KEY, total int);
      INSERT INTO ${name} VALUES ('a', 1), ('b', 2), ('c', 3)`);

    const file = writePipeline(tempFolder(), {
      name,
      source: { type: "postgres", connection: postgres.connectionString, table: name },
      target: { type: "cosmos", connection: cosmos.connectionString, database: "shop", container: name },
      sync: { everySeconds: 0.1 },
    });

    const setUp = async () => postgres.execute((await cli(["sync", file, "--setup"])).stdout);

    function start(...flags: string[]) {
      const started = startCli(["sync", file, ...flags]);
      onTestFinished(() => void started.child.kill("SIGKILL"));

      let log = "";
      started.child.stderr.on("data", (text) => {
        log += text;
      });

      async function logged(pattern: RegExp) {
        await vi.waitFor(() => expect(log).toMatch(pattern), WAIT_MILLIS);
        return pattern.exec(log)![0];
      }

      return { ...started, logged };
    }

    return { file, setUp, start, standIn: cosmos.standIn };
  }

  it("follows a table until SIGTERM, and then catches up, tells its status and drops its slot", async () => {
    const { file, setUp, start, standIn } = await startPipeline("orders");

    const refused = await cli(["sync", file]);
    expect(refused).toMatchObject({ code: 2, stdout: "", stderr: expect.stringContaining("--setup") });

    await setUp();
    const { child, ended, logged } = start("--metrics", "127.0.0.1:0");

    const url = await logged(/http:\S+\/metrics/);
    await logged(/sync: lag/);
    await postgres.execute("UPDATE orders SET total = 9 WHERE id = 'a'");
    await vi.waitFor(
      async () => expect(await (await fetch(url)).text()).toContain("documents_written_total 4\n"),
      WAIT_MILLIS,
    );

    child.kill("SIGTERM");
    const stopped = await ended;
    expect(stopped.code).toBe(0);
    expect(stopped.stdout).toMatch(/written +4\n.*Stopped after/s);

    await postgres.execute("UPDATE orders SET total = 8 WHERE id = 'b'");
    const once = await cli(["sync", file, "--once", "--json"]);
    expect([once.code, once.json().sync]).toMatchObject([0, { read: 1, written: 1, fullPasses: 0 }]);
    expect(
      standIn
        .documents("shop", "orders")
        .map(({ total }) => total)
        .sort(),
    ).toEqual([3, 8, 9]);

    const status = await cli(["sync", file, "--status"]);
    expect(status.stdout).toMatch(/^Sync is not running\n.*last pass.*replication slot sql2cosmos_orders_/s);

    const dropped = await cli(["sync", file, "--drop"]);
    expect(dropped.stdout).toContain("Dropped the replication slot");
    expect(await postgres.execute("SELECT FROM pg_replication_slots WHERE slot_name ~ 'orders'")).toEqual([]);
  });

  it("takes a signal during --once for a stop, and exits 3 on a signal while a record is rejected", async () => {
    const { file, setUp, start, standIn } = await startPipeline("invoices");
    await setUp();

    const held = standIn.holdAfterWrites(1);
    const once = start("--once");
    await held;
    once.child.kill("SIGINT");
    await once.logged(/Stopping/);
    standIn.release();

    const stopped = await once.ended;
    expect(stopped.code).toBe(130);
    expect(stopped.stderr).toContain(`To resume: sql2cosmos sync ${file} --once\n`);

    const { child, ended, logged } = start("--json", "--metrics", "127.0.0.1:0");
    const url = await logged(/http:\S+\/metrics/);
    await logged(/sync: lag/);
    await postgres.execute("INSERT INTO invoices VALUES ('no/slash', 4)");
    await vi.waitFor(
      async () => expect(await (await fetch(url)).text()).toContain("rejected_records 1\n"),
      WAIT_MILLIS,
    );

    child.kill("SIGINT");
    const { code, json } = await ended;
    expect([code, json()]).toMatchObject([3, { ok: false, sync: { rejected: 1 } }]);
  });

  it("refuses two of its modes at once", async () => {
    const { code, stderr } = await cli(["sync", "orders.yaml", "--once", "--drop"]);

    expect([code, stderr]).toEqual([2, expect.stringContaining("mutually exclusive")]);
  });
});
