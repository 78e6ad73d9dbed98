import { seededRandom } from "../servers/seeded-random.js";

export function newDice(seed: number) {
  const random = seededRandom(seed);
  const between = (least: number, most: number) => least + Math.floor(random() * (most - least + 1));

  return {
    between,
    chance: (share: number) => random() < share,
    pick: <T>(choices: readonly T[]) => choices[between(0, choices.length - 1)]!,
    several: <T>(least: number, most: number, make: () => T) =>
      Array.from({ length: between(least, most) }, make),
  };
}

export type Dice = ReturnType<typeof newDice>;
