import type { Dialect } from "../../sql/dialect/dialect.js";
import { stringJson } from "../../sql/json-text.js";
import type { Row } from "../../sql/session.js";
import { type ConversionFailure, conversionOf } from "../mapping/conversions.js";
import type { Embed, Member, Value } from "../mapping/mapping.js";
import type { TableNode } from "./layout.js";

/**
 * Writes a row as JSON, or gives undefined for NULL. `embedded` holds the rows of each of its embeds, already
 * written and joined by commas.
 */
export type RowWriter = (
  row: Row,
  embedded: readonly (string | undefined)[],
  failure: ConversionFailure,
) => string | undefined;

export interface WriteOptions {
  readonly dialect: Dialect;
  readonly keepsNulls: boolean;
  /** Where a row's value columns begin. */
  readonly firstValue: number;
}

export function rowWriter(options: WriteOptions, node: TableNode): RowWriter {
  const plain = node.embed?.plain;

  return plain ? valueWriter(options, node, plain) : objectWriter(options, node, node.level.members, "{}");
}

/** As with FOR JSON, an object made by dotted names is left out when all of its fields are. */
function objectWriter(
  options: WriteOptions,
  node: TableNode,
  members: readonly Member[],
  whenEmpty?: string,
): RowWriter {
  const whenNull = options.keepsNulls ? "null" : undefined;

  const fields = members.map((member) => ({
    first: `{${stringJson(member.name)}:`,
    later: `,${stringJson(member.name)}:`,
    write: memberWriter(options, node, member),
  }));

  return (row, embedded, failure) => {
    let text: string | undefined;

    for (const { first, later, write } of fields) {
      const json = write(row, embedded, failure) ?? whenNull;
      if (json !== undefined) text = text === undefined ? first + json : text + later + json;
    }

    return text === undefined ? whenEmpty : `${text}}`;
  };
}

function memberWriter(options: WriteOptions, node: TableNode, member: Member): RowWriter {
  switch (member.kind) {
    case "value":
      return valueWriter(options, node, member.value);
    case "embed":
      return embedWriter(node, member.embed);
    case "object":
      return objectWriter(options, node, member.members);
  }
}

function valueWriter({ dialect, firstValue }: WriteOptions, { slots }: TableNode, value: Value): RowWriter {
  const place = firstValue + (slots.get(value) ?? 0);
  const { toJson } = dialect.types.exactValue(value.sql, value.type);
  const convert = conversionOf(dialect, value);

  return (row, _, failure) => {
    const text = row[place];
    if (typeof text !== "string") return undefined;

    return convert ? convert(toJson(text), failure) : toJson(text);
  };
}

function embedWriter({ level }: TableNode, embed: Embed): RowWriter {
  const place = level.embeds.indexOf(embed);

  return embed.isOne ? (_, embedded) => embedded[place] : (_, embedded) => `[${embedded[place] ?? ""}]`;
}
