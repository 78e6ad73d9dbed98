import type { Functions } from "../sql/dialect/functions.js";

const VOLATILE = new Set([
  ...["GETDATE", "GETUTCDATE", "SYSDATETIME", "SYSUTCDATETIME", "SYSDATETIMEOFFSET", "CURRENT_TIMESTAMP"],
  ...["CURRENT_DATE", "RAND", "NEWID", "CRYPT_GEN_RANDOM"],
]);

export const functions: Functions = {
  isVolatile: ({ keyword }) => VOLATILE.has(keyword),

  // A user's function must be called with its schema. After a column, the name is a method of the column's type.
  async mayReadTables(_catalog, { columns }, parts) {
    const qualifier = parts.at(-2)?.name.toLowerCase();

    return qualifier !== undefined && !columns.some(({ name }) => name.toLowerCase() === qualifier);
  },
};
