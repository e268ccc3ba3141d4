import assert from 'node:assert/strict';
import { chunks, Client } from 'rxcall';
import { lastValueFrom, reduce } from 'rxjs';
import { median, startWorker } from './rounds.js';

/** The MB a second that one HTTP/2 stream carries, through a relay that makes each round trip last 50 ms. */
export async function farDownload(url: string, ca: string, length: number, rounds: number): Promise<number> {
  const { port, pathname } = new URL(url);
  const relay = await startWorker('slow-link', { port: Number(port), roundTrip: 50 });
  try {
    const client = new Client({ tls: { ca }, http2: true });
    const received = client.get(`https://127.0.0.1:${await relay.ask()}${pathname}`).pipe(
      chunks(),
      reduce((sum, chunk) => sum + chunk.length, 0),
    );
    const rates = [];
    for (let round = 0; round < rounds; round++) {
      const began = performance.now();
      assert.equal(await lastValueFrom(received), length);
      rates.push(length / 1000 / (performance.now() - began));
    }
    return median(rates);
  } finally {
    await relay.stop();
  }
}
