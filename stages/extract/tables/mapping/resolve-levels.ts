import { UsageError } from "../../../../shared/errors.js";
import type { EmbedSettings } from "../../../../shared/pipeline/mapping.js";
import type { Dialect } from "../../sql/dialect/dialect.js";
import { bracketed } from "../../sql/keyset.js";
import { requireReadOnlyExpression } from "../../sql/user-sql.js";
import { areUnique, keyOf, type Table } from "../catalog/table.js";
import { rowsOf, tableSql } from "./clauses.js";
import type { Embed, Junction, Level, Pair, Scope } from "./mapping.js";
import {
  pathOf,
  place,
  type ResolveContext,
  resolveFields,
  resolveValue,
  valuesIn,
} from "./resolve-fields.js";
import { foreignKeyChoices, onlyChoice, thenBy, writtenOrder, writtenPairs } from "./resolve-join.js";
import { requireDistinctFields, withoutRepeatedKey } from "./resolve-merge.js";
import { resolveTemplates } from "./resolve-templates.js";
import { requireUnique } from "./uniqueness.js";

type LevelSettings = Pick<EmbedSettings, "where" | "fields" | "exclude" | "naming" | "embed" | "values">;
type Join = Pick<Embed, "on" | "junction">;

/** Leaves room for a number within 63 bytes, the lowest limit on a name among the databases. */
const MAX_ALIAS_STEM = 15;

export function scopeOf(dialect: Dialect, table: Table, outer: readonly Scope[]): Scope {
  const isTaken = (alias: string): boolean =>
    outer.some((scope) => scope.alias.toLowerCase() === alias.toLowerCase());
  const stem = [...table.name].slice(0, MAX_ALIAS_STEM).join("");

  let alias = dialect.syntax.quote(table.name);
  for (let number = 2; isTaken(alias); number++) alias = dialect.syntax.quote(`${stem}${number}`);

  return { table, alias };
}

/** `outer` holds the scopes around this one. A wrong setting is recorded as an error and left out. */
export async function resolveLevel(
  resolveContext: ResolveContext,
  scope: Scope,
  outer: readonly Scope[],
  settings: LevelSettings,
  section: string,
): Promise<Level> {
  const { catalog, errors } = resolveContext;

  // The condition is tested on its own table alone. Otherwise it could use a parent's column, which works on only
  // one of the routes.
  const where = await errors.at(`${section}.where`, async () => {
    if (settings.where === undefined) return undefined;

    requireReadOnlyExpression(catalog.dialect, settings.where);
    await catalog.types(`SELECT 1 FROM ${tableSql(scope)} WHERE 1 = 0 AND ${bracketed(settings.where)}`);
    return settings.where;
  });

  const resolveBelow = (own: EmbedSettings, setting: string): Promise<Embed | undefined> =>
    resolveEmbed(resolveContext, scope, outer, { ...own, naming: own.naming ?? settings.naming }, setting);

  const errorsBefore = errors.count;
  const members =
    settings.values === undefined
      ? await resolveFields(resolveContext, scope, settings, section, resolveBelow)
      : [];
  const embeds: Embed[] = [];

  for (const [name, embedSettings] of Object.entries(settings.embed ?? {})) {
    const setting = `${section}.embed.${name}`;
    const resolved = await resolveBelow(embedSettings, setting);
    if (!resolved) continue;

    await errors.at(setting, () => {
      const path = pathOf(resolved.isMerged ? `${name} (merged)` : name);
      const embed = resolved.isMerged && path.length === 1 ? withoutRepeatedKey(resolved, members) : resolved;

      embeds.push(embed);
      place(members, path, (last) => ({ kind: "embed", name: last, embed }));
    });
  }

  await errors.at(`${section}.embed`, () => requireDistinctFields(members));
  await resolveTemplates(resolveContext, scope, members, section);

  if (settings.exclude && members.length === 0 && errors.count === errorsBefore) {
    await errors.at(`${section}.exclude`, () => {
      throw new UsageError("It leaves no field. Name at least one in fields, or exclude fewer.");
    });
  }

  const key = keyOf(scope.table) ?? [];
  const isUsable = key.every(
    (column) => column.readError === undefined && catalog.dialect.types.canBeKey(column.type),
  );

  return { ...scope, where, key: isUsable ? key : [], members, values: valuesIn(members), embeds };
}

