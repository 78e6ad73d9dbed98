// Gives each table exactly one place: embedded in a parent, as documents of its own, or under skip.

import { sumOf } from "../../../../../shared/sum-of.js";
import { formatBytes, formatNumber } from "../../../../../shared/wording.js";
import type { Catalog } from "../../catalog/catalog.js";
import { foreignKeysBetween, keyOf, namesOf, type Table, type TableColumn } from "../../catalog/table.js";
import { canBeInId } from "../document-id.js";
import { growsByName, MANY_ROWS } from "../embed-lines.js";
import {
  isJunction,
  isOneToOne,
  type Link,
  labelColumn,
  linksFrom,
  ownColumns,
  ownerLinks,
} from "./links.js";
import {
  countRows,
  type FanOut,
  findKey,
  hasBlankKey,
  measureFanOut,
  measureSizes,
  SAMPLE_ROWS,
} from "./measure.js";

/** The name of a row that is pointed at, copied to the row that points. */
export interface Lookup {
  readonly link: Link;
  readonly label: TableColumn;
}

export interface Embedded {
  readonly link: Link;
  readonly reason: string;
  readonly lookups: readonly Lookup[];
}

export interface Documents {
  readonly table: Table;
  readonly key: readonly TableColumn[];
  /** Whether the key was found in the rows, and no index keeps it unique. */
  readonly isKeyFound: boolean;
  readonly hasBlankKey: boolean;
  /** Leads to the table whose partition key the documents take. */
  readonly owner?: Link;
  readonly mayHaveOrphans: boolean;
  /** A short list of codes that other tables point at. */
  readonly isReference: boolean;
  readonly reason: string;
  readonly embeds: Embedded[];
  readonly lookups: readonly Lookup[];
}

export interface Skipped {
  readonly label: string;
  readonly reason: string;
}

/** What becomes of a table, given the parent that it belongs to. */
interface Choice {
  readonly owner?: Link;
  readonly isEmbedded?: boolean;
  readonly mayHaveOrphans?: boolean;
  readonly reason: string;
}

const MAX_EMBEDS = 10;
/** All embeds together then stay within the 2 MB of a document. */
const MAX_EMBED_BYTES = 150 * 1024;
const MAX_LOOKUP_ROWS = 1000;
const MAX_LOOKUPS = 5;
const MAX_REFERENCE_COLUMNS = 4;

export async function placeTables(
  catalog: Catalog,
  tables: readonly Table[],
): Promise<{ documents: Documents[]; skipped: Skipped[] }> {
  const byId = new Map(tables.map((table) => [table.id, table]));
  const links = new Map(tables.map((table) => [table, linksFrom(table, byId)]));
  const referrers = new Map([...links.values()].flat().map(({ parent, child }) => [parent, child]));

  const small = new Set<Table>();
  for (const table of referrers.keys()) {
    if ((await countRows(catalog, table, MAX_LOOKUP_ROWS + 1)) <= MAX_LOOKUP_ROWS) small.add(table);
  }

  const documents = new Map<Table, Documents>();
  const skipped: Skipped[] = [];
  const skippedTables = new Set<Table>();

  // Only a table that nothing points at is embedded. Those come last, when their parents have their places.
  for (const table of tables.toSorted((a, b) => Number(referrers.has(b)) - Number(referrers.has(a)))) {
    const own = links.get(table) ?? [];
    const usable = own.filter(
      (link) =>
        !skippedTables.has(link.parent) &&
        ownColumns(link).every((column) => canBeInId(catalog.dialect, column)),
    );
    const referrer = referrers.get(table);

    const choice = await choose(catalog, table, usable, referrer, documents);
    const { owner, reason } = choice;
    const lookups = lookupsOf(
      catalog,
      own.filter((link) => link !== owner && small.has(link.parent)),
    );

    if (owner && choice.isEmbedded) {
      documents.get(owner.parent)?.embeds.push({ link: owner, reason, lookups });
      continue;
    }

    const primary = keyOf(table);
    const declared = primary?.every((column) => canBeInId(catalog.dialect, column)) ? primary : undefined;
    const key = declared ?? (await keyFromRows(catalog, table));

    if (typeof key === "string") {
      skipped.push({ label: table.label, reason: key });
      skippedTables.add(table);
      continue;
    }

    documents.set(table, {
      table,
      key,
      isKeyFound: !declared,
      hasBlankKey: await hasBlankKey(catalog, table, key),
      owner,
      mayHaveOrphans: choice.mayHaveOrphans === true,
      isReference: small.has(table) && own.length === 0 && table.columns.length <= MAX_REFERENCE_COLUMNS,
      reason,
      embeds: [],
      lookups,
    });
  }

  return { documents: tables.flatMap((table) => documents.get(table) ?? []), skipped };
}

