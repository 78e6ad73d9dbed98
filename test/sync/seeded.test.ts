import { afterAll, afterEach, beforeAll, test } from "vitest";
import { startStandIn } from "../servers/cosmos.js";
import { type LiveDatabase, livePostgres, liveSqlServer } from "./live-databases.js";
import { play, type Tally } from "./play.js";

const FIRST_SEED = Number(process.env.FIRST_SYNC_SEED ?? 1);
const SEEDS = Number(process.env.SYNC_SEEDS ?? 4);

const tally: Tally = { seeds: 0 };
let cosmos: Awaited<ReturnType<typeof startStandIn>>;
let postgres: LiveDatabase;
let sqlserver: LiveDatabase;

beforeAll(async () => {
  [cosmos, postgres, sqlserver] = await Promise.all([
    startStandIn({ ranges: 1 }),
    livePostgres(),
    liveSqlServer(),
  ]);
});

afterAll(() => Promise.all([cosmos.stop(), postgres.stop(), sqlserver.stop()]));

afterEach(() => {
  const isDue = ++tally.seeds % 25 === 0 || tally.seeds === SEEDS;
  if (process.env.SYNC_SEEDS && isDue) process.stdout.write(`${JSON.stringify(tally)}\n`);
});

for (let seed = FIRST_SEED; seed < FIRST_SEED + SEEDS; seed++) {
  const isOnPostgres = seed % 2 === 1;

  test(`sync ends equal to a full extract of ${isOnPostgres ? "PostgreSQL" : "SQL Server"}, seed ${seed}`, () =>
    play(seed, isOnPostgres ? postgres : sqlserver, cosmos, tally));
}
