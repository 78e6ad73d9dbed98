import { expect, it } from "vitest";
import { KeyTable } from "../../../shared/spill/key-table.js";

it("numbers keys as they come, among so many that some share a hash", () => {
  const keys = Array.from({ length: 200_000 }, (_, number) => `é${Math.imul(number, 0x9e3779b1)}`);
  const table = new KeyTable();

  function add(key: string) {
    const bytes = Buffer.from(` ${key} `);
    return table.add(bytes, 1, bytes.length - 1);
  }

  for (const _round of ["new", "known"]) expect(keys.findIndex((key, index) => add(key) !== index)).toBe(-1);

  expect(table.size).toBe(keys.length);
  expect(table.keyAt(123_456)).toBe(keys[123_456]);
});
