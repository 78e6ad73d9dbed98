import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { ORDERS, shellSetup, startPlayground } from "../demo/playground.js";
import { codeBlocksOf, fileShownIn } from "../support/manual.js";

/** White space is ignored, since a terminal gets indented JSON and a pipe does not. `…` stands for any text. */
function shows(output: string, shown: string) {
  const squeezed = (value: string) => value.replace(/\s/g, "");
  const pieces = squeezed(shown)
    .split("…")
    .map((piece) => piece.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&"));

  return new RegExp(`^${pieces.join(".*")}$`).test(squeezed(output));
}

it("tells output that a page shows from output that it does not", () => {
  expect(shows("a 1\nb 2\nc 3", "…\nb  2\n…")).toBe(true);
  expect(shows("a 1\nb 3\nc 3", "…\nb  2\n…")).toBe(false);
  expect(shows("a 1\nb 2", "a 1")).toBe(false);
});

describe.skipIf(process.platform === "win32")("in the sandbox", () => {
  let playground: Awaited<ReturnType<typeof startPlayground>>;

  beforeAll(async () => {
    playground = await startPlayground();
    writeFileSync(join(playground.folder, ".sandbox"), shellSetup(playground));
  });

  afterAll(() => playground.stop());

  /** Gives a line to bash as the reader would. It must exit 0, unless a comment says "exits N". */
  async function type(line: string) {
    const shell = spawn("bash", ["-o", "pipefail", "-c", `source ./.sandbox\n${line}`], {
      cwd: playground.folder,
      env: { ...process.env, SQL_CONNECTION: "The reader's own, which must not be used" },
      stdio: ["ignore", "pipe", "pipe"],
    });
    const [stdout, stderr, [code]] = await Promise.all([
      text(shell.stdout),
      text(shell.stderr),
      once(shell, "close"),
    ]);

    expect(code, `${line}\n${stdout}${stderr}`).toBe(Number(/# exits (\d+)/.exec(line)?.[1] ?? 0));

    return stdout;
  }

  it("the tutorial's commands print what it shows, and end in a signed-off container", async () => {
    let output = "";

    for (const block of codeBlocksOf("docs/tutorial.md")) {
      if (block.fileName) {
        writeFileSync(join(playground.folder, block.fileName), block.text);
      } else if (block.language === "sh") {
        output = "";
        for (const line of block.text.trim().split("\n")) output += await type(line);
      } else {
        expect(shows(output, block.text), `The page shows\n${block.text}\nbut it was\n${output}`).toBe(true);
      }
    }

    expect(readFileSync(join(playground.folder, "report.html"), "utf8")).toContain("Reconciled and verified");
    expect(playground.cosmos.documents("store", "orders")).toHaveLength(ORDERS);
    expect(playground.cosmos.documents("shop", "products")).toHaveLength(3000);
  }, 600_000);

  it("the file for Data Factory's two copies stores the details as an array", async () => {
    const file = "two-copies.yaml";
    writeFileSync(join(playground.folder, file), fileShownIn("docs/guides/data-factory.md", file));

    await type(`sql2cosmos run ${file}`);
    const orders: any[] = playground.cosmos.documents("store", "copied");

    expect(orders).toHaveLength(ORDERS);
    expect(orders.find(({ id }) => id === "6").OrderDetails).toEqual([
      { ProductID: 8, Quantity: 7 },
      { ProductID: 9, Quantity: 8 },
    ]);
  });
});
