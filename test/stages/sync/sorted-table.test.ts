import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { DamagedFileError } from "../../../shared/run/stored-file.js";
import { FolderStore } from "../../../shared/storage/folder-store.js";
import { SegmentFiles } from "../../../stages/sync/table/segment-files.js";
import { SortedTable } from "../../../stages/sync/table/sorted-table.js";
import { seededRandom } from "../../servers/seeded-random.js";
import { tempFolder } from "../../support/folders.js";

class CountingStore extends FolderStore {
  bytesRead = 0;

  override readRange(path: string, offset: number, length: number) {
    this.bytesRead += length;
    return super.readRange(path, offset, length);
  }
}

function filesIn(store: FolderStore) {
  return new SegmentFiles({ id: "sync", store }, "index", new AbortController().signal);
}

it.each([1, 2, 3])(
  "holds what a Map holds, through flushes, merges and reopening (seed %i)",
  async (seed) => {
    const random = seededRandom(seed);
    const below = (limit: number) => Math.floor(random() * limit);
    const randomKey = (most: number) =>
      Array.from({ length: below(most) }, () => [..."ab\t\n😀\uffff"][below(6)]).join("");

    const folder = tempFolder();
    const files = filesIn(new FolderStore(folder));
    const model = new Map<string, string>();
    let table = new SortedTable(files);

    for (let round = 0; round < 40; round++) {
      for (let change = below(round % 10 === 0 ? 4000 : 100); change > 0; change--) {
        const key = randomKey(7) + (below(200) === 0 ? "k".repeat(9000) : "");
        const value = below(4) === 0 ? null : "v".repeat(below(300));

        table.put(key, value);
        if (value === null) model.delete(key);
        else model.set(key, value);
      }

      if (below(3) > 0) {
        const segments = await table.flush();

        await files.removeAllBut(segments);
        table = new SortedTable(files, JSON.parse(JSON.stringify(segments)));
        expect(segments.length).toBeLessThan(15);
      }

      const prefixes = Array.from({ length: below(20) }, () => randomKey(6) || "b");
      const wanted = [...model.keys()]
        .filter((key) => prefixes.some((prefix) => key.startsWith(prefix)))
        .sort();

      expect(await table.find(prefixes)).toEqual(wanted.map((key) => [key, model.get(key)]));
    }

    await table.compact();
    await files.removeAllBut(await table.flush());

    expect(new Map(await table.find([""]))).toEqual(model);
    expect(readdirSync(join(folder, "index"))).toHaveLength(1);
  },
);

async function largeTable(store: FolderStore) {
  const table = new SortedTable(filesIn(store));

  for (let number = 0; number < 50_000; number++) table.put(`key ${number} `, "x".repeat(100));
  return table.flush();
}

it("reads a few blocks to find a key", async () => {
  const store = new CountingStore(tempFolder());
  const segments = await largeTable(store);

  expect(await new SortedTable(filesIn(store), segments).find(["key 31234 "])).toHaveLength(1);
  expect(store.bytesRead).toBeLessThan(segments[0]!.bytes / 200);
});

it("notices a changed byte", async () => {
  const folder = tempFolder();
  const store = new FolderStore(folder);
  const segments = await largeTable(store);
  const file = join(folder, "index", segments[0]!.name);

  writeFileSync(file, readFileSync(file, "utf8").replace("key 31234 ", "key 31235 "));

  await expect(new SortedTable(filesIn(store), segments).find(["key 31234 "])).rejects.toThrow(
    DamagedFileError,
  );
});
