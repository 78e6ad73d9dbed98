import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished } from "vitest";
import { init, preview, run } from "../../../../pipelines/index.js";
import { startStandIn } from "../../../servers/cosmos.js";
import { tempFolder } from "../../../support/folders.js";
import { noticeCollector, useDatabases } from "./databases.js";
import { SHOP } from "./shop.js";

const visits = Array.from({ length: 150 }, (_, index) => `(${index}, 'ann')`);

const { servers } = useDatabases(`${SHOP}
  CREATE TABLE visits (nr bigint PRIMARY KEY, customer varchar(5) REFERENCES customers (code));
  INSERT INTO visits VALUES ${visits}, (638000000000000123, 'bob');

  CREATE TABLE hens (hen int PRIMARY KEY, egg int);
  CREATE TABLE eggs (egg int PRIMARY KEY, hen int UNIQUE REFERENCES hens (hen));
  INSERT INTO hens VALUES (1, 5);
  INSERT INTO eggs VALUES (5, 1);
  ALTER TABLE hens ADD FOREIGN KEY (egg) REFERENCES eggs (egg);

  CREATE TABLE "odd: #.\${X}" ("a{b}" varchar(9), "null" char(4), id int, ttl int, PRIMARY KEY ("a{b}", "null"));
  INSERT INTO "odd: #.\${X}" VALUES ('2024/17', 'a#', 7, 60)`);

function saved(text: string) {
  const file = join(tempFolder(), "pipeline.yaml");
  writeFileSync(file, text);

  return file;
}

describe.each(["sqlserver", "postgres"] as const)("on %s", (type) => {
  const env = () => ({ SQL_CONNECTION: servers[type].connectionString });
  const draft = (table: string) => init({ type, table, env: env() });

  /** Runs the draft as it is, and gives what arrived. */
  async function loaded(table: string) {
    const cosmos = await startStandIn();
    onTestFinished(() => cosmos.stop());

    const text = await draft(table);
    const { notices, onProgress } = noticeCollector();
    const result = await run(saved(text), {
      env: { ...env(), COSMOS_CONNECTION: cosmos.connectionString },
      onProgress,
    });
    const [database, container] = ["database", "container"].map(
      (key) => text.match(`${key}: "?([\\w-]+)`)![1]!,
    );

    expect(result.ok).toBe(true);
    expect(notices.join()).not.toContain("a foreign key joins");
    return cosmos.standIn.documents(database!, container!) as any[];
  }

  it("embeds children, offers lookups, and flags what may go wrong", async () => {
    const text = (await draft("customers")).replace(/\b(dbo|public)\./g, "");

    expect(text).toContain(
      [
        "    orders:",
        "      table: orders",
        "      embed:",
        "        lines:",
        "          table: lines",
        "          # embed:",
        "          #   products: { table: products, one: true }",
        "        # sellerStaff: { table: staff, on: { nr: seller }, one: true }",
      ].join("\n"),
    );
    expect(text).toMatch(/table: visits\n +# Looks unbounded: one parent has 150 rows/);
    expect(text).toContain("# May be lossy (over 15 digits): nr");
    expect(await draft("lines")).toContain("If most queries name one nr, take /nr.");
  });

  it("gives a file that runs as it is, and loses no digit", async () => {
    const [ann, bob] = await loaded("customers");

    expect(ann.orders[0].lines).toHaveLength(2);
    expect(bob.visits).toEqual([{ nr: "638000000000000123", customer: "bob" }]);
  });

  it("survives cycles, and two keys to one table", async () => {
    const [eva, finn, , hal] = await loaded("staff");

    expect(await loaded("hens")).toEqual([{ id: "1", hen: 1, egg: 5, eggsByHen: { egg: 5, hen: 1 } }]);
    expect(eva.ordersBySeller.map((order) => order.nr)).toEqual([10, 13]);
    expect(finn.ordersByPacker.map((order) => order.nr)).toEqual([10]);
    expect(await draft("staff")).toMatch(/# +lines: \{ table: \w+\.lines \} # embedded elsewhere/);
    expect(hal.mentorsMentor.map((mentor) => mentor.name)).toEqual(["Eva", "Gus"]);
  });

  it("copes with odd names and keys, and with columns that Cosmos DB would misread", async () => {
    expect(await loaded('"odd: #.${X}"')).toEqual([
      { id: "2024~2F17:a~23", sourceAB: "2024/17", null: "a#  ", sourceId: 7, sourceTtl: 60 },
    ]);
  });

  it.each(["customers", "staff", "hens"])("offers only what works, for %s", async (table) => {
    const text = await draft(table);
    const uncommented = text.replace(/^( +)# ( *\w+:( \{.*| \d+)?)$/gm, "$1$2");

    expect(await preview(saved(uncommented), { env: env(), limit: 1 })).toHaveLength(1);
  });

  it("names a table that is unknown or has no key", async () => {
    await expect(draft("custmers")).rejects.toThrow(/Did you mean "\w+\.customers"/);
    await expect(draft("notes")).rejects.toThrow("has no primary key");
  });
});
