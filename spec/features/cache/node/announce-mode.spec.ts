import { join } from 'node:path';
import { firstValueFrom } from 'rxjs';
import { eventSource, terminateUpload, type CacheMode } from 'rxcall';
import { download, memoryCache } from 'rxcall/node';
import { tempFolder, type ReceivedRequest } from '../../../support/index.js';
import { origin } from './support/origin.js';

const told = ({ headers }: ReceivedRequest) => [headers['cache-control'], headers.pragma];
const NOTHING = [undefined, undefined];
const NO_CACHE = ['no-cache', 'no-cache'];

describe.each([
  ['a cache', memoryCache],
  ['no cache', () => false as const],
])('a client with %s', (_, create) => {
  test.each<CacheMode>(['default', 'force-cache', 'no-cache', 'no-store', 'reload'])(
    'tells proxies of the mode %s as fetch does',
    async (cacheMode) => {
      const { server, client, get, requests } = await origin({ headers: { connection: 'close' } }, { cache: create() });
      await (await fetch(server.url, { cache: cacheMode })).text();
      await get({ cacheMode });
      await client.post('', { cacheMode }).execute();
      const [theirs, ...ours] = requests.map(told);

      expect(ours).toEqual([theirs, theirs]);
    },
  );

  test('leaves a Cache-Control that was set by hand', async () => {
    const { get, requests } = await origin({}, { cache: create() });
    await get({ cacheMode: 'reload', headers: { 'cache-control': 'max-age=5' } });

    expect(requests.map(told)).toEqual([['max-age=5', undefined]]);
  });

  test('leaves out a header that is set to null', async () => {
    const { get, requests } = await origin({}, { cache: create() });
    await get({ cacheMode: 'reload', headers: { 'cache-control': null } });
    await get({ cacheMode: 'reload', headers: { pragma: null } });

    expect(requests.map(told)).toEqual([NOTHING, ['no-cache', undefined]]);
  });

  test("does not tell of the old mode when a response's request is sent again in another", async () => {
    const { client, get, requests } = await origin({}, { cache: create() });
    const { request } = await get({ cacheMode: 'reload' });
    await client.newCall(request.with({ cacheMode: 'default' })).execute();

    expect(requests.map(told)).toEqual([NO_CACHE, NOTHING]);
  });

  test('keeps proxies from answering for an event source or a tus server', async () => {
    const reply = { headers: { 'content-type': 'text/event-stream' }, body: 'data: a\n\n' };
    const { server, client, requests } = await origin(reply, { cache: create() });
    await firstValueFrom(eventSource(client, ''));
    await terminateUpload(client, server.url).execute();

    expect(requests.map(told)).toEqual([NO_CACHE, NO_CACHE]);
  });
});

test("a download on a client with no cache takes a proxy's copy, unless its headers say otherwise", async () => {
  const { client, requests } = await origin({}, { cache: false });
  const path = join(tempFolder().path, 'a');
  await download(client, '', path).execute();
  await download(client, '', path, { headers: { 'cache-control': 'no-cache' } }).execute();

  expect(requests.map(told)).toEqual([NOTHING, ['no-cache', undefined]]);
});
