import type { CallEvent } from 'rxcall';
import { file } from 'rxcall/node';
import { concat, NEVER, of, takeWhile } from 'rxjs';
import { failureOf, record, tempFolder, until } from '../../support/index.js';
import { MiB, type Suite } from './subject.js';

export function describeCancellation({ client, serve, given }: Suite): void {
  /** Leaves each request but `/next` open, and counts those that the client has dropped. */
  async function serveOpen({ begins = false } = {}) {
    const seen = { dropped: 0, bytes: 0 };
    const server = await serve(
      (request, response) => {
        if (request.url === '/next') return response.end('ok');
        request.on('data', (chunk) => (seen.bytes += chunk.length));
        response.on('close', () => seen.dropped++);
        return begins && response.write('endless');
      },
      { readBody: false },
    );
    const api = client({ baseUrl: server.url });
    const expectDropped = async (count = 1) => {
      await until(() => seen.dropped === count);
      expect((await api.get('next').execute()).text()).toBe('ok');
    };
    return { api, seen, requests: server.requests, expectDropped };
  }

  describe('cancelling', () => {
    it.each([0, 1])('straight after subscribing sends nothing, after %d calls', async (calls) => {
      const { api, requests, expectDropped } = await serveOpen();
      if (calls) await api.get('next').execute();
      api.post('', { json: 1 }).subscribe().unsubscribe();
      await expectDropped(0);
      expect(requests.filter(({ method }) => method === 'POST')).toEqual([]);
    });

    it('before the head tells the server', async () => {
      const { api, requests, expectDropped } = await serveOpen();
      const subscription = api.get('').subscribe();
      await until(() => requests.length);
      subscription.unsubscribe();
      await expectDropped();
    });

    it.each(['headers', 'download-progress'])('from inside the %s event tells the server', async (last) => {
      const { api, expectDropped } = await serveOpen({ begins: true });
      await record(api.get('').pipe(takeWhile(({ type }) => type !== last)));
      await expectDropped();
    });

    given('upload progress')('while a file is sent leaves a request that is not whole', async () => {
      const { api, seen, requests, expectDropped } = await serveOpen();
      const body = file(tempFolder().write('a.bin', Buffer.alloc(32 * MiB)));
      const early = (event: CallEvent) => event.type !== 'upload-progress' || seen.bytes === 0;
      await record(api.put('', { body, progressInterval: 0 }).pipe(takeWhile(early)));
      await expectDropped();
      expect(requests[0]!.complete).toBe(false);
    });

    given('streamed uploads')('while a body of no known length waits leaves a request that is not whole', async () => {
      const { api, seen, requests, expectDropped } = await serveOpen();
      const subscription = api.post('', { body: concat(of('half'), NEVER) }).subscribe();
      await until(() => seen.bytes);
      subscription.unsubscribe();
      await expectDropped();
      expect(requests[0]!.complete).toBe(false);
    });

    given('streamed responses')('by a signal ends a streamed body that is being read', async () => {
      const { api, expectDropped } = await serveOpen({ begins: true });
      const controller = new AbortController();
      const response = await api.get('', { stream: true, signal: controller.signal }).execute();
      const failure = failureOf(response.stream().pipeTo(new WritableStream()));
      controller.abort();
      expect(await failure).toMatchObject({ kind: 'cancelled' });
      await expectDropped();
    });

    it('one call leaves the others running', async () => {
      const ends: (() => unknown)[] = [];
      const server = await serve(({ url }, response) => ends.push(() => response.end(url)));
      const api = client({ baseUrl: server.url });
      const kept = api.get('kept').execute();
      const dropped = api.get('dropped').subscribe();
      await until(() => ends.length === 2);
      dropped.unsubscribe();
      ends.forEach((end) => end());
      expect((await kept).text()).toBe('/kept');
    });

    it('by closing the client ends each call', async () => {
      const { api, seen, requests } = await serveOpen();
      const failures = [1, 2, 3].map(() => failureOf(api.get('')));
      await until(() => requests.length === 3);
      await api.close();
      expect(await Promise.all(failures)).toMatchObject(Array(3).fill({ kind: 'cancelled' }));
      await until(() => seen.dropped === 3);
    });
  });
}
