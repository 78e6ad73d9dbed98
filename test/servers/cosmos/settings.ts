/** What can be changed while the stand-in runs. */
export interface Settings {
  /** Partition key ranges of each new container. */
  ranges: number;
  /** RU a second for each range. "provisioned" shares the container's throughput among its ranges. */
  ruPerSecond: number | "provisioned";
  /** How a range gets its RU back: all at once each second, or evenly. Microsoft documents neither. */
  refill: "each-second" | "evenly";
  /** "by-size" is 5.5 RU for each started KB, and double that to replace a document. */
  ruPerWrite: number | "by-size";
  latencyMs: number;
  /** Page 1 of a document feed, and every this many after it, is empty but has a continuation. 0: none. */
  emptyPageEvery: number;
  /** False routes, charges and counts each write and then forgets it. Of a batch's JSON it parses only the keys. */
  store: boolean;
  /** What a container says of its size when asked. The service's figures lag behind writes, and an emulator may have none. */
  usage: "current" | "zero" | "none";
  serverless: boolean;
  /** The account's limit on the sum of all offers, in RU a second. Autoscale counts with its maximum. */
  totalThroughputLimit: number;
  /** True refuses a container that sets its change feed's retention. */
  continuousBackup: boolean;
  /** False refuses every request for scripts, as some emulators do. */
  scripts: boolean;
  /** False refuses account keys, like an account with local authentication turned off. */
  allowKeys: boolean;
  /** The data role of whoever brings an Entra ID token. */
  role: "contributor" | "reader" | "none";
  /** True takes the key for a read-only one, which can sign only reads and queries. */
  readOnlyKey: boolean;
  /** True lets a key write documents and nothing else. */
  disableKeyBasedMetadataWriteAccess: boolean;
  /** True lets a token manage containers and offers, but not databases, and takes only autoscale containers. */
  fabric: boolean;
  /** False refuses the documents feed, as for a custom role without readChangeFeed. */
  documentsFeed: boolean;
  /** A status answers every batch in plain text, as the Linux emulator has done. */
  batches: "served" | number;
}

export interface StandInOptions extends Partial<Settings> {
  /** Serve HTTPS. The SDK sends Entra ID tokens only over TLS. */
  tls?: boolean;
  port?: number;
}

export const DEFAULT_SETTINGS: Settings = {
  ranges: 4,
  ruPerSecond: Number.POSITIVE_INFINITY,
  refill: "each-second",
  ruPerWrite: "by-size",
  latencyMs: 0,
  emptyPageEvery: 3,
  store: true,
  usage: "current",
  serverless: false,
  totalThroughputLimit: Number.POSITIVE_INFINITY,
  continuousBackup: false,
  scripts: true,
  allowKeys: true,
  role: "contributor",
  readOnlyKey: false,
  disableKeyBasedMetadataWriteAccess: false,
  fabric: false,
  documentsFeed: true,
  batches: "served",
};

export function withoutUndefined<T extends object>(options: T): T {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as T;
}
