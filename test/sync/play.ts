// Turns a seed into a source, a pipeline and a sequence of steps. The seed fixes what is done, but not the timing.

import { setTimeout as sleep } from "node:timers/promises";
import { useFastFiles } from "../model/fast-files.js";
import type { Kill } from "../model/kill.js";
import { quote } from "../stages/extract/tables/random/written-case.js";
import { Application } from "./application.js";
import { Changes } from "./changes.js";
import { type Dice, newDice } from "./dice.js";
import type { LiveDatabase } from "./live-databases.js";
import { syncCase } from "./sync-case.js";
import { allDone, World } from "./world.js";

const STEPS = Number(process.env.SYNC_STEPS ?? 3);

const CYCLE_MILLIS = 400;
const STUCK_MILLIS = 90_000;

/** How often each kind of event has happened. */
export type Tally = Record<string, number>;

export async function play(seed: number, database: LiveDatabase, cosmos: World["cosmos"], tally: Tally) {
  const events: string[] = [];

  function note(event: string, detail = "") {
    events.push(`${event} ${detail}`);
    tally[event] = (tally[event] ?? 0) + 1;
  }

  const dice = newDice(seed + 0x5eed);
  const example = syncCase(seed, database.type, dice);
  const world = new World(seed, example.sources, database, cosmos, note);
  const game = new Game(
    world,
    new Application(database, new Changes(example, database.type, dice), note),
    dice,
  );
  const restoreFiles = useFastFiles(world.folder);

  try {
    note(example.sources.length > 1 ? "set" : "pipeline", JSON.stringify(example.sources));
    await database.execute(example.script);
    await world.setUp();
    await Promise.race([game.play(), failIfStuck()]);
    await world.tearDown();
  } catch (error) {
    // Later seeds must not run out of slots.
    await database.loseLog();
    throw new Error(`${error.message} ${error.hint ?? ""}\n\nSeed ${seed}:\n${events.join("\n")}`, {
      cause: error,
    });
  } finally {
    restoreFiles();
    game.endFaults();
    await world.close();
  }

  await database.execute(example.tables.map((table) => `DROP TABLE ${quote(table)}`).join("; "));
}

/** Comes before the test's own timeout, which would not list the events. */
async function failIfStuck() {
  await sleep(STUCK_MILLIS, undefined, { ref: false });
  throw new Error("The seed does not come to an end.");
}

class Game {
  constructor(
    readonly world: World,
    readonly application: Application,
    readonly dice: Dice,
  ) {}

  async play() {
    const { world, application, dice } = this;

    // The first pass meets writers and kills as any later step does.
    await this.#step();
    await this.#quietPoint();

    for (let step = 1; step < STEPS; step++) {
      await this.#step();
      if (world.mayPassFully || dice.chance(0.4)) await this.#quietPoint();
    }

    // However the steps went, the last changes must arrive through the log alone.
    await application.work(false);
    if (world.database.writers[0].commitLate && dice.chance(0.5)) await this.#lateCommit();
    await this.#quietPoint(false);
    await world.checkAgainstFreshExtract();
    await world.verify();
  }

  endFaults() {
    const { standIn } = this.world.cosmos;

    standIn.clearFaults();
    standIn.release();
    this.world.database.reset();
  }

  async #step() {
    const { world, application, dice } = this;
    const kill = dice.chance(0.45) ? this.#kill(world.mayPassFully ? 45 : 14) : undefined;

    if (dice.chance(0.5)) await application.work(false);
    if (!world.mayPassFully && dice.chance(0.25)) await this.#spoil();
    if (dice.chance(0.1)) await this.#accident();
    if (dice.chance(0.2)) this.#beginFaults();

    if (dice.chance(0.4)) {
      await allDone([world.syncOnce(kill), this.#busyTime()]);
    } else {
      await world.syncDuring(async (catchUp) => {
        await this.#busyTime();
        await application.commit(application.changes.mend());

        this.endFaults();
        await catchUp();
      }, kill);
    }

    this.endFaults();
    world.mayFail = false;
  }

  async #busyTime() {
    const { world, application, dice } = this;
    await application.work(true);

    if (dice.chance(0.1)) await this.#accident();

    if (dice.chance(0.1)) {
      world.mayFail = true;
      world.note("disconnect");
      await world.database.disconnect();
      await sleep(100);
    }

    if (dice.chance(0.5)) await application.work(true);
  }

  async #quietPoint(mayGoOn = true) {
    const { world, application, dice } = this;

    await application.commit(application.changes.mend());
    await world.checkQuietPoint();
    if (!mayGoOn) return;

    if (dice.chance(0.2)) {
      // Verify judges what sync has reached, whatever the source has done since.
      await application.work(false);
      await world.verify(dice.chance(0.4) ? this.#kill(12) : undefined);
    } else if (dice.chance(0.1)) {
      await application.work(false);
      world.mayPassFully = true;
      await world.run(dice.chance(0.4) ? this.#kill(30) : undefined);
    }
  }

  /** No later change comes to mend what a cycle has read too early. */
  async #lateCommit() {
    const { world, application } = this;
    let syncing: Promise<unknown> | undefined;

    await application.commitLate(() => {
      const reading = new Promise<void>((resolve) => {
        world.onReading = resolve;
      });

      syncing = world.syncOnce();
      return Promise.race([syncing.catch(() => {}), reading.then(() => sleep(CYCLE_MILLIS))]);
    });

    await syncing;
  }

  async #spoil() {
    this.world.note("rejected record");
    await this.application.commit(this.application.changes.spoil());
  }

  async #accident() {
    const { world, application, dice } = this;
    const { changes } = application;

    world.mayPassFully = true;

    if (dice.chance(0.5)) {
      world.note("truncate");
      world.hasTruncated = true;
      await application.commit(changes.truncate(dice.pick(changes.example.tables)));
    } else {
      world.note(world.database.type === "postgres" ? "lost slot" : "expired version");
      await world.database.loseLog();
    }
  }

  #beginFaults() {
    const { world, dice } = this;

    world.mayFail = true;
    world.note("service faults");
    world.cosmos.standIn.randomFaults({ seed: dice.between(0, 1e6), rate: 0.25, on: "any" });
  }

  #kill(lastStep: number): Kill {
    return { step: this.dice.between(1, lastStep), when: this.dice.pick(["before", "after"] as const) };
  }
}
