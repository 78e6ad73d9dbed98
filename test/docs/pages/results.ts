import { join } from "node:path";
import { API, type Checker, SymbolFlags, type Type } from "typescript/sync";
import { tempFolder } from "../../support/folders.js";
import { writeProject } from "../../support/public-types.js";
import { ROOT } from "../manual.js";
import { anchorOf, blocks, code, page, table } from "./markdown.js";

const LIBRARY = join(ROOT, "dist/pipelines/index.d.ts");
const COMMAND = join(ROOT, "dist/pipelines/commands/json-output.d.ts");

export function resultsPage() {
  const api = new API({ cwd: ROOT });

  try {
    const config = writeProject(tempFolder(), [LIBRARY, COMMAND]);
    const { checker } = api.createSnapshot({ openProjects: [config] }).getProjects()[0];
    const types = new Map([...exportedTypes(checker, LIBRARY), ...exportedTypes(checker, COMMAND)]);
    const writer = new FieldWriter(checker);

    return page(
      "Results and options",
      "the public types and their comments",
      "A field with `?` may be absent. Times are ISO 8601 text.",
      "## Result",
      "What a stage's command prints with `--json`, and its function returns: a section for each stage that ran.",
      writer.section("Result", types.get("Result")!),
      "## Other commands",
      "What the commands that run no stage print with `--json`. Their library functions give the one field's value.",
      writer.section("Other commands", types.get("Listing")!),
      "## error",
      "After a failure, `--json` prints the sections that were finished, `ok: false`, and this as `error`.",
      writer.section("error", types.get("Failure")!),
      "## Options",
      "Every library function takes these. Its other options are its command's [flags](commands.md) in camel case, with `runId` for `--run`.",
      writer.section("Options", types.get("Options")!),
      table(["Type", "Adds"], ownOptions(checker, types)),
    );
  } finally {
    api.close();
  }
}

function exportedTypes(checker: Checker, file: string): [string, Type][] {
  return checker.getExportsOfModule(checker.getSymbolOfSourceFile(file)!).map((symbol) => {
    const target = symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    return [symbol.name, checker.getDeclaredTypeOfSymbol(target)];
  });
}

function ownOptions(checker: Checker, types: Map<string, Type>) {
  const namesOf = (type: string) => checker.getPropertiesOfType(types.get(type)!).map(({ name }) => name);
  const shared = namesOf("Options");

  return [...types.keys()]
    .filter((type) => /.Options$/.test(type))
    .sort()
    .map((type) => {
      const own = namesOf(type).filter((name) => !shared.includes(name));
      return [code(type), own.sort().map(code).join(", ")];
    });
}

/** Writes a table for an interface, and then one for each interface in it, headed by the first path that leads there. */
class FieldWriter {
  readonly #checker: Checker;
  readonly #headings = new Map<number, string>();

  constructor(checker: Checker) {
    this.#checker = checker;
  }

  section(heading: string, type: Type, prefix = ""): string {
    const checker = this.#checker;
    const inner: [path: string, type: Type][] = [];
    if (!this.#headings.has(type.id)) this.#headings.set(type.id, heading);

    const rows = checker.getPropertiesOfType(type).map((field) => {
      const comment = checker.getDocumentationCommentOfSymbol(field).replace(/\s+/g, " ");
      if (!comment) throw new Error(`${field.name} of ${checker.typeToString(type)} needs a doc comment.`);

      const name = code(field.name + (field.flags & SymbolFlags.Optional ? "?" : ""));
      return [name, this.#describe(checker.getTypeOfSymbol(field), prefix + field.name, inner), comment];
    });

    return blocks(
      table(["Field", "Type", "Meaning"], rows),
      ...inner.map(([path, type]) =>
        blocks(`### ${this.#headings.get(type.id)}`, this.section(path, type, `${path}.`)),
      ),
    );
  }

  #describe(type: Type, path: string, inner: [string, Type][]): string {
    const checker = this.#checker;

    if (type.isUnionType()) {
      const forms = type.getTypes().map((form) => this.#describe(form, path, inner));
      return forms
        .filter((form) => form !== "`undefined`")
        .join(", ")
        .replace("`false`, `true`", "`boolean`");
    }

    if (!type.isObjectType()) return code(checker.typeToString(type));

    const symbol = type.getSymbol()!;
    const [index] = checker.getIndexInfosOfType(type);

    if (symbol.name === "ReadonlyArray") {
      const [item] = checker.getTypeArguments(type as never);
      return item.isUnionType() ? "list" : `list of ${this.#describe(item, `${path}[]`, inner)}`;
    }

    if (index) return `${this.#describe(index.valueType, path, inner)} by name`;
    if (symbol.name === "AbortSignal" || path === "credential") return code(symbol.name);

    if (!(symbol.flags & SymbolFlags.Interface)) {
      const fields = checker.getPropertiesOfType(type).map(({ name }) => name);
      return fields.length > 0 ? code(`{ ${fields.join(", ")} }`) : "function";
    }

    if (!this.#headings.has(type.id)) {
      // `sync` is a field both of a result and of `sync --status`.
      const isTaken = [...this.#headings.values()].includes(path);
      this.#headings.set(type.id, isTaken ? `${path} status` : path);
      inner.push([path, type]);
    }

    return `[object](#${anchorOf(this.#headings.get(type.id)!)})`;
  }
}
