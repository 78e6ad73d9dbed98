/** Text as a DuckDB string. A NUL would end the statement, so it is spelled out. */
export function literal(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;

  return text.includes("\0") ? `(${quoted.replaceAll("\0", "' || chr(0) || '")})` : quoted;
}

export function identifier(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** A file to read. DuckDB treats every path as a glob, so wildcards are escaped. */
export function fileLiteral(path: string): string {
  return literal(path.replace(/[*?[]/g, "[$&]"));
}

/** The rows of Parquet files, to select from. Folders such as `year=2024` add no column. */
export function parquetRows(paths: readonly string[]): string {
  return `read_parquet([${paths.map(fileLiteral).join(", ")}], hive_partitioning = false)`;
}
