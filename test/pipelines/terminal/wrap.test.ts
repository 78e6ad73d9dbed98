import { spawnSync } from "node:child_process";
import stringWidth from "string-width";
import { describe, expect, it } from "vitest";
import { wrapFor } from "../../../pipelines/terminal/wrap.js";
import { shellWord } from "../../../shared/shell-word.js";
import { COMMAND } from "../../support/cli.js";
import { tempFolder } from "../../support/folders.js";

const wrapped = (text: string, columns: number) => wrapFor({ isTTY: true, columns }, text).split("\n");

describe("wrapping", () => {
  it("breaks at spaces, and keeps the indent", () => {
    expect(wrapped("  one two three four\n\n- five six seven", 12)).toEqual([
      "  one two",
      "  three four",
      "",
      "- five six",
      "  seven",
    ]);
  });

  it("counts a wide character as two columns, and an accent as none", () => {
    expect(wrapped("注文 明細 顧客", 10)).toEqual(["注文 明細", "顧客"]);
    expect(wrapped("e\u0301e\u0301 e\u0301e\u0301", 5)).toHaveLength(1);
  });

  it("leaves text for a pipe as it is", () => {
    expect(wrapFor({ isTTY: false, columns: 5 }, "one two three")).toBe("one two three");
  });

  it("wraps the sentence of a failed check beside its labels", () => {
    expect(wrapped("FAILED  source   Could not connect to the server.", 36)).toEqual([
      "FAILED  source   Could not connect",
      "                 to the server.",
    ]);
  });

  it.each(["a  5,000  5,000  0 and more", '{"id":"1","note":"a long note with spaces"}'])(
    "leaves a row or a document whole: %s",
    (line) => {
      expect(wrapped(line, 10)).toEqual([line]);
    },
  );

  it.each([
    "sql2cosmos run 'My orders. All.yaml' --only a,b --run 2026-01",
    "sql2cosmos verify orders --fix",
    "sql2cosmos init --table dbo.Orders > orders.yaml",
    "GRANT SELECT ON [Sales].[Order Details] TO [reader];",
    "ALTER TABLE orders REPLICA IDENTITY FULL",
    "cat --rejected",
    "run --from FILE",
    "/data/My Big Exports/all orders.csv",
    String.raw`C:\Users\Data Team\orders.yaml`,
    "https://example.test/a/very/long/path?with=query",
    '"Order Details"',
    '{"a": [1, 2], "b": "c d"}',
  ])("never breaks %s", (whole) => {
    expect(wrapped(`Try this now: ${whole}. Then go on.`, 8)).toEqual([
      "Try this",
      "now:",
      `${whole}.`,
      "Then go",
      "on.",
    ]);
  });

  it("breaks again after the comma that ends a statement", () => {
    expect(wrapped("ALTER SYSTEM SET wal_level = logical, and restart it.", 20)).toEqual([
      "ALTER SYSTEM SET wal_level = logical,",
      "and restart it.",
    ]);
  });

  it("breaks a sentence that only names the program or a statement, or has an apostrophe", () => {
    const text = "The run's SELECT has no key, and sql2cosmos does not read the table's rows twice.";
    const lines = wrapped(text, 20);

    expect(lines.join(" ")).toBe(text);
    expect(lines.filter((line) => line.length > 20)).toEqual([]);
  });
});

// Node cannot open a pseudo-terminal by itself, and only Linux's script takes these flags.
const hasScript = process.platform === "linux" && spawnSync("script", ["--version"]).status === 0;

describe.skipIf(!hasScript)("on a pseudo-terminal of 50 columns", () => {
  function linesOf(...words: string[]) {
    const command = `stty cols 50; ${[process.execPath, COMMAND, ...words].map(shellWord).join(" ")}`;
    const options = { cwd: tempFolder(), encoding: "utf8" } as const;

    return spawnSync("script", ["--quiet", "--command", command, "/dev/null"], options).stdout.split("\r\n");
  }

  it.each([
    [["load", "--help"], "--shard"],
    [["run", "a.yaml", "--first-unknown", "--second-unknown", "--third-unknown"], "Unknown"],
  ])("%s fits", (words, expected) => {
    const lines = linesOf(...words);

    expect(lines.join(" ")).toContain(expected);
    expect(lines.filter((line) => stringWidth(line) > 50 && !line.startsWith("sql2cosmos "))).toEqual([]);
  });
});
