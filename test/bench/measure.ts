import { spawn } from "node:child_process";
import { once } from "node:events";
import type { Readable } from "node:stream";
import { text } from "node:stream/consumers";

export interface Measurement {
  seconds: number;
  /** User and system time of all the process's threads. */
  cpuSeconds: number;
  peakMegabytes: number;
  stdout: string;
}

interface MeasureOptions {
  env?: NodeJS.ProcessEnv;
  cwd?: string;
  exitCode?: number;
  /** The process gets SIGTERM when this aborts. */
  stop?: AbortSignal;
}

const REPORTER = new URL("report-usage.mjs", import.meta.url).href;

/** Runs `node ...args` to its end, and measures the whole process, start-up included. */
export async function measure(
  args: string[],
  { env = {}, cwd, exitCode = 0, stop }: MeasureOptions = {},
): Promise<Measurement> {
  const startedAt = performance.now();
  const child = spawn(process.execPath, ["--import", REPORTER, ...args], {
    cwd,
    env: { ...process.env, ...env },
    stdio: ["ignore", "pipe", "pipe", "pipe"],
  });

  stop?.addEventListener("abort", () => child.kill("SIGTERM"));

  const outputs = [1, 2, 3].map((descriptor) => text(child.stdio[descriptor] as Readable));
  const [code, signal] = await once(child, "exit");
  const seconds = (performance.now() - startedAt) / 1000;
  const [stdout = "", stderr, usage = ""] = await Promise.all(outputs);

  if (code !== exitCode) throw new Error(`node ${args.join(" ")} ended with ${code ?? signal}:\n${stderr}`);

  return { seconds, ...JSON.parse(usage), stdout };
}

export function printTable(header: string[], rows: (string | number)[][]) {
  const lines = [header, header.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`);

  console.log(`${lines.join("\n")}\n`);
}
