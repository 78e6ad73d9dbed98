// One pipeline of the whole-database file, with the reason for each choice.

import type { Dialect } from "../../../sql/dialect/dialect.js";
import type { TableColumn } from "../../catalog/table.js";
import { indented, type Lines } from "../../mapping/clauses.js";
import { camelCase, slugOf } from "../../mapping/naming.js";
import { idTemplate, RESERVED_FIELDS, renamedColumns } from "../document-id.js";
import { claimName, yamlComment, yamlKey, yamlValue } from "../yaml-text.js";
import type { Container, Member } from "./containers.js";
import { isAmbiguous, isOneToOne, type Link, ownColumns, singularOf } from "./links.js";
import type { Embedded, Lookup } from "./place-tables.js";

type Renamed = ReadonlyMap<TableColumn, string>;

export function memberLines(dialect: Dialect, container: Container, member: Member): Lines {
  const { table, key, name } = member;
  const { typeField, partitionField } = container;
  const renamed = renamedFor(dialect, container, member);

  // An escaped value has no colon, so the ids of two types cannot meet.
  const id = `${isIdPrefixed(container, member) ? `${member.type}:` : ""}${idTemplate(dialect, key, renamed)}`;

  const names = [...table.columns.map((column) => column.name), ...renamed.values()];
  const taken = new Set([...RESERVED_FIELDS, ...names, partitionField, typeField ?? ""]);

  const source = [
    `table: ${yamlValue(table.label)}`,
    ...(member.isKeyFound
      ? [`key: ${listOf(key)} # no index gives ids, and these tell today's rows apart`]
      : []),
    `id: ${yamlValue(id)}`,
    ...section("fields", fieldLines(dialect, container, member, renamed)),
    ...section("embed", [
      ...partitionEmbed(container, member),
      ...member.lookups.map((lookup) => lookupLine(lookup, taken)),
      ...member.embeds.flatMap((embed) => embedLines(embed, taken)),
    ]),
  ];

  return [
    yamlComment(member.reason),
    `${yamlKey(name)}:`,
    ...indented([
      ...section("source", source),
      `target: { container: ${yamlValue(container.name)}, partitionKey: /${partitionField} } ${yamlComment(partitionReason(container, member))}`,
    ]),
  ];
}

function isIdPrefixed({ typeField }: Container, { hasBlankKey }: Member): boolean {
  return typeField !== undefined || hasBlankKey;
}

function section(name: string, lines: Lines): Lines {
  return lines.length > 0 ? [`${name}:`, ...indented(lines)] : [];
}

function listOf(columns: readonly TableColumn[]): string {
  return `[${columns.map(({ name }) => yamlValue(name)).join(", ")}]`;
}

function partitionReason({ partitionField, typeField }: Container, { owner, isWithOwner }: Member): string {
  if (partitionField === "id") return "spreads writes evenly, and suits reading by id";
  if (partitionField === typeField) return "short lists share a container";
  if (!owner) return "shared with the documents that belong to it";

  return isWithOwner ? `beside its parent in ${owner.parent.label}` : "one parent's rows stay together";
}

/** A column that needs another name anyway takes the partition key's, if it is that. */
function renamedFor(dialect: Dialect, container: Container, member: Member): Renamed {
  const { table, key, partition, through } = member;
  const { partitionField } = container;
  const own = through ? [] : partition;
  const renamed = renamedColumns(dialect, table, {
    key,
    inTemplates: own,
    isIdPrefixed: isIdPrefixed(container, member),
    otherFields: [partitionField],
  });

  const [only, ...more] = own;
  if (only && more.length === 0 && renamed.has(only)) renamed.set(only, partitionField);

  return renamed;
}

function fieldLines(dialect: Dialect, container: Container, member: Member, renamed: Renamed): Lines {
  const { typeField } = container;

  const lines = [
    ...(typeField ? [`${typeField}: { value: ${yamlValue(member.type)} }`] : []),
    ...[...renamed].map(
      ([{ name }, field]) => `${yamlKey(field)}: ${yamlValue(name)} # its own name means something else here`,
    ),
    ...partitionFields(dialect, container, member, renamed),
  ];

  return lines.length > 0 ? ['"*":', ...lines] : [];
}

function partitionFields(
  dialect: Dialect,
  { partitionField }: Container,
  member: Member,
  renamed: Renamed,
): Lines {
  const [first, ...more] = member.partition;
  if (!first || member.through) return [];

  if (more.length > 0) {
    return [`${partitionField}: { template: ${yamlValue(idTemplate(dialect, member.partition, renamed))} }`];
  }

  if (first.name === partitionField || renamed.has(first)) return [];

  return [
    `${yamlKey(first.name)}:`,
    `${partitionField}: ${yamlValue(first.name)} # again, as the partition key`,
  ];
}

function partitionEmbed({ partitionField }: Container, { through, partition: [column] }: Member): Lines {
  return through && column
    ? [`${partitionField}: ${copyOf(through, column)} # the parent's partition key`]
    : [];
}

function copyOf(link: Link, column: TableColumn): string {
  const on = link.pairs.map(({ own, outer }) => `${yamlKey(outer.name)}: ${yamlValue(own.name)}`);
  const settings = [
    `table: ${yamlValue(link.parent.label)}`,
    ...(isAmbiguous(link) ? [`on: { ${on.join(", ")} }`] : []),
    "one: true",
    `values: ${yamlValue(column.name)}`,
  ];

  return `{ ${settings.join(", ")} }`;
}

function lookupLine({ link, label }: Lookup, taken: Set<string>): string {
  const columns = ownColumns(link).map(({ name }) => slugOf(name, "").replace(/-(id|code|key)$/, ""));
  const role = isAmbiguous(link) ? columns.join(" ") : singularOf(link.parent);
  const name = claimName(camelCase(`${role} ${slugOf(label.name, "name").split("-").at(-1)}`), taken);

  return `${yamlKey(name)}: ${copyOf(link, label)} # a copy from a small table`;
}

function embedLines({ link, reason, lookups }: Embedded, taken: Set<string>): Lines {
  const { child, pairs } = link;
  const on = pairs.map(({ own, outer }) => `${yamlKey(own.name)}: ${yamlValue(outer.name)}`);
  const ownNames = new Set(child.columns.map(({ name }) => name));

  return [
    yamlComment(reason),
    ...section(yamlKey(claimName(embedName(link), taken)), [
      `table: ${yamlValue(child.label)}`,
      ...(isAmbiguous(link) ? [`on: { ${on.join(", ")} }`] : []),
      ...(isOneToOne(link) ? ["one: true"] : []),
      ...(child.columns.length > pairs.length
        ? [`exclude: ${listOf(ownColumns(link))} # the parent has it`]
        : []),
      ...section(
        "embed",
        lookups.map((lookup) => lookupLine(lookup, ownNames)),
      ),
    ]),
  ];
}

/** Within an invoice, InvoiceLine is "lines". */
function embedName(link: Link): string {
  const prefix = `${singularOf(link.parent)}-`;
  const singular = singularOf(link.child);
  const short = singular.startsWith(prefix) ? singular.slice(prefix.length) : singular;
  if (isOneToOne(link) || !/[a-z]$/.test(short)) return camelCase(short);

  return camelCase(`${short.replace(/(?<=[^aeiou])y$/, "ie").replace(/(s|x|ch|sh)$/, "$1e")}s`);
}
