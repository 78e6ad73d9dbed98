import { UsageError } from "../../../../shared/errors.js";
import { afterMerging, type Embed, type Member } from "./mapping.js";
import { valuesIn } from "./resolve-fields.js";

/** Drops the columns that a merged table is matched by, where the parent has the same value under the same name. */
export function withoutRepeatedKey(embed: Embed, parentMembers: readonly Member[]): Embed {
  const columnOf = (member: Member | undefined) =>
    member?.kind === "value" ? member.value.column : undefined;

  const members = embed.members.filter((member) => {
    const namesake = parentMembers.find(({ name }) => name === member.name);

    return !embed.on.some(({ own, outer }) => own === columnOf(member) && outer === columnOf(namesake));
  });

  if (members.length === 0)
    throw new UsageError("It has no field that its parent lacks. Name one in fields, or take it out.");

  return { ...embed, members, values: valuesIn(members) };
}

/** A merged field must not overwrite another. */
export function requireDistinctFields(members: readonly Member[]): void {
  const names = afterMerging(members).map(({ name }) => name);
  const repeated = new Set(names.filter((name, index) => names.indexOf(name) !== index));

  if (repeated.size > 0) {
    const list = [...repeated].map((name) => `"${name}"`).join(", ");
    throw new UsageError(`Merging gives two fields each the name ${list}. Rename or exclude one of the two.`);
  }

  for (const member of members) if (member.kind === "object") requireDistinctFields(member.members);
}
