/** The name as the database spells it. Like SQL, a setting may differ in case, but an exact match comes first. */
export function findName(wanted: string, names: readonly string[]): string | undefined {
  return (
    names.find((name) => name === wanted) ?? names.find((name) => name.toLowerCase() === wanted.toLowerCase())
  );
}
