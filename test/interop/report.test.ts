import { appendFileSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { type Browser, chromium, type Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { audit, load, verify } from "../../pipelines/index.js";
import { saveReconcile } from "../../shared/run/reconcile-record.js";
import { startStandIn } from "../servers/cosmos.js";
import { BALANCED, HIDDEN, READ, UNBALANCED } from "../support/reconciled.js";
import { stageLines } from "../support/stage-lines.js";

/** Pictures and prints of each page are left here, for a look at what no assertion sees. */
const PICTURES = fileURLToPath(new URL("../../.cache/report", import.meta.url));

const executablePath = [process.env.CHROMIUM, "/usr/bin/chromium", "/usr/bin/google-chrome"].find(
  (path) => path && existsSync(path),
);
if (!executablePath)
  console.warn("Skipped the report in a browser: install chromium, or set CHROMIUM to its path.");

const MARKUP = '</td><img src=x onerror="document.title=1"><b>';

function order(number: number) {
  return {
    id: `order-${number}`,
    customer: `customer-${Math.floor(60 / (1 + (number % 59)))}`,
    placed: "2024-03-01T08:00:00",
    ship: { city: "Köln", zip: number % 7 === 0 ? 50667 : "50667" },
    ...(number % 3 === 0 && { comment: number % 2 === 0 ? null : "Leave at the door" }),
    ...(number % 500 === 0 && { options: '{"gift":true}' }),
    details: Array.from({ length: Math.floor(400 / (1 + (number % 397))) }, (_, line) => ({
      line,
      price: 9.5,
    })),
  };
}

const ORDERS = Array.from({ length: 2500 }, (_, index) => order(index + 1));

describe.skipIf(!executablePath)("the report in Chromium", () => {
  let browser: Browser;

  beforeAll(async () => {
    browser = await chromium.launch({ executablePath });
  });

  afterAll(() => browser.close());

  async function stage(lines: (string | object)[], maxRejects = 0) {
    const cosmos = await startStandIn();
    onTestFinished(() => cosmos.stop());

    const account = { type: "cosmos", connection: cosmos.connectionString };
    const target = { ...account, database: "store", container: "orders", partitionKey: "/customer" };
    const sections = { name: "orders", target, maxRejects, staging: { partBytes: 300_000 } };

    return { cosmos, ...(await stageLines(lines, sections)) };
  }

  /** Opens the run's report, and checks what must hold for every one. */
  async function openReport({ pipeline, folder, cosmos }: Awaited<ReturnType<typeof stage>>, name: string) {
    const file = join(folder, "report.html");
    await audit(pipeline, { html: file });

    const page = await browser.newPage();
    const requests: string[] = [];
    const complaints: string[] = [];
    page.on("request", (request) => requests.push(request.url()));
    page.on("console", (message) => complaints.push(message.text()));

    await page.goto(pathToFileURL(file).href);
    await page.pdf({ path: join(PICTURES, `${name}.pdf`), format: "A4" });

    for (const width of [390, 1100]) {
      await page.setViewportSize({ width, height: 800 });
      await page.screenshot({ path: join(PICTURES, `${name}-${width}.png`), fullPage: true });
      expect(await page.evaluate("document.documentElement.scrollWidth")).toBe(width);
    }

    expect(requests).toEqual([pathToFileURL(file).href]);
    expect(complaints).toEqual([]);
    expect(await page.locator("script, img, link, iframe, a").count()).toBe(0);
    expect(await page.content()).not.toContain(cosmos.key);

    return page;
  }

  function sectionOf(page: Page, name: string) {
    return page.locator("section", { has: page.getByRole("heading", { name, exact: true }) });
  }

  test("a run that was loaded and verified", async () => {
    const staged = await stage(ORDERS);
    await load(staged.pipeline);
    await verify(staged.pipeline);

    const page = await openReport(staged, "verified");

    expect(await page.locator(".verdict h2").innerText()).toBe("Target verified, source not reconciled");
    expect(await page.locator(".sum").innerText()).toBe(
      "2,500 read = 2,500 written + 0 unchanged + 0 rejected",
    );
    expect(await sectionOf(page, "Estimate").innerText()).toContain("Basis: 5.5 RU");
    expect(await sectionOf(page, "Partitions").innerText()).toContain("of the 20.0 GB");
    expect(await sectionOf(page, "Array lengths").innerText()).toMatch(/details\s+1\s+[\d.]+\s+400/);

    const parts = await sectionOf(page, "Parts").innerText();
    for (const { sha256 } of staged.run.manifest.parts) expect(parts).toContain(sha256);

    const [track, bar] = await page.locator("tr", { hasText: "comment" }).locator("rect").all();
    expect((await bar!.boundingBox())!.width / (await track!.boundingBox())!.width).toBeCloseTo(1 / 3, 2);

    const counts = await page.locator(".histogram text:not(.axis)").allTextContents();
    expect(counts.reduce((sum, count) => sum + Number(count.replace(",", "")), 0)).toBe(ORDERS.length);
  });

  test.each([
    ["signed-off", "Reconciled and verified", BALANCED, []],
    [
      "unbalanced",
      "The run does not balance with the source",
      { ...UNBALANCED, restrictions: [HIDDEN] },
      ["2", "1", "differs"],
    ],
  ])("a run from a database: %s", async (name, headline, reconcile, marks) => {
    const staged = await stage(ORDERS);
    await load(staged.pipeline);
    await verify(staged.pipeline);

    const header = staged.run.store.describe("run.json");
    writeFileSync(
      header,
      JSON.stringify({ ...JSON.parse(readFileSync(header, "utf8")), sourceType: "postgres", read: READ }),
    );
    await saveReconcile(staged.run, reconcile);

    const page = await openReport(staged, name);

    expect(await page.locator(".verdict h2").innerText()).toBe(headline);
    expect(await sectionOf(page, "What was read").innerText()).toContain(READ.login);
    expect(await sectionOf(page, "Source against run").locator("mark").allInnerTexts()).toEqual(marks);

    // On a phone, each count stands at the right edge, and none beyond it.
    await page.setViewportSize({ width: 390, height: 800 });

    for (const cell of await sectionOf(page, "Source against run").locator("td").all()) {
      const { x, width } = (await cell.boundingBox())!;
      expect(x + width).toBe(370);
    }
  });

  test("findings and differences, with markup in the data", async () => {
    const odd = [
      { ...order(1), id: MARKUP, [MARKUP]: 1 },
      order(2),
      order(3),
      '{"id":"cut',
      { id: "x".repeat(900) },
    ];
    const staged = await stage([...ORDERS, ...odd], 5);
    await load(staged.pipeline);

    staged.cosmos.standIn.remove("store", "orders", "order-7");
    staged.cosmos.standIn.plant("store", "orders", { ...order(8), placed: MARKUP });
    await verify(staged.pipeline, { extra: true });

    const page = await openReport(staged, "differs");

    expect(await page.locator(".verdict").innerText()).toContain(
      "Verify found 1 missing, 1 different, as of",
    );
    expect(await page.locator(".sum").innerText()).toBe(
      "2,505 read = 2,500 written + 0 unchanged + 5 rejected",
    );
    expect(await sectionOf(page, "Findings").innerText()).toContain(MARKUP);
    expect(await sectionOf(page, "Fields").innerText()).toContain(MARKUP);
    expect(await sectionOf(page, "Run against target").innerText()).toContain("<img src=x");
    expect(await sectionOf(page, "Suggestions").innerText()).toContain("options holds JSON text");
  });

  test("a run with a part that was edited", async () => {
    const staged = await stage(ORDERS.slice(0, 3));
    appendFileSync(staged.run.store.describe(staged.run.manifest.parts[0]!.name), " ");

    const page = await openReport(staged, "damaged");

    expect(await page.locator(".verdict h2").innerText()).toBe("The run is damaged");
    expect(await sectionOf(page, "Parts").locator(".tag").innerText()).toBe("damaged");
  });
});
