import mssql from "mssql";
import { describe, expect, it, onTestFinished } from "vitest";
import { useDatabase } from "./server.js";

const db = useDatabase(`
  ALTER DATABASE CURRENT SET CHANGE_TRACKING = ON (CHANGE_RETENTION = 2 DAYS, AUTO_CLEANUP = ON);
  ALTER DATABASE CURRENT SET ALLOW_SNAPSHOT_ISOLATION ON;
  CREATE TABLE keyless (n int);
  CREATE TABLE parents (id int PRIMARY KEY, n int);
  CREATE TABLE children (id int PRIMARY KEY, parent int REFERENCES parents ON UPDATE CASCADE ON DELETE SET NULL);
  INSERT parents VALUES (1, 0), (2, 0), (3, 0), (4, 0);
  INSERT children VALUES (30, 3), (40, 4);
  ALTER TABLE parents ENABLE CHANGE_TRACKING;
  ALTER TABLE children ENABLE CHANGE_TRACKING`);

const version = async () => Number((await db.column("SELECT CHANGE_TRACKING_CURRENT_VERSION() AS v"))[0]);
const changes = (table: string, after: number) =>
  db.column(
    `SELECT CONCAT(id, SYS_CHANGE_OPERATION) AS c FROM CHANGETABLE(CHANGES ${table}, ${after}) AS t ORDER BY id`,
  );

async function otherConnection() {
  const config = mssql.ConnectionPool.parseConnectionString(db.server().connectionString);
  const pool = await new mssql.ConnectionPool(config).connect();
  const transaction = pool.transaction();

  onTestFinished(async () => {
    await transaction.rollback().catch(() => {});
    await pool.close();
  });
  return transaction;
}

describe("Change Tracking", () => {
  it("gives net changes, with a new key as a delete and an insert, and cascades", async () => {
    const before = await version();

    await db.rows(`
      BEGIN TRANSACTION;
      UPDATE parents SET n = 1 WHERE id = 1;
      DELETE parents WHERE id IN (2, 4);
      INSERT parents VALUES (2, 0), (5, 0), (6, 0);
      UPDATE parents SET n = 1 WHERE id = 5;
      DELETE parents WHERE id = 6;
      UPDATE parents SET id = 7 WHERE id = 3;
      COMMIT`);

    expect(await version()).toBe(before + 1);
    expect(await changes("parents", before)).toEqual(["1U", "2U", "3D", "4D", "5I", "6D", "7I"]);
    expect(await changes("children", before)).toEqual(["30U", "40U"]);
    expect(await db.column("SELECT parent FROM children ORDER BY id")).toEqual([7, null]);
  });

  it("gives a version at the commit, and none to a rollback or an untracked change", async () => {
    const before = await version();
    const early = await (await otherConnection()).begin();

    await early.request().batch("INSERT children VALUES (50, NULL)");
    await db.rows("BEGIN TRANSACTION; UPDATE parents SET n = 9; ROLLBACK; INSERT keyless VALUES (1)");
    await db.rows("UPDATE parents SET n = 2 WHERE id = 1");
    expect(await version()).toBe(before + 1);

    await early.commit();
    expect(await changes("children", before + 1)).toEqual(["50I"]);
  });

  it("hides later commits and cleanup from a snapshot, which cannot read a table that was altered since", async () => {
    const before = await version();
    await db.rows("UPDATE parents SET n = 3 WHERE id = 1");

    const snapshot = await (await otherConnection()).begin(mssql.ISOLATION_LEVEL.SNAPSHOT);
    const select = `SELECT id, CHANGE_TRACKING_CURRENT_VERSION() AS v FROM CHANGETABLE(CHANGES parents, ${before}) AS t`;
    const ask = async () => [...(await snapshot.request().query(select)).recordset];
    await ask();

    await db.rows("UPDATE parents SET n = 4");
    db.server().standIn?.expireChanges();
    expect(await ask()).toEqual([{ id: 1, v: String(before + 1) }]);

    await db.rows("ALTER TABLE parents ADD added int");
    await expect(ask()).rejects.toMatchObject({ number: 3961 });
  });

  it("moves the minimum to the current version at a truncate, without taking one", async () => {
    await db.rows("INSERT children VALUES (60, NULL)");
    const before = await version();
    await db.rows("TRUNCATE TABLE children");

    const minimums = await db.rows(`
      SELECT CHANGE_TRACKING_MIN_VALID_VERSION(OBJECT_ID('children')) AS a,
        CHANGE_TRACKING_MIN_VALID_VERSION(OBJECT_ID('keyless')) AS b`);

    expect(minimums).toEqual([[String(before), null]]);
    expect(await version()).toBe(before);
    expect(await changes("children", 0)).toEqual([]);
  });

  it.each([
    ["SELECT * FROM CHANGETABLE(CHANGES parents, 0)", 22104],
    ["SELECT * FROM CHANGETABLE(CHANGES keyless, 0) AS t", 22105],
    ["SELECT * FROM CHANGETABLE(CHANGES parents, 1 + 1) AS t", 102],
    ["SELECT n FROM CHANGETABLE(CHANGES parents, 0) AS t", 207],
    ["ALTER TABLE keyless ENABLE CHANGE_TRACKING", 4997],
    ["ALTER TABLE parents ENABLE CHANGE_TRACKING", 4996],
    ["ALTER TABLE keyless DISABLE CHANGE_TRACKING", 4998],
    ["TRUNCATE TABLE parents", 4712],
  ])("refuses %s", async (sql, number) => {
    expect(await db.errorOf(sql)).toBe(number);
  });
});
