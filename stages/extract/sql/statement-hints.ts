// What to do about a database's error that has no hint of its own.

export const CORRECT_THE_SQL = "Correct the SQL in the pipeline's source.";

export const MEND_THE_CAUSE =
  "Mend the cause first, in the database or in the source's SQL. Changed SQL needs a new run.";
