// A process that fills a disk cache: writer.ts FOLDER MAX_BYTES BASE_URL ROUNDS PATH...
// It fails if any answer is not the body that its path should have.

import { Client } from 'rxcall';
import { diskCache } from 'rxcall/node';
import { bodyOf } from './body-of.js';

async function main([folder, maxBytes, baseUrl, rounds, ...paths]: string[]): Promise<void> {
  const client = new Client({ baseUrl, cache: diskCache(folder, { maxBytes: Number(maxBytes) }) });
  for (let round = 0; round < Number(rounds); round++) {
    for (const path of paths) {
      const response = await client.get(path, { cacheMode: round % 2 === 0 ? 'reload' : 'default' }).execute();
      if (!bodyOf(path).equals(response.bytes())) throw new Error(`${path} has the wrong body`);
    }
  }
  await client.close();
}

void main(process.argv.slice(2));
