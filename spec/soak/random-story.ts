// A story is a few calls that depend on each other. It meets fewer faults than it has retries, so it must end well.
import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bearerAuth, resumableUpload, StatusError, text, type Call, type Client } from 'rxcall';
import { cookieJar, diskCache, download, file, memoryCache, type CacheStore } from 'rxcall/node';
import { defer, lastValueFrom, takeWhile, tap, timeout } from 'rxjs';
import { contentOf } from './content.js';
import { diceFor, type Dice } from './dice.js';

/** What the stories share. */
export type Stage = ReturnType<typeof stageFor>;

interface Scene extends Stage, Dice {
  readonly id: number;
  readonly size: number;
  readonly url: string;
  /** An empty folder of the story's own. */
  readonly folder: string;
}

const FAULTS = ['ok', 'reset', 'busy', 'cut', 'cut', 'change'];
const HANG = 60_000;

/** What a run must have seen, or it has not tried what it is meant to. */
export const MUST_SEE = [
  'cache: hit',
  'cache: revalidated',
  'cookies: kept',
  'auth: refreshed',
  'crowd: shared',
  'download: resumed',
  'download: changed midway',
  'tus: resumed',
];

export function stageFor(base: Client, root: string, seed: number) {
  const client = base.extend({ retry: { retries: 6, delay: 1 }, timeout: { write: HANG, read: HANG } });
  const grant = { token: 0 };
  const refresh = (anonymous: Client) =>
    anonymous.post('token', { body: String(grant.token) }).pipe(
      text(),
      tap((token) => (grant.token = Number(token))),
    );
  const stores = [
    memoryCache({ maxBytes: 500_000 }),
    diskCache(join(root, 'cache'), { maxBytes: 2_000_000 }),
    unreliable(memoryCache({ maxBytes: 500_000 }), diceFor(seed, -2)),
  ];
  const auth = bearerAuth({ token: '0', refresh });
  return {
    root,
    grant,
    // Transfers must pass the cache by.
    client: client.extend({ cache: memoryCache({ maxBytes: 100_000 }) }),
    /** Two clients on each store. */
    cached: stores.map((cache) => [client.extend({ cache }), client.extend({ cache })]),
    withCookies: client.extend({ cookies: cookieJar({ path: join(root, 'cookies.json') }) }),
    authorized: [client.extend({ auth }), client.extend({ auth, cookies: cookieJar(), cache: memoryCache() })],
  };
}

/** Fails a third of its writes. */
function unreliable(store: CacheStore, { below }: Dice): CacheStore {
  const attempt = async (write: () => unknown) => (below(3) === 0 ? assert.fail('a planned fault') : write());
  return {
    get: async (key) => store.get(key),
    set: (key, value) => attempt(() => store.set(key, value)),
    delete: (key) => attempt(() => store.delete(key)),
  };
}

/** Half of the time, stops a transfer at one of its events before running it to its end. */
async function afterAPause(call: Call, { below }: Dice) {
  const last = below(5);
  if (below(2) === 0) await lastValueFrom(call.pipe(takeWhile((_, index) => index < last, true)));
  return call.execute();
}

