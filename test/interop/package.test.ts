// The package as users get it: installed outside the checkout, with whatever versions its ranges allow.

import { execFile } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, it } from "vitest";
import { ORDERS, startPlayground } from "../demo/playground.js";
import { tempFolder } from "../support/folders.js";

const CHECKOUT = fileURLToPath(new URL("../..", import.meta.url));
const AZURE_PACKAGES = ["@azure/cosmos", "@azure/storage-blob", "@azure/identity"];

let playground;

beforeAll(async () => {
  playground = await startPlayground();
});

afterAll(() => playground.stop());

async function sh(cwd: string, words: string[], node = process.execPath) {
  const env = { ...process.env, ...playground.variables, PATH: dirname(node) + delimiter + process.env.PATH };
  const { stdout } = await promisify(execFile)(words[0], words.slice(1), { cwd, env, maxBuffer: 2 ** 26 });

  return stdout;
}

async function install(what: string, node?: string) {
  const project = tempFolder();
  writeFileSync(join(project, "package.json"), '{"type": "module"}');
  await sh(project, ["npm", "install", "--no-audit", "--no-fund", what], node);

  return project;
}

async function pack() {
  const folder = tempFolder();
  await sh(CHECKOUT, ["npm", "pack", "--ignore-scripts", "--pack-destination", folder]);

  return join(folder, readdirSync(folder)[0]);
}

function deadLinksIn(folder: string, paths: string[]) {
  const pages = paths.filter((path) => path.endsWith(".md") && !path.startsWith("node_modules"));
  expect(pages).toContain("docs/tutorial.md");

  return pages.flatMap((page) =>
    [...readFileSync(join(folder, page), "utf8").matchAll(/\]\((?!https?:)([^)#]+)/g)]
      .filter(([, target]) => !existsSync(join(folder, dirname(page), target)))
      .map(([, target]) => `${page}: ${target}`),
  );
}

async function expectToWork(project: string, node?: string) {
  const example = "node_modules/sql2cosmos/pipelines/examples/query.yaml";
  const command = join(project, "node_modules/.bin/sql2cosmos");

  const result = JSON.parse(await sh(project, [command, "run", example, "--json"], node));
  expect(result).toMatchObject({ ok: true, load: { written: ORDERS }, verify: { matched: ORDERS } });

  const script = `import { runs } from "sql2cosmos"; console.log((await runs("${example}"))[0].state);`;
  expect(await sh(project, ["node", "--input-type=module", "-e", script], node)).toBe("verified\n");

  // The product reaches into these, so mssql too must load the tedious that was tested.
  const ours = createRequire(join(project, "node_modules/sql2cosmos/package.json"));
  const loaders = { mssql: ours, pg: ours, tedious: createRequire(ours.resolve("mssql")) };

  for (const [name, load] of Object.entries(loaders))
    expect(load(`${name}/package.json`).version).toBe(ours("./package.json").dependencies[name]);

  const shipped = readdirSync(join(project, "node_modules/sql2cosmos"), { recursive: true }) as string[];
  expect(shipped.filter((path) => /^(dist\/)?test\/.*\.(?!md$)\w+$/.test(path))).toEqual([]);
  expect(deadLinksIn(join(project, "node_modules/sql2cosmos"), shipped)).toEqual([]);
  expect(existsSync(join(project, "node_modules/azurite"))).toBe(false);
}

it("works from npm pack, with types that need nothing else installed", async () => {
  const project = await install(await pack());
  await expectToWork(project);

  writeFileSync(
    join(project, "use.ts"),
    `import { run } from "sql2cosmos";
     const written: number | undefined = (await run({ name: "n", source: { type: "files", path: "p" } })).load?.written;
     // @ts-expect-error
     await run({ name: "n", source: { type: "oracle" } });
     export { written };`,
  );

  const compiler = join(CHECKOUT, "node_modules/.bin/tsc");
  await sh(project, [compiler, "--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", "use.ts"]);
});

it.skipIf(!existsSync(join(CHECKOUT, ".git")))("works from a git URL", async () => {
  await expectToWork(await install(`git+${pathToFileURL(CHECKOUT).href}`));
});

it("works on Node 24 with the newest Azure packages that it allows", async () => {
  const tools = join(CHECKOUT, ".cache/node24");
  const binaries = `node-${process.platform === "darwin" && process.arch === "arm64" ? "bin-darwin" : process.platform}-${process.arch}`;

  mkdirSync(tools, { recursive: true });
  await sh(tools, ["npm", "install", "--prefix", tools, "--no-audit", "--no-fund", `${binaries}@24`]);

  const node = join(tools, "node_modules", binaries, "bin/node");
  const project = await install(await pack(), node);

  const versions = AZURE_PACKAGES.map((name) => {
    const { version } = JSON.parse(readFileSync(join(project, "node_modules", name, "package.json"), "utf8"));
    return `${name} ${version}`;
  });
  const nodeVersion = (await sh(project, ["node", "--version"], node)).trim();
  console.log(`Node ${nodeVersion} with ${versions.join(", ")}`);

  expect(nodeVersion).toMatch(/^v24\./);
  await expectToWork(project, node);
});