async function choose(
  catalog: Catalog,
  table: Table,
  links: readonly Link[],
  referrer: Table | undefined,
  documents: ReadonlyMap<Table, Documents>,
): Promise<Choice> {
  const owners = ownerLinks(links).slice(0, isJunction(table, links) ? 2 : 1);
  const choices: Choice[] = [];

  for (const owner of owners) {
    const fanOut = await measureFanOut(catalog, owner);
    const isFull = (documents.get(owner.parent)?.embeds.length ?? 0) >= MAX_EMBEDS;

    const obstacle =
      (referrer && `${referrer === table ? "its own rows point" : `${referrer.label} points`} at it`) ??
      (await obstacleInRows(catalog, owner, fanOut)) ??
      (isFull ? `that has ${MAX_EMBEDS} embeds already` : undefined);

    if (obstacle === undefined) return { owner, isEmbedded: true, reason: embedReason(owner, fanOut) };

    const reason = `Not embedded in ${owner.parent.label}: ${obstacle}.`;
    choices.push({ owner, mayHaveOrphans: fanOut.mayHaveOrphans, reason });
  }

  return choices[0] ?? { reason: noOwnerReason(links) };
}

async function obstacleInRows(catalog: Catalog, link: Link, fanOut: FanOut): Promise<string | undefined> {
  const { maxRows, orphans, isSampled } = fanOut;
  const orMore = isSampled ? " or more" : "";

  if (orphans > 0) return `the parent is missing for ${formatNumber(orphans)}${orMore} of its rows`;
  if (fanOut.mayHaveOrphans) return "a foreign key was never checked, so a row may have no parent";
  if (maxRows >= MANY_ROWS) return `unbounded, with ${formatNumber(maxRows)} rows${orMore} for one parent`;
  if (growsByName(link.child) && !isOneToOne(link)) return "unbounded, since such tables only grow";

  const sizes = await measureSizes(catalog, link.child);
  const bytes = maxRows * sumOf(sizes, ([{ name }, size]) => name.length + size);

  return bytes > MAX_EMBED_BYTES ? `one parent's rows may take ${formatBytes(bytes)}` : undefined;
}

function embedReason(link: Link, { maxRows, isSampled }: FanOut): string {
  if (isOneToOne(link)) return "Each row has a parent, and no parent has two.";
  if (maxRows === 0) return "Each row must have a parent. The table is empty, so its growth is a guess.";

  const scope = isSampled ? ` among the first ${formatNumber(SAMPLE_ROWS)} rows` : "";
  return `Each row has a parent, and no parent has more than ${maxRows}${scope}.`;
}

function noOwnerReason(links: readonly Link[]): string {
  const optional = links
    .filter(({ parent, child }) => parent !== child)
    .flatMap(ownColumns)
    .filter(({ isNullable }) => isNullable);

  return optional.length > 0
    ? `Its rows need no parent: ${namesOf([...new Set(optional)])} may be NULL.`
    : "Its rows belong to no other table.";
}

/** The key, or else the reason for skipping the table. */
async function keyFromRows(catalog: Catalog, table: Table): Promise<TableColumn[] | string> {
  if ((await countRows(catalog, table, SAMPLE_ROWS + 1)) > SAMPLE_ROWS) {
    return "It has no key for ids, and is too large to search for one. To carry it, add a pipeline with a key.";
  }

  return (
    (await findKey(catalog, table)) ??
    "It has no key for ids, and no columns tell its rows apart. To carry it, add a pipeline with a query and id: uuid."
  );
}

function lookupsOf({ dialect }: Catalog, links: readonly Link[]): Lookup[] {
  return links
    .filter(({ child, parent }) => foreignKeysBetween(parent, child).length === 0)
    .flatMap((link) => {
      const label = labelColumn(dialect, link.parent);
      return label && !link.pairs.some(({ outer }) => outer === label) ? { link, label } : [];
    })
    .slice(0, MAX_LOOKUPS);
}
