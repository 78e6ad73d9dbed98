// Names rows for the sync index, and makes a mapping's statements list the rows that each document is made from.

import type { ChildKey, RootKey } from "../../../../shared/sync/syncable.js";
import type { Dialect } from "../../sql/dialect/dialect.js";
import type { KeyValues } from "../../sql/dialect/keys.js";
import type { TableColumn } from "../catalog/table.js";
import type { Embed, Junction, Level, Listing, Mapping } from "../mapping/mapping.js";
import { tablesIn, type WatchedNode } from "./nodes.js";

/** Raise it when root keys or child keys are written differently, so that a stored sync index is no longer used. */
export const ORIGINS_VERSION = 1;

export class Origins {
  readonly #dialect: Dialect;
  readonly #mapping: Mapping;
  readonly #nodes: readonly WatchedNode[];

  constructor(dialect: Dialect, mapping: Mapping, nodes: readonly WatchedNode[]) {
    this.#dialect = dialect;
    this.#mapping = mapping;
    this.#nodes = nodes;
  }

  /**
   * Before the tab stands the folded key, which all spellings of the key share. The key's own texts follow as JSON,
   * unless they can be read back from the folded key.
   */
  rootKey(key: KeyValues): RootKey {
    const group = this.#folded(this.#mapping.root.key, key);
    const isPlain = group === key.join(",") && !key.some((text) => text.includes(","));

    return `${group}\t${isPlain ? "" : JSON.stringify(key)}`;
  }

  keyValues(root: RootKey): KeyValues {
    const [group = "", texts] = root.split("\t");

    return texts ? JSON.parse(texts) : group.split(",");
  }

  /**
   * Undefined when the log itself tells which documents a row belonged to. A row has the same child key wherever its
   * table is used in the mapping.
   */
  listingOf({ scope, logsLink, logged }: WatchedNode): Listing | undefined {
    if (logsLink) return undefined;

    const number = tablesIn(this.#nodes).indexOf(scope.table);
    return { columns: logged, childKey: (key): ChildKey => `${number}:${this.#folded(logged, key)}` };
  }

  /** The same documents, each with its origin. */
  listingMapping(): Mapping {
    return { ...this.#mapping, root: this.#listed(this.#mapping.root), rootKey: (key) => this.rootKey(key) };
  }

  #folded(columns: readonly TableColumn[], key: KeyValues): string {
    return columns.map(({ type }, index) => this.#dialect.keys.fold(key[index] ?? "", type)).join(",");
  }

  #listingAt(scope: Level | Junction): Listing | undefined {
    const node = this.#nodes.find((each) => each.scope === scope);

    return node && this.listingOf(node);
  }

  /** Counted rows and junction rows are in no document, so they are read as embeds that no member shows. */
  #listed<T extends Level>(level: T): T {
    const copies = new Map(level.embeds.map((embed) => [embed, this.#listed(embed)]));

    const unseen = [
      ...level.values.flatMap(({ counted }) => (counted ? this.#keysOnly(counted, counted) : [])),
      ...level.embeds.flatMap((embed) => (embed.junction ? this.#keysOnly(embed.junction, embed) : [])),
    ];

    const relinked = (members: Level["members"]): Level["members"][number][] =>
      members.map((member) => {
        if (member.kind === "object") return { ...member, members: relinked(member.members) };

        return member.kind === "embed" ? { ...member, embed: copies.get(member.embed) as Embed } : member;
      });

    return {
      ...level,
      members: relinked(level.members),
      embeds: [...copies.values(), ...unseen],
      listing: this.#listingAt(level),
    };
  }

  #keysOnly(scope: Embed | Junction, { setting, parent }: Embed): Embed[] {
    const listing = this.#listingAt(scope);
    if (!listing) return [];

    const content = { key: [], members: [], values: [], embeds: [], order: [], limit: undefined };
    const flags = { isOne: false, isMerged: false, isRequired: false, allowsOrphans: true };

    return [{ ...scope, ...content, ...flags, setting, parent, listing }];
  }
}
