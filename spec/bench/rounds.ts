import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';

export type Figures = Record<string, number>;

/** Starts one of `workers/` in a process of its own. */
export async function startWorker(name: string, settings: object, execArgv: string[] = []) {
  const child = fork(join(__dirname, 'workers', `${name}.mjs`), [JSON.stringify(settings)], { execArgv });
  const died = once(child, 'exit').then(([code]) => Promise.reject(new Error(`${name} exited with ${code}`)));
  const reply = async () => (await Promise.race([once(child, 'message'), died]))[0];
  await reply();
  return {
    ask: (message: object = {}) => (child.send(message), reply()),
    stop: () => (child.kill(), died.catch(() => undefined)),
  };
}

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1]!;
}

/** The median, over the rounds, of one figure's ratio to the baseline's in the same round. */
function medianRatio(figure: string, rounds: Figures[], baseline: Figures[]): number {
  return median(rounds.map((figures, round) => figures[figure]! / baseline[round]![figure]!));
}

/**
 * Gives each contender's figure for each round. The rounds are interleaved, and each starts with another contender,
 * so that a busy moment falls on all alike. The first is a warm-up, and is dropped.
 */
export async function interleave<C, T>(contenders: C[], rounds: number, run: (contender: C) => Promise<T>) {
  const results = new Map(contenders.map((contender) => [contender, [] as T[]]));
  for (let round = 0; round <= rounds; round++) {
    for (let turn = 0; turn < contenders.length; turn++) {
      const contender = contenders[(round + turn) % contenders.length]!;
      const result = await run(contender);
      if (round > 0) results.get(contender)!.push(result);
    }
  }
  return results;
}

/** Races clients, each in its own process. */
export async function race(worker: string, clients: string[], baseline: string, rounds: number, settings: object) {
  const workers = new Map();
  try {
    for (const client of clients) workers.set(client, await startWorker(worker, { ...settings, client }));
    const results = await interleave<string, Figures>(clients, rounds, (client) => workers.get(client).ask(settings));
    return [...results].map(([client, figures]) => ({
      client,
      ratio: medianRatio('rate', figures, results.get(baseline)!),
      rate: median(figures.map(({ rate }) => rate!)),
      'CPU µs': figures[0]!.cpu && median(figures.map(({ cpu }) => cpu!)),
      peak: figures.at(-1)!.peak,
    }));
  } finally {
    await Promise.all([...workers.values()].map(({ stop }) => stop()));
  }
}
