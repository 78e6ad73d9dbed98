import { PassThrough } from "node:stream";
import pg from "pg";

const CHUNK_BYTES = 256 * 1024;

/** The text that `COPY (query) TO STDOUT` sends from SQL_CONNECTION, read no faster than it is taken. */
export async function copyOut(query) {
  const client = new pg.Client({ connectionString: process.env.SQL_CONNECTION });
  await client.connect();

  const socket = client.connection.stream;
  const text = new PassThrough({ encoding: "utf8" }).on("drain", () => socket.resume());
  let buffer = Buffer.allocUnsafe(CHUNK_BYTES);
  let filled = 0;

  client.connection.on("copyData", ({ chunk }) => {
    if (filled + chunk.length > buffer.length) {
      if (!text.write(buffer.subarray(0, filled))) socket.pause();

      buffer = Buffer.allocUnsafe(CHUNK_BYTES);
      filled = 0;
    }

    filled += chunk.copy(buffer, filled);
  });

  client.query(`COPY (${query}) TO STDOUT`).then(() => {
    text.end(buffer.subarray(0, filled));
    socket.resume();
    return client.end();
  });

  return text;
}
