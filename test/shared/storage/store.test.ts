import { randomBytes, randomUUID } from "node:crypto";
import { BlobServiceClient, ContainerSASPermissions } from "@azure/storage-blob";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import {
  listFiles,
  MissingFileError,
  readBytes,
  readText,
  writeFile,
} from "../../../shared/storage/files.js";
import { FolderStore } from "../../../shared/storage/folder-store.js";
import { openBlobStore } from "../../../shared/storage/open-blob-store.js";
import { startAzurite } from "../../servers/azurite.js";
import { startFaultyProxy } from "../../servers/faulty-proxy.js";
import { collect, testContext } from "../../support/context.js";
import { tempFolder } from "../../support/folders.js";

let azurite;

beforeAll(async () => {
  azurite = await startAzurite({ local: true });
});

afterAll(() => azurite.stop());

function blobStore(connection = azurite.connectionString) {
  return openBlobStore({ connection, container: randomUUID() }, testContext());
}

it("says that a container is missing when its SAS cannot create it", async () => {
  const container = randomUUID();
  const client = BlobServiceClient.fromConnectionString(azurite.connectionString).getContainerClient(
    container,
  );
  const endpoint = await client.generateSasUrl({
    permissions: ContainerSASPermissions.parse("rcwdl"),
    expiresOn: new Date(Date.now() + 3_600_000),
  });
  const store = await openBlobStore({ endpoint, container }, testContext());

  await expect(writeFile(store, "f", "text")).rejects.toMatchObject({
    message: expect.stringMatching(/^The container [^?]+ does not exist/),
    hint: expect.stringContaining("create it first"),
  });

  await client.create();
  await writeFile(store, "f", "text");
  expect(await readText(store, "f")).toBe("text");
});

describe.each([
  ["a folder", async () => new FolderStore(tempFolder())],
  ["Blob Storage", () => blobStore()],
])("in %s", (_, open) => {
  it.each([0, 1, 4 * 1024 * 1024, 9_000_001])("reads back a file of %d bytes", async (size) => {
    const store = await open();
    const content = randomBytes(size);

    await writeFile(store, "a b/é.bin", [content.subarray(0, 5_000_000), content.subarray(5_000_000)]);

    expect((await readBytes(store, "a b/é.bin"))?.equals(content)).toBe(true);
  });

  it("gives every chunk whole when chunks are reused, however slowly they are taken", async () => {
    const store = await open();
    const content = randomBytes(1_000_001);
    const copies: Buffer[] = [];
    await writeFile(store, "f", [content]);

    for await (const chunk of store.read("f", undefined, { reuseChunks: true })) {
      await store.stat("f");
      copies.push(Buffer.from(chunk));
    }

    expect(Buffer.concat(copies).equals(content)).toBe(true);
    await expect(collect(store.read("none", undefined, { reuseChunks: true }))).rejects.toThrow(
      MissingFileError,
    );
  });

  it("reads a range, as far as the file reaches", async () => {
    const store = await open();
    await writeFile(store, "f", "0123456789");

    expect(String(await store.readRange("f", 2, 3))).toBe("234");
    expect(String(await store.readRange("f", 8, 5))).toBe("89");
    expect(String(await store.readRange("f", 20, 5))).toBe("");
    await expect(store.readRange("g", 0, 1)).rejects.toThrow(MissingFileError);
  });

  it("shows nothing of a file until it is committed", async () => {
    const store = await open();
    await writeFile(store, "f", "old");

    const writer = store.openWriter("f");
    await writer.write(randomBytes(5_000_000));
    expect(await readText(store, "f")).toBe("old");

    await writer.discard();
    expect(await listFiles(store, "")).toMatchObject([{ path: "f", bytes: 3 }]);
  });

  it("lets exactly one of many create a file", async () => {
    const store = await open();
    const created = await Promise.all(["a", "b", "c", "d"].map((text) => store.create("f", text)));

    expect(created.filter(Boolean)).toHaveLength(1);
    expect(await readText(store, "f")).toBe("abcd"[created.indexOf(true)]);
  });

  it("treats what is missing as empty", async () => {
    const store = await open();

    await store.remove("f");
    await store.removeFolder("d");

    expect(await store.folders("")).toEqual([]);
    expect(await listFiles(store, "d")).toEqual([]);
    await expect(collect(store.read("f"))).rejects.toThrow(MissingFileError);
  });

  it("removes a folder, but not one whose name only begins alike", async () => {
    const store = await open();
    for (const path of ["run/a", "run/deep/b", "run-2/c"]) await writeFile(store, path, "x");

    await store.removeFolder("run");

    expect(await store.folders("")).toEqual(["run-2"]);
  });
});

describe("Blob Storage with faults", () => {
  async function throughProxy(options = {}) {
    const proxy = await startFaultyProxy(azurite, options);
    onTestFinished(() => proxy.stop());

    const store = await blobStore(proxy.connectionString);
    await writeFile(store, "first", "makes the container");

    return { proxy, store };
  }

  it.each([500, 503, "reset", "lost-answer", "cut-download"] as const)("gets past %s", async (kind) => {
    const { proxy, store } = await throughProxy();
    const content = randomBytes(5_000_000);

    if (kind !== "cut-download") proxy.inject({ kind, method: "PUT", times: 2 });
    await writeFile(store, "f", [content]);
    proxy.inject({ kind, method: "GET", times: 2 });

    expect((await readBytes(store, "f"))?.equals(content)).toBe(true);
    expect(proxy.requests.some(({ fault }) => fault === kind)).toBe(true);
  });

  it("knows its own file when the answer to creating it was lost", async () => {
    const { proxy, store } = await throughProxy();
    proxy.inject({ kind: "lost-answer", method: "PUT" });

    expect(await store.create("claim", "mine")).toBe(true);
  });

  it("removes a directory of a hierarchical namespace, or leaves one that is not empty", async () => {
    const { proxy, store } = await throughProxy({ hierarchical: true });
    for (const path of ["run/a", "busy/unlisted/b"]) await writeFile(store, path, "x");

    await store.removeFolder("run");
    await store.removeFolder("busy");

    expect(proxy.directories()).toEqual(["busy", "busy/unlisted"]);
    expect(await listFiles(store, "")).toMatchObject([{ path: "first" }]);
  });

  it("names the permission when the key is wrong, and not the key", async () => {
    const key = randomBytes(64).toString("base64");
    const store = await blobStore(azurite.connectionString.replace(/AccountKey=[^;]+/, `AccountKey=${key}`));

    const error = await writeFile(store, "f", "x").catch((thrown) => thrown);

    expect(error.hint).toContain("Storage Blob Data Contributor");
    expect(error.message).not.toContain(key);
  });
});