async function resolveEmbed(
  resolveContext: ResolveContext,
  parent: Scope,
  outer: readonly Scope[],
  settings: EmbedSettings,
  setting: string,
): Promise<Embed | undefined> {
  const { catalog, errors } = resolveContext;
  const { dialect } = catalog;

  const table = await errors.at(`${setting}.table`, () => catalog.table(settings.table, parent.table));
  if (!table) return undefined;

  const scope = scopeOf(dialect, table, [...outer, parent]);
  const join = await resolveJoin(resolveContext, scope, parent, outer, settings, setting);
  const written = await errors.at(`${setting}.orderBy`, () => writtenOrder(dialect, table, settings.orderBy));

  const plain = await errors.at(`${setting}.values`, () => {
    const field = typeof settings.values === "string" ? { column: settings.values } : settings.values;
    return field && resolveValue(catalog, scope, field, `${setting}.values`);
  });

  const level = await resolveLevel(resolveContext, scope, [...outer, parent], settings, setting);
  if (!join || !written) return undefined;

  const isOne = settings.one === true;
  const isSingle = matchesOneRow(table, join);
  const sortables = table.columns.filter(
    (column) => column.readError === undefined && dialect.types.canBeKey(column.type),
  );

  const embed: Embed = {
    ...level,
    ...join,
    setting,
    parent,
    values: plain ? [plain] : level.values,
    plain,
    order: isSingle ? [] : thenBy(written, level.key.length > 0 ? level.key : sortables),
    limit: isSingle ? undefined : isOne ? 1 : settings.limit,
    isOne,
    isMerged: settings.merge === true,
    isRequired: settings.required === true,
    allowsOrphans: settings.orphans === "allow",
  };

  return errors.at(setting, async () => {
    // Columns that the user paired may be of types or collations that cannot be compared.
    const rows = rowsOf(dialect, { ...embed, where: undefined, embeds: [] }).join("\n");
    await catalog.types(`SELECT 1 FROM ${tableSql(parent)} WHERE 1 = 0 AND EXISTS (SELECT 1 ${rows})`);

    if (isOne && !isSingle && written.length === 0) await requireSingleMatch(resolveContext, embed);
    return embed;
  });
}

async function resolveJoin(
  { catalog, errors }: ResolveContext,
  scope: Scope,
  parent: Scope,
  outer: readonly Scope[],
  { on, through, one = false }: EmbedSettings,
  setting: string,
): Promise<Join | undefined> {
  const { table } = scope;

  if (through === undefined) {
    return errors.at(on ? `${setting}.on` : setting, () => ({
      on: on
        ? writtenPairs(table, parent.table, on)
        : onlyChoice(foreignKeyChoices(table, parent.table, one), table, parent.table),
    }));
  }

  return errors.at(`${setting}.through`, async () => {
    const given = typeof through === "string" ? { table: through, on: undefined } : through;
    const link = await catalog.table(given.table, parent.table);
    const toChild = on && writtenPairs(table, link, on);

    // Between rows of one table the junction has two keys to it. Naming either leaves the other.
    const toParent = given.on
      ? writtenPairs(link, parent.table, given.on)
      : onlyChoice(
          foreignKeyChoices(link, parent.table, false).filter((pairs) => !isSameKey(pairs, toChild)),
          link,
          parent.table,
        );

    const toChildChoices = foreignKeyChoices(table, link, true).filter(
      (pairs) => !isSameKey(toParent, pairs),
    );
    const junction: Junction = { ...scopeOf(catalog.dialect, link, [...outer, parent, scope]), on: toParent };

    return { junction, on: toChild ?? onlyChoice(toChildChoices, table, link) };
  });
}

/** Whether a junction's pairs to its parent and to its child use the same columns of it. */
function isSameKey(toParent: readonly Pair[], toChild: readonly Pair[] | undefined): boolean {
  return (
    toParent.length === toChild?.length &&
    toParent.every(({ own }) => toChild.some(({ outer }) => outer === own))
  );
}

function matchesOneRow(table: Table, { on, junction }: Join): boolean {
  const owned = (pairs: readonly Pair[]): Pair["own"][] => pairs.map(({ own }) => own);

  return areUnique(table, owned(on)) && (!junction || areUnique(junction.table, owned(junction.on)));
}

/** `one` must not pick an arbitrary row and silently drop the others. */
async function requireSingleMatch({ catalog }: ResolveContext, embed: Embed): Promise<void> {
  const advice = "With one: true, give an orderBy that says which row to take.";
  if (embed.junction)
    throw new UsageError(`A parent can have several rows in ${embed.junction.table.label}. ${advice}`);

  const columns = embed.on.map(({ own }) => own);
  await requireUnique(catalog, embed, columns, advice);
}
