// Turns a seed into a file with several pipelines and a sequence of steps.

import assert from "node:assert/strict";
import type { CosmosServer } from "../servers/cosmos.js";
import { seededRandom } from "../servers/seeded-random.js";
import { tempFolder } from "../support/folders.js";
import { useFastFiles } from "./fast-files.js";
import { loadOptionsIn } from "./hints.js";
import { assertSame } from "./oracle.js";
import { among, isLoaded, type ModelMember, SetWorld } from "./set-world.js";
import { cosmosTarget, type Document } from "./targets.js";
import type { Command, newTally, Outcome } from "./world.js";

const STEPS = Number(process.env.MODEL_STEPS ?? 7);
const MAX_HINTS = 4;

export async function playSet(seed: number, cosmos: CosmosServer, tally: ReturnType<typeof newTally>) {
  const game = new SetGame(seed, cosmos, tally);
  const restoreFiles = useFastFiles(game.world.folder);

  try {
    await game.play();
  } catch (error) {
    throw new Error(`${error.message}\n\nSeed ${seed}:\n${game.world.steps.join("\n")}`, { cause: error });
  } finally {
    restoreFiles();
  }
}

class SetGame {
  readonly world: SetWorld;
  readonly #random: () => number;
  #counter = 0;

  /** a and b share a container. c has one of its own in some seeds, and may leave the file for a while. */
  constructor(seed: number, cosmos: CosmosServer, tally: ReturnType<typeof newTally>) {
    this.#random = seededRandom(seed);

    const shared = cosmosTarget(cosmos);
    const members = ["a", "b", "c"].map((name) => ({
      name,
      target: name === "c" && this.#chance(0.3) ? cosmosTarget(cosmos) : shared,
      rows: Array.from({ length: 3 }, () => this.#newRow(name)),
      isInFile: true,
      everHad: new Set<string>(),
    }));

    this.world = new SetWorld(tempFolder(), members, shared.modes[0], this.#pick([0, 1, 3]), tally);
    this.#changeMode();
    this.world.save();
  }

  async play() {
    const { world } = this;
    await world.give({ name: "run", options: { verify: false } });

    for (let step = 0; step < STEPS; step++) {
      if (this.#chance(0.7)) this.#passRows();
      if (this.#chance(0.3)) this.#changeRows();
      if (this.#chance(0.25)) await this.#accident();

      world.save();
      await this.#command();
    }

    await this.#recover();
  }

  /** Whatever has happened, a new run must leave every source whole in its container. */
  async #recover() {
    const { world } = this;
    const outcome = await this.#followHints({ name: "run", options: { verify: false } });
    assert(
      outcome !== "killed" && !(outcome instanceof Error) && isLoaded(outcome),
      "A new run must get through.",
    );

    for (const { target, rows } of world.inFile)
      assertSame(among(await target.read(), rows), rows, "The container must hold today's source.");
  }

  async #command() {
    const command = this.#chooseCommand();

    if (this.#chance(0.35)) {
      const only = this.world.inFile.filter(() => this.#chance(0.5)).map(({ name }) => name);
      if (only.length > 0) command.options = { ...command.options, only };
    }

    if (this.#chance(0.4)) {
      const step = command.name === "run" ? this.#between(30, 110) : this.#between(1, 50);
      command.kill = { step, when: this.#pick(["before", "after"] as const) };
    }

    const outcome = await (this.#chance(0.7) ? this.#followHints(command) : this.world.give(command));

    if (outcome === "killed" && command.name === "run" && this.#chance(0.4))
      await this.world.give({ name: "run", options: { resume: true, only: command.options?.only } });
  }

  /** Gives the command, and then does what "Only if this is meant" says, for as long as a refusal says it. */
  async #followHints(command: Command): Promise<Outcome> {
    let outcome = await this.world.give(command);

    for (let hints = 0; outcome instanceof Error; hints++) {
      const options = loadOptionsIn(outcome.hint);
      if (!options.allow) break;

      assert(hints < MAX_HINTS, "Following the hints must get through.");
      this.world.tally.hintsFollowed++;

      outcome = await this.world.give({ name: "load", options });
      assert(!(outcome instanceof Error && /does not cover/.test(outcome.message)), "A hint must be usable.");
    }

    return outcome;
  }

  #chooseCommand(): Command {
    const runId = this.#pick(this.world.runIds(this.world.members[0]));

    return this.#pick<Command>([
      { name: "run" },
      { name: "run", options: { verify: false } },
      { name: "run", options: { verify: false } },
      { name: "run", options: { verify: false } },
      { name: "run", options: { resume: true } },
      { name: "extract" },
      { name: "load" },
      { name: "load", options: { runId, restart: this.#chance(0.3) } },
      { name: "clean", options: this.#pick([{ keep: 0 }, { keep: 0, force: true }, { runId, force: true }]) },
      { name: "verify", options: { extra: true } },
      { name: "verify", options: { extra: true, fix: true, allow: ["delete-extra", "shared-target"] } },
    ]);
  }

  /** Few rows pass, and keep their values, so that one often comes back as it once was. */
  #passRows() {
    const { members, steps } = this.world;
    const from = this.#pick(members);
    const to = this.#pick(members.filter((member) => member !== from && member.target === from.target));
    if (!to) return;

    for (const row of from.rows.splice(this.#chance(0.1) ? 0 : -1)) {
      to.rows.push({ ...row, owner: to.name });
      steps.push(`${row.id} passes from ${from.name} to ${to.name}`);
    }
  }

  #changeRows() {
    const member = this.#pick(this.world.members);
    const [gone] = member.rows.splice(this.#between(0, member.rows.length), 1);

    member.rows = [this.#newRow(member.name), ...member.rows].map((row) => ({
      ...row,
      value: this.#pick([0, 1, row.value]),
      region: this.#chance(0.05) ? "west" : row.region,
    }));

    this.world.steps.push(`${member.name}: ${gone?.id} goes, others change`);
  }

  async #accident() {
    const { members, steps } = this.world;
    const [{ target }, , leaving] = members as [ModelMember, ModelMember, ModelMember];
    const kind = this.#pick(["mode", "leave", "leave", "stranger"]);

    if (kind === "mode") {
      this.#changeMode();
    } else if (kind === "leave") {
      leaving.isInFile = !leaving.isInFile;
      leaving.loaded = undefined;
      steps.push(`c ${leaving.isInFile ? "is back in" : "leaves"} the file`);
    } else if ((await target.read()).length > 0) {
      await target.plant(this.#newRow("stranger"));
      steps.push("a stranger writes");
    }
  }

  /** A ledger with deletes has the most that can go wrong, so it comes up most. */
  #changeMode() {
    const { modes } = this.world.members[0].target;

    this.world.mode = this.#chance(0.4) ? modes[3] : this.#pick(modes);
    this.world.steps.push(
      `the targets have ${JSON.stringify(this.world.mode.settings)}, keep ${this.world.keep}`,
    );
  }

  #newRow(owner: string): Document {
    const id = `row-${++this.#counter}`;

    return { id, key: id, owner, region: this.#pick(["north", "south"]), value: 0 };
  }

  #between(least: number, below: number) {
    return least + Math.floor(this.#random() * (below - least));
  }

  #chance(share: number) {
    return this.#random() < share;
  }

  #pick<T>(choices: readonly T[]): T {
    return choices[this.#between(0, choices.length)];
  }
}
