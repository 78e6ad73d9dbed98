import { readFile } from "node:fs/promises";
import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from "yaml";
import { flag } from "../caller.js";
import { codeOf, messageOf, UsageError } from "../errors.js";
import { isLossy } from "../json/numbers.js";
import { decodeSettings, type Path, unreadableSettings } from "./variables.js";

export interface PipelineFile {
  readonly definition: unknown;
  /** The line of the key, or else of the nearest section around it. */
  lineOf(path: Path): number;
}

const DRAFT_HINT = `To draft one from a table: sql2cosmos init ${flag("table")} dbo.Orders > orders.yaml`;

export async function readPipelineFile(file: string): Promise<PipelineFile> {
  const lineCounter = new LineCounter();

  // Pretty errors quote the line, which may hold a secret.
  const document = parseDocument(await readSettingsText(file), {
    lineCounter,
    prettyErrors: false,
    merge: true,
  });

  if (document.errors.length > 0) {
    const lines = document.errors.map(
      ({ pos, message }) => `${file}:${lineCounter.linePos(pos[0]).line}: ${message}`,
    );
    throw new UsageError(lines.join("\n"), {
      hint: "The file is not valid YAML. Values that hold { } : or # need quotes.",
    });
  }

  // An init that fails leaves such a file behind, since the shell has made it already.
  if (document.contents === null || (isScalar(document.contents) && document.contents.value === null))
    throw new UsageError(`The pipeline file ${file} is empty.`, { hint: DRAFT_HINT });

  visit(document, {
    Scalar(_, node) {
      const digits = node.source ?? "";
      if (typeof node.value === "number" && /^-?[\d.]+$/.test(digits) && isLossy(digits)) node.value = digits;
    },
  });

  try {
    return {
      definition: document.toJS(),
      lineOf: (path) => lineCounter.linePos(offsetOf(document, path)).line,
    };
  } catch (error) {
    throw new UsageError(`${file}: ${messageOf(error)}`, {
      hint: "Check the file's YAML anchors (&name) and aliases (*name).",
    });
  }
}

async function readSettingsText(file: string): Promise<string> {
  try {
    return decodeSettings(await readFile(file));
  } catch (error) {
    if (codeOf(error) === "ENOENT") {
      throw new UsageError(`There is no pipeline file ${file}.`, { hint: DRAFT_HINT });
    }

    throw unreadableSettings(`the pipeline file ${file}`, error);
  }
}

function offsetOf(document: Document, path: Path): number {
  let node: unknown = document.contents;
  let offset = 0;

  for (const step of path) {
    const pair = isMap(node)
      ? node.items.find(({ key }) => isScalar(key) && String(key.value) === step)
      : undefined;
    const item = isSeq(node) ? node.items[Number(step)] : undefined;
    const start = pair?.key ?? item;
    if (!isNode(start)) break;

    offset = start.range?.[0] ?? offset;
    node = pair ? pair.value : item;
  }

  return offset;
}
