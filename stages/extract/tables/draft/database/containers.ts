// Puts documents into containers. Those that belong to a parent share its container and its partition key.

import type { Table, TableColumn } from "../../catalog/table.js";
import { camelCase, slugOf } from "../../mapping/naming.js";
import { RESERVED_FIELDS } from "../document-id.js";
import { claimName } from "../yaml-text.js";
import { type Link, ownColumns, singularOf } from "./links.js";
import type { Documents } from "./place-tables.js";

export interface Member extends Documents {
  /** The pipeline's name. */
  readonly name: string;
  /** What one of its documents is called. No other pipeline's are called that. */
  readonly type: string;
  /** The columns that hold the partition key. With `through`, they are the parent's. */
  readonly partition: readonly TableColumn[];
  readonly through?: Link;
  /** Whether it is in its owner's container. */
  readonly isWithOwner: boolean;
}

export interface Container {
  readonly name: string;
  /** Each parent before its children. */
  readonly members: readonly Member[];
  readonly partitionField: string;
  /** The field that tells the members' documents apart, if there are several members. */
  readonly typeField?: string;
}

const MAX_NAME_LENGTH = 40;

export function containersOf(all: readonly Documents[]): Container[] {
  const names = pipelineNames(all.map(({ table }) => table));
  const groups = groupsOf(all, names);

  const isReference = ([first, ...others]: readonly Member[]): boolean =>
    others.length === 0 && first?.isReference === true && first.embeds.length === 0;

  const references = groups.filter(isReference).flat();
  if (references.length < 2) return groups.map(containerOf);

  const typeField = freeField(references, "type", "documentType");
  const name = claimName("reference", new Set(names.values()));

  return [
    ...groups.filter((group) => !isReference(group)).map(containerOf),
    {
      name,
      members: references.map((member) => ({ ...member, partition: [] })),
      partitionField: typeField,
      typeField,
    },
  ];
}

/** A name that is safe as a folder, in a list of names and as a container. */
export function plainName(name: string, otherwise: string): string {
  const start = [...name.normalize().replace(/(?<!\p{L}\p{M}*)\p{M}/gu, "")].slice(0, MAX_NAME_LENGTH);

  return slugOf(start.join(""), otherwise);
}

function pipelineNames(tables: readonly Table[]): Map<Table, string> {
  const schemas = new Map<string, Set<string>>();
  const taken = new Set<string>();

  for (const { name, schema } of tables) {
    const slug = plainName(name, "table");
    schemas.set(slug, (schemas.get(slug) ?? new Set<string>()).add(schema));
  }

  return new Map(
    tables.map((table) => {
      const slug = plainName(table.name, "table");
      const isShared = (schemas.get(slug)?.size ?? 0) > 1;

      return [table, claimName(isShared ? `${plainName(table.schema, "schema")}-${slug}` : slug, taken)];
    }),
  );
}

function groupsOf(all: readonly Documents[], names: ReadonlyMap<Table, string>): Member[][] {
  const byTable = new Map(all.map((documents) => [documents.table, documents]));
  const placed = new Map<Table, { member: Member; group: Member[] }>();
  const begun = new Set<Table>();
  const types = new Set<string>();
  const groups: Member[][] = [];

  // In a cycle of owners, the table that closes it finds its owner begun but not placed, and starts the container.
  function place(documents: Documents | undefined): void {
    if (!documents || begun.has(documents.table)) return;

    const { table, owner, key } = documents;
    begun.add(table);
    place(owner && byTable.get(owner.parent));

    const above = owner && placed.get(owner.parent);
    const shared = owner && above && sharedPartition(documents, owner, above.member);
    const group = shared ? above.group : [];

    const name = names.get(table) ?? "";
    const member = {
      ...documents,
      name,
      type: claimName(singularOf({ name }), types),
      isWithOwner: shared !== undefined,
      ...(shared ?? { partition: owner ? ownColumns(owner) : key }),
    };

    if (!shared) groups.push(group);
    group.push(member);
    placed.set(table, { member, group });
  }

  all.forEach(place);
  return groups;
}

/** Undefined when the parent's partition key is out of the child's reach. */
function sharedPartition(
  { mayHaveOrphans }: Documents,
  owner: Link,
  parent: Member,
): Pick<Member, "partition" | "through"> | undefined {
  if (parent.through) return undefined;

  const own = parent.partition.flatMap(
    (column) => owner.pairs.find(({ outer }) => outer === column)?.own ?? [],
  );
  if (own.length === parent.partition.length) return { partition: own };

  return parent.partition.length === 1 && !mayHaveOrphans
    ? { partition: parent.partition, through: owner }
    : undefined;
}

function containerOf(members: readonly Member[]): Container {
  const [first, ...others] = members as [Member, ...Member[]];
  const { name } = first;

  if (others.length === 0 && !first.owner) {
    return { name, members: [{ ...first, partition: [] }], partitionField: "id" };
  }

  const partitionField = partitionFieldOf(first, members);
  const typeField = others.length > 0 ? freeField(members, "type", "documentType") : undefined;

  return { name, members, partitionField, typeField };
}

/** A name that one of the tables already has for it, if that means nothing else in any of them. */
function partitionFieldOf(first: Member, members: readonly Member[]): string {
  const columnNames = members.flatMap(({ partition }) => partition.map(({ name }) => name));
  const proposed = camelCase(`${singularOf(first.owner?.parent ?? first.table)} id`);

  const isFree = (field: string): boolean =>
    /^[A-Za-z_]\w*$/.test(field) &&
    ![...RESERVED_FIELDS, "type"].includes(field) &&
    !field.startsWith("documentType") &&
    members.every(({ table, partition }) =>
      table.columns.every((column) => column.name !== field || column === partition[0]),
    );

  const candidates = first.partition.length === 1 ? [...new Set(columnNames), proposed] : [];
  return candidates.find(isFree) ?? freeField(members, "partitionKey", "partitionKey");
}

function freeField(members: readonly Member[], wanted: string, otherwise: string): string {
  const taken = new Set(members.flatMap(({ table }) => table.columns.map(({ name }) => name)));

  return claimName(taken.has(wanted) ? otherwise : wanted, taken);
}
