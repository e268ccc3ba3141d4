import { rmSync } from 'node:fs';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { bytes, CallError, chunks, hedgeCall, part, response, retryCall, type CallEvent, type Client } from 'rxcall';
import { file } from 'rxcall/node';
import { concatMap, from, map, takeWhile, toArray, type Observable } from 'rxjs';
import type { TempFolder } from '../support/index.js';
import { contentOf } from './content.js';
import { diceFor } from './dice.js';

const HEALTHY = ['ok', 'ok', 'cacheable', 'chunked', 'gzip', 'interim', 'thenDrop'];
const FAULTS = ['redirect', 'seeOther', 'challenge', 'busy', 'reset', 'drop', 'junk', 'cut', 'cutChunked', 'cutGzip'];
const EARLY_FAULTS = ['resetEarly', 'refuseEarly', 'busyEarly'];
const STALLS = ['stall', 'stallInBody', 'neverRead'];
const SIZES = [2, 2, 100, 100, 1000, 1000, 1000, 5000, 70_000];
const HANG = 60_000;

/** Makes call `id`, which is the same for the same seed. Gives how it ended, and rejects if that was wrong. */
export function randomCall(clients: Client[], folder: TempFolder, seed: number, id: number): Promise<string> {
  const { below, pick } = diceFor(seed, id);

  const faults = () => (below(20) === 0 ? STALLS : below(4) === 0 ? EARLY_FAULTS : FAULTS);
  const plan = [...Array.from({ length: pick([0, 0, 0, 1, 1, 2]) }, () => pick(faults())), pick(HEALTHY)];
  const [up, down] = [0, 1].map(() => (below(50) === 0 ? 700_000 : pick(SIZES))) as [number, number];
  const method = pick(['GET', 'GET', 'PUT', 'POST']);
  const upload = contentOf(id, up);
  const pieces = () => [upload.subarray(0, up >> 1), upload.subarray(up >> 1)];
  let path: string | undefined;
  const onDisk = () => file((path = folder.write(String(id), upload)));
  const content = pick([
    () => ({ body: upload }),
    () => ({ body: onDisk() }),
    () => ({ body: new Blob([upload]) }),
    () => ({ body: () => Readable.from(pieces()) }),
    () => ({ body: part(Readable.from(pieces()), { length: up }) }),
    () => ({ body: from(pieces()) }),
    () => ({ multipart: { id, file: onDisk() } }),
  ]);

  const reading = pick(['buffered', 'buffered', 'stream', 'chunks']);
  const stop = below(5) === 0 ? pick(['unsubscribe', 'signal', 'cancel', 'at an event']) : undefined;
  const controller = new AbortController();
  const url = `${id}/${up}/${down}/${plan.join()}`;
  let call = pick(clients).newCall({
    url,
    method,
    priority: below(3),
    signal: controller.signal,
    stream: reading === 'stream',
    ...(method !== 'GET' && content()),
  });
  if (below(2) === 0) call = call.pipe(retryCall({ delay: below(3) }));
  if (method === 'GET' && below(10) === 0) call = call.pipe(hedgeCall(1 + below(20)));
  const lastEvent = below(4);
  const wanted = (event: CallEvent, index: number) => {
    // A streamed Response is the caller's to close. One that is just dropped holds its socket for 60 s.
    if (index === lastEvent && event.type === 'response') event.close();
    return index < lastEvent;
  };
  const events = stop === 'at an event' ? call.pipe(takeWhile(wanted)) : call;
  const readers: Record<string, () => Observable<Uint8Array>> = {
    buffered: () => events.pipe(bytes()),
    stream: () =>
      events.pipe(
        response(),
        concatMap((answer) => buffer(answer.stream() as never)),
      ),
    chunks: () =>
      events.pipe(
        chunks({ each: async (chunk) => chunk }),
        toArray(),
        map((all) => Buffer.concat(all)),
      ),
  };

  const timers: NodeJS.Timeout[] = [];
  return new Promise<string>((resolve, reject) => {
    const wrong = (problem: string, cause?: unknown) =>
      reject(new Error(`${method} ${url} (${reading}, stop: ${stop}) ${problem}`, { cause }));
    let body: Uint8Array | undefined;
    const subscription = readers[reading]!().subscribe({
      next: (value) => (body = value),
      complete() {
        if (body && contentOf(id, down).equals(body)) resolve('right bytes');
        else if (stop === 'at an event' && !body?.length) resolve('unsubscribed');
        else wrong(`succeeded with ${body?.length} wrong bytes`);
      },
      error(error) {
        if (!(error instanceof CallError) || error.kind === 'invalid-request') return wrong('failed wrongly', error);
        if (error.code === 'ERR_CIRCUIT_OPEN') return resolve('circuit open');
        // A busy machine can time out, and only a GET is sure to be sent again after a stale socket.
        const excuses = ['timeout', stop && 'cancelled', method !== 'GET' && 'network'];
        if (plan.length === 1 && !excuses.includes(error.kind)) wrong('failed on a healthy server', error);
        else resolve(error.kind);
      },
    });
    const stoppers: Record<string, () => unknown> = {
      unsubscribe: () => (subscription.unsubscribe(), resolve('unsubscribed')),
      signal: () => controller.abort(),
      cancel: () => call.cancel(),
    };
    if (stop && stoppers[stop]) timers.push(setTimeout(stoppers[stop], below(40)));
    timers.push(setTimeout(wrong, HANG, 'hangs'));
  }).finally(() => {
    timers.forEach(clearTimeout);
    if (path) rmSync(path);
  });
}
