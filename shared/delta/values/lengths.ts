// The log knows only `string`. Spark keeps varchar(n) and char(n) in a column's metadata, and every writer must
// honour them: Spark checks the rows that it merely copies, too.

import { messageOf, UsageError } from "../../errors.js";
import { parseDeclaredType } from "../../pipeline/delta-type.js";
import { DECLARED_TYPE, type DeltaType, type Field, findField, maxLengthOf } from "../schema.js";

/** The field's type, with `varchar(n)` in place of each string whose length is limited. */
export function typeWithLengths({ name, type, metadata }: Field): DeltaType {
  const declared = metadata?.[DECLARED_TYPE];
  if (typeof declared !== "string") return type;

  try {
    return withLengths(type, parseDeclaredType(declared));
  } catch (error) {
    throw new UsageError(
      `The lengths of the column ${name} cannot be checked: its type, ${declared}, ${messageOf(error)}.`,
      { hint: "Load into another table, and merge that into this one with the engine that made it." },
    );
  }
}

function withLengths(type: DeltaType, declared: DeltaType | undefined): DeltaType {
  if (typeof declared === "string") return type === "string" && maxLengthOf(declared) ? declared : type;
  if (typeof type === "string" || declared === undefined) return type;

  if (type.type === "array" && declared.type === "array") {
    return { ...type, elementType: withLengths(type.elementType, declared.elementType) };
  }

  if (type.type === "map" && declared.type === "map") {
    return {
      ...type,
      keyType: withLengths(type.keyType, declared.keyType),
      valueType: withLengths(type.valueType, declared.valueType),
    };
  }

  if (type.type !== "struct" || declared.type !== "struct") return type;

  const fields = type.fields.map((field) => ({
    ...field,
    type: withLengths(field.type, findField(declared, field.name)?.type),
  }));

  return { ...type, fields };
}
