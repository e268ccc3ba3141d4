import { open } from 'node:fs/promises';
import type { ResponseBody } from '../../../body/response-body.js';

/** The socket pauses when this much waits for the disk. */
const MAX_WAITING = 2 * 1024 * 1024;

/** Gives all the chunks that arrived while the last batch was being written, and only then a failure. */
export async function* batchesOf(body: ResponseBody): AsyncIterable<Uint8Array[]> {
  const waiting: Uint8Array[] = [];
  let size = 0;
  let outcome: { error?: unknown } | undefined;
  let wake = (): void => undefined;
  const settle = (how: typeof outcome): void => {
    outcome = how;
    wake();
  };
  body.read({
    data(chunk) {
      waiting.push(chunk);
      if ((size += chunk.length) >= MAX_WAITING) body.pause();
      wake();
    },
    end: () => settle({}),
    error: (error) => settle({ error }),
  });
  while (waiting.length > 0 || !outcome) {
    if (waiting.length === 0) {
      await new Promise<void>((resolve) => (wake = resolve));
      continue;
    }
    const batch = waiting.splice(0);
    size = 0;
    if (body.paused) body.resume();
    yield batch;
  }
  if ('error' in outcome) throw outcome.error;
}

export function sizeOf(batch: readonly Uint8Array[]): number {
  return batch.reduce((size, chunk) => size + chunk.length, 0);
}

/** Writes into a file that exists, from `start`, and tells where each write ended. */
export async function writeBatches(
  path: string,
  batches: AsyncIterable<Uint8Array[]>,
  start: number,
  onWritten: (end: number) => void,
): Promise<void> {
  const handle = await open(path, 'r+');
  let position = start;
  const write = async (batch: Uint8Array[]): Promise<void> => {
    const { bytesWritten } = await handle.writev(batch, position);
    onWritten((position += bytesWritten));
    // A disk that is filling up takes part of a write without an error. Only the next write fails.
    if (bytesWritten < sizeOf(batch)) await write([Buffer.concat(batch).subarray(bytesWritten)]);
  };
  try {
    for await (const batch of batches) await write(batch);
  } finally {
    await handle.close();
  }
}
