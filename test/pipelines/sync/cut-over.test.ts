import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { audit, extract, reconcile, sync, verify } from "../../../pipelines/index.js";
import { syncDrop, syncSetup, syncStatus } from "../../../pipelines/library/sync/manage.js";
import { describeSetVerdict } from "../../../pipelines/terminal/set-summary.js";
import { describeVerdict } from "../../../pipelines/terminal/verdict.js";
import { startStandIn } from "../../servers/cosmos.js";
import { tempFolder } from "../../support/folders.js";
import { type LiveDatabase, livePostgres, liveSqlServer } from "../../sync/live-databases.js";

const TABLES = `
  DROP TABLE IF EXISTS chapters;
  DROP TABLE IF EXISTS books;
  DROP TABLE IF EXISTS visits;

  CREATE TABLE books (id int PRIMARY KEY, title varchar(20), shelf varchar(20));
  CREATE TABLE chapters (id int PRIMARY KEY, book_id int REFERENCES books, heading varchar(20));
  CREATE TABLE visits (id int PRIMARY KEY, name varchar(20));
  INSERT INTO books VALUES (1, 'one', 'a'), (2, 'two', 'a'), (3, 'three', 'a');
  INSERT INTO chapters VALUES (10, 1, 'start');
  INSERT INTO visits VALUES (1, 'first')`;

const BOOKS = { table: "books", exclude: ["shelf"], embed: { chapters: { table: "chapters" } } };

const SET = {
  books: { source: BOOKS, target: { container: "books" } },
  visits: { source: { table: "visits" }, target: { container: "visits" } },
};

describe.each([
  ["PostgreSQL", livePostgres],
  ["SQL Server", liveSqlServer],
])("reconcile after a sync of %s", (_, start) => {
  let database: LiveDatabase;

  beforeAll(async () => {
    database = await start();
  });

  afterAll(() => database.stop());

  async function startLibrary(pipelines?: object, only?: string[]) {
    const folder = tempFolder();
    const file = join(folder, "lib.yaml");
    const cosmos = await startStandIn();
    onTestFinished(() => cosmos.stop());

    const source = { type: database.type, connection: database.connectionString };
    const target = {
      type: "cosmos",
      connection: cosmos.connectionString,
      database: "lib",
      partitionKey: "/id",
    };
    const sections = pipelines
      ? { source, target, pipelines }
      : { source: { ...source, ...BOOKS }, target: { ...target, container: "books" } };

    writeFileSync(file, JSON.stringify({ name: "lib", staging: { folder }, ...sections }));
    await database.execute(TABLES);
    await database.execute(await syncSetup(file, { only }));
    onTestFinished(async () => void (await syncDrop(file, { only })));

    return {
      file,
      once: (options = {}) => sync(file, { once: true, only, ...options }),
      reason: async (options = {}) => (await reconcile(file, options)).reconcile!.behindSync?.reason,

      async report() {
        const html = join(folder, "report.html");

        await verify(file, { extra: true });
        await audit(file, { html });
        return readFileSync(html, "utf8");
      },
    };
  }

  it("does not balance while changed text is unsent, and leaves that change for sync", async () => {
    const { file, once, report } = await startLibrary();
    await once();
    const { position } = await syncStatus(file);

    await database.execute("UPDATE books SET title = 'new' WHERE id = 1");
    const result = await reconcile(file);
    const command = `sql2cosmos sync ${file} --once`;
    const reason = "The source has a change that sync has not sent.";

    expect(result).toMatchObject({
      ok: false,
      reconcile: { balanced: false, behindSync: { reason, command } },
    });
    expect(describeVerdict(result, () => "")).toContain(`${reason} To catch up: ${command}`);

    const page = await report();
    expect(page).not.toContain("Reconciled and verified");
    expect(page).toContain(reason);

    expect((await syncStatus(file)).position).toBe(position);
    expect((await once()).sync).toMatchObject({ written: 1, fullPasses: 0 });
    expect((await reconcile(file)).ok).toBe(true);
    expect(await report()).toContain("Reconciled and verified");
  });

  it("counts only a change that alters a document, and only against sync's own run", async () => {
    const { file, once, reason } = await startLibrary();
    await once();

    await database.execute("UPDATE books SET shelf = 'b'; UPDATE visits SET name = 'second'");
    expect((await reconcile(file)).ok).toBe(true);

    await database.execute("UPDATE chapters SET heading = 'end'");
    expect(await reason()).toMatch("has not sent");

    await once();
    await database.execute("DELETE FROM books WHERE id = 3");
    expect(await reason()).toMatch("has not sent");

    await extract(file);
    expect((await reconcile(file)).ok).toBe(true);
  });

  it("does not balance after a cycle or pass that stopped, or when the log is lost", async () => {
    const { file, once, reason } = await startLibrary();
    const stop = new AbortController();
    const onProgress = (event) => event.type === "progress" && event.stage === "load" && stop.abort();

    await expect(once({ signal: stop.signal, onProgress })).rejects.toThrow();
    expect(await reason()).toBe("sync stopped partway through a full pass.");
    await once();

    await database.execute("DELETE FROM books WHERE id > 1");
    await expect(once()).rejects.toThrow("maxDeletePercent");
    expect(await reason()).toBe("sync stopped partway through a cycle.");
    await once({ allow: ["shrink"] });

    await database.execute("UPDATE books SET title = 'lost'");
    await database.loseLog();
    expect(await reason()).toMatch(/cannot tell.*(slot is gone|have expired)/);

    await once();
    expect((await reconcile(file)).ok).toBe(true);
  });

  it.each([[undefined], [["books"]]])(
    "holds back the synced pipelines of a set, with only: %j",
    async (only) => {
      const { file, once } = await startLibrary(SET, only);
      await once();
      await database.execute("UPDATE books SET title = 'new' WHERE id = 1");

      const result = await reconcile(file, { only: ["books"] });
      const command = `sql2cosmos sync ${file} ${only ? "--only books " : ""}--once`;

      expect(result).toMatchObject({ ok: false, reconcile: { balanced: false, behindSync: { command } } });
      expect(describeSetVerdict(result, () => "", ["books"]).join("\n")).toContain(command);

      await once();
      expect((await reconcile(file, { only })).ok).toBe(true);
    },
  );
});