const STORIES: Record<string, (scene: Scene) => Promise<string>> = {
  async cache({ cached, url, id, size, below, pick }) {
    const clients = pick(cached);
    const sources = new Set<string>();
    for (let step = 0, version = 0; step < 5; step++) {
      if (below(3) === 0)
        await pick(clients)
          .put(url, { body: String(++version) })
          .execute();
      const cacheMode = pick(['default', 'default', 'default', 'force-cache', 'no-cache', 'reload'] as const);
      const response = await pick(clients).get(url, { cacheMode }).execute();
      assert.ok(contentOf(id + version, size).equals(response.bytes()), `${response.source} gave another version`);
      sources.add(response.source);
    }
    return sources.has('revalidated') ? 'revalidated' : sources.has('cache') ? 'hit' : 'missed';
  },

  async cookies({ withCookies, url, id }) {
    for (const body of [`${id}-a`, `${id}-b`, '']) {
      const expected = body ? `session=${body}` : 'none';
      assert.equal((await withCookies.put(url, { body }).execute()).text(), expected);
      assert.equal((await withCookies.get(url).execute()).text(), expected);
    }
    return 'kept';
  },

  async auth({ authorized, grant, url, id, size, pick }) {
    const { token } = grant;
    try {
      const response = await pick(authorized)
        .put(url, { body: contentOf(id, size) })
        .execute();
      assert.ok(contentOf(id + 1, size).equals(response.bytes()), 'wrong bytes');
      return response.request.headers.get('authorization') === `Bearer ${token}` ? 'let in' : 'refreshed';
    } catch (error) {
      // A call is replayed once, so it may be refused if the next token has run out as well.
      const isRefusal = error instanceof StatusError && error.response.status === 401;
      if (isRefusal && Number(error.response.text()) >= token + 2) return 'two tokens ran out';
      throw error;
    }
  },

  /** Five ask for the same, and one of them leaves early. */
  async crowd({ client, url, id, size, below }) {
    const call = client.get(url.replace('crowd', 'cache'));
    const last = below(4);
    const leaver = call.pipe(takeWhile((_, index) => index < last, true));
    const [, ...responses] = await Promise.all([lastValueFrom(leaver), ...[1, 2, 3, 4].map(() => call.execute())]);
    for (const response of responses) assert.ok(contentOf(id, size).equals(response.bytes()), 'wrong bytes');
    const exchanges = new Set(responses.filter(({ source }) => source === 'network').map(({ timings }) => timings));
    return exchanges.size === 1 && responses.every(({ source }) => source === 'network') ? 'shared' : 'apart';
  },

  async download(scene) {
    const { client, url, id, size, folder } = scene;
    const path = join(folder, 'file');
    const { headers, request } = await afterAPause(download(client, url, path), scene);
    const version = Number(JSON.parse(headers.get('etag')!));
    assert.ok(
      contentOf(id + version, size).equals(readFileSync(path)),
      'the file is not the version that was last sent',
    );
    assert.deepEqual(readdirSync(folder), ['file']);
    if (!request.headers.has('range')) return 'in one go';
    return request.headers.get('if-range') === headers.get('etag') ? 'resumed' : 'changed midway';
  },

  async tus(scene) {
    const { client, url, id, size, folder, pick } = scene;
    const [path, content] = [join(folder, 'file'), contentOf(id, size)];
    writeFileSync(path, Buffer.concat([Buffer.from('<'), content, Buffer.from('>')]));
    const source = pick([file(path, { start: 1, end: size + 1 }), new Blob([content])]);
    const chunkSize = pick([undefined, Math.ceil(size / 3)]);
    const upload = await afterAPause(resumableUpload(client, url, source, { chunkSize }), scene);
    const stored = await client.get(upload.url, { cacheMode: 'no-store' }).execute();
    assert.ok(content.equals(stored.bytes()), 'the server holds other bytes');
    return !chunkSize && Number(upload.request.headers.get('upload-offset')) > 0 ? 'resumed' : 'stored';
  },
};

/** Tells story `id`, which is the same for the same seed. Gives how it ended, and rejects if that was wrong. */
export async function randomStory(stage: Stage, seed: number, id: number): Promise<string> {
  const dice = diceFor(seed, id);
  const name = dice.pick(Object.keys(STORIES));
  const size = dice.pick([2, 1000, 1000, 20_000, 200_000]);
  const url = `${name}/${id}/${size}/${Array.from({ length: 4 }, () => dice.pick(FAULTS)).join()}`;
  const folder = join(stage.root, `story-${id}`);
  mkdirSync(folder);
  try {
    const story = defer(() => STORIES[name]!({ ...stage, ...dice, id, size, url, folder }));
    return `${name}: ${await lastValueFrom(story.pipe(timeout(HANG)))}`;
  } catch (cause) {
    throw new Error(`the story ${url} went wrong`, { cause });
  } finally {
    rmSync(folder, { recursive: true });
  }
}
