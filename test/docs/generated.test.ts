// Each generated page of the manual is a snapshot of what the code gives. `npm run snapshots` rewrites them.

import { expect, it } from "vitest";
import { z } from "zod";
import { ENVIRONMENT_HELP } from "../../pipelines/commands/help.js";
import { pipelineSchema } from "../../shared/pipeline/pipeline.js";
import { readSource } from "./manual.js";
import { commandsPage } from "./pages/commands.js";
import { findingsPage } from "./pages/findings.js";
import { keysPage } from "./pages/keys.js";
import { resultsPage } from "./pages/results.js";
import { typesPage } from "./pages/types.js";

const PAGES = {
  keys: keysPage,
  commands: commandsPage,
  findings: findingsPage,
  results: resultsPage,
  types: typesPage,
};

it.each(Object.entries(PAGES))("has today's %s.md (`npm run snapshots` rewrites it)", async (name, make) => {
  await expect(make()).toMatchFileSnapshot(`../../docs/reference/${name}.md`);
});

/** Every key in a JSON Schema, at any depth, with its description. */
function keysIn(schema: unknown): [string, string | undefined][] {
  if (typeof schema !== "object" || schema === null) return [];

  const own = Object.entries<any>((schema as any).properties ?? {});

  return [
    ...own.map(([key, { description }]) => [key, description]),
    ...Object.values(schema).flatMap(keysIn),
  ];
}

it("describes every key of a pipeline file, and has each in keys.md", () => {
  const keys = keysIn(z.toJSONSchema(pipelineSchema, { io: "input" }));
  const page = keysPage().replaceAll("\\|", "|");

  expect(keys.length).toBeGreaterThan(150);
  expect(keys.filter(([, description]) => !description)).toEqual([]);
  expect(keys.filter(([, description]) => !page.includes(description!.split("\n")[0]))).toEqual([]);
});

it("lists every environment variable that the code reads by name", () => {
  const read = readSource().flatMap(({ text }) => text.match(/(?<=process\.env\.)\w+/g) ?? []);

  expect(read).toContain("SQL2COSMOS_DEBUG");
  expect(read.filter((name) => !(name in ENVIRONMENT_HELP))).toEqual([]);
});
