import { once } from "node:events";
import { printable } from "./text.js";
import { wrapFor } from "./wrap.js";

const CHUNK_LENGTH = 64 * 1024;

async function write(content: string | Buffer): Promise<void> {
  if (!process.stdout.write(content)) await once(process.stdout, "drain");
}

/** Words for people. */
export function printText(lines: readonly string[]): Promise<void> {
  return write(`${wrapFor(process.stdout, printable(lines.join("\n")))}\n`);
}

/** Data goes to a pipe or a file byte for byte, and is made safe only for a terminal. */
export function printData(content: string | Buffer): Promise<void> {
  return write(process.stdout.isTTY ? printable(content.toString()) : content);
}

export function printJson(value: object): Promise<void> {
  return printData(`${JSON.stringify(value, null, 2)}\n`);
}

/** One JSON value a line. Returns how many there were. */
export function printLines(lines: AsyncIterable<string> | Iterable<string>): Promise<number> {
  return printEach(lines, (line) => `${line}\n`);
}

/** The same values inside one object, still as they come: `{"runId": …, "<name>": [ … ]}`. */
export async function printJsonList(
  name: string,
  lines: AsyncIterable<string> | Iterable<string>,
  runId: () => string | undefined,
): Promise<number> {
  const opening = (): string => `{"runId":${JSON.stringify(runId() ?? null)},"${name}":[`;
  const count = await printEach(lines, (line, index) => `${index === 0 ? opening() : ","}\n${line}`);

  await printData(`${count === 0 ? opening() : "\n"}]}\n`);
  return count;
}

async function printEach(
  lines: AsyncIterable<string> | Iterable<string>,
  format: (line: string, index: number) => string,
): Promise<number> {
  let pending = "";
  let count = 0;

  try {
    for await (const line of lines) {
      pending += format(line, count++);
      if (pending.length < CHUNK_LENGTH) continue;

      await printData(pending);
      pending = "";
    }
  } finally {
    await printData(pending);
  }

  return count;
}
