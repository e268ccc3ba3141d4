export type Dice = ReturnType<typeof diceFor>;

/** Random choices that are the same for the same seed and id. */
export function diceFor(seed: number, id: number) {
  let state = Math.imul(seed, 0x9e3779b1) ^ Math.imul(id + 1, 0x85ebca6b) || 1;
  const below = (limit: number) => {
    for (let round = 0; round < 2; round++) {
      state ^= state << 13;
      state ^= state >>> 17;
      state ^= state << 5;
    }
    return (state >>> 0) % limit;
  };
  return { below, pick: <T>(choices: readonly T[]) => choices[below(choices.length)]! };
}
