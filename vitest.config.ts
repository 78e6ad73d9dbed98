import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

/** Random, large or exhaustive. They need nothing but Node, and are apart only so that `npm test` stays short. */
const SLOW = [
  "test/docs/tutorial.test.ts",
  "test/faults/{copy-container,seeded}.test.ts",
  "test/model/*.test.ts",
  "test/pipelines/{delta-examples,direct,sync-command}.test.ts",
  "test/pipelines/sync/{cut-over,other-commands,sync}.test.ts",
  "test/pipelines/targets/{accidents,guards,hints,lifecycle,stored-files}.test.ts",
  "test/stages/extract/files/command.test.ts",
  "test/stages/extract/postgres/{change-log,query}.test.ts",
  "test/stages/extract/sql/paging.test.ts",
  "test/stages/extract/tables/random/property.test.ts",
  "test/stages/extract/tables/reading.test.ts",
  "test/stages/load/cosmos/changes.test.ts",
  "test/stages/load/delta/{fix-delta,memory}.test.ts",
  "test/stages/verify/delta/passes.test.ts",
  "test/sync/seeded.test.ts",
];

const NODE_ONLY = {
  // Importing the drivers anew for each file takes much of the time, so files share workers and must undo what they change.
  isolate: false,
  testTimeout: 120_000,
  hookTimeout: 120_000,
};

export default defineConfig({
  test: {
    globalSetup: "test/support/build.ts",
    // Tests mostly wait, for servers and child processes, so even two cores have room for three.
    maxWorkers: Math.max(3, availableParallelism() - 1),
    // Only what runs inside a test's own process is counted, and not the commands that tests start.
    coverage: {
      provider: "v8",
      include: ["{pipelines,shared,stages}/**/*.ts"],
      reporter: ["text-summary", "html"],
    },
    projects: [
      {
        test: {
          ...NODE_ONLY,
          name: "main",
          include: ["test/**/*.test.ts"],
          exclude: ["test/interop/**", ...SLOW],
        },
      },
      { test: { ...NODE_ONLY, name: "slow", include: SLOW } },
      {
        test: {
          name: "faults",
          include: ["test/faults/*.{test,long}.ts"],
          env: { FAULT_SEEDS: process.env.FAULT_SEEDS ?? "200", COPY_SEEDS: process.env.COPY_SEEDS ?? "15" },
          testTimeout: 3_600_000,
          hookTimeout: 120_000,
        },
      },
      {
        test: {
          name: "model",
          include: ["test/model/*.test.ts"],
          env: { MODEL_SEEDS: process.env.MODEL_SEEDS ?? "1000" },
          testTimeout: 120_000,
        },
      },
      {
        test: {
          name: "sync",
          include: ["test/sync/seeded.test.ts"],
          env: { SYNC_SEEDS: process.env.SYNC_SEEDS ?? "500" },
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
      {
        test: {
          name: "interop",
          include: ["test/interop/**/*.test.ts"],
          testTimeout: 900_000,
          hookTimeout: 900_000,
        },
      },
    ],
  },
});
