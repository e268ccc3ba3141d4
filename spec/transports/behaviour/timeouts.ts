import { setTimeout as sleep } from 'node:timers/promises';
import type { CallTimeoutError } from 'rxcall';
import { failureOf, until } from '../../support/index.js';
import { MiB, type Suite } from './subject.js';

export function describeTimeouts({ client, serve, given }: Suite): void {
  describe('a timeout', () => {
    it.each([
      ['read', 'no head', false],
      ['read', 'a body that stops', true],
      ['attempt', 'a body that stops', true],
      ['total', 'no head', false],
    ])('of the %s phase ends a call with %s, and the client goes on', async (phase, _, begins) => {
      let open = 0;
      const server = await serve(({ url }, response) => {
        if (url === '/next') return response.end('ok');
        open++;
        response.on('close', () => open--);
        return begins && response.write('half');
      });
      const api = client();
      const error = await failureOf<CallTimeoutError>(api.get(server.url, { timeout: { [phase]: 100 } }));
      expect([error.kind, error.phase]).toEqual(['timeout', phase]);
      expect((await api.get(`${server.url}/next`).execute()).text()).toBe('ok');
      await until(() => open === 0);
    });

    given('write timeout')('of the write phase ends an upload that the server does not take', async () => {
      const server = await serve(() => {}, { readBody: false });
      const call = client().put(server.url, { body: Buffer.alloc(64 * MiB), timeout: { write: 100 } });
      expect(await failureOf(call)).toMatchObject({ kind: 'timeout', phase: 'write' });
    });

    it('of the read phase spares a body that drips for longer', async () => {
      const server = await serve(async (_, response) => {
        for (let count = 0; count < 30; count++) await sleep(25, response.write('.'));
        response.end();
      });
      const call = client().get(server.url, { timeout: { read: 600 } });
      expect((await call.execute()).text()).toHaveLength(30);
    });

    given('streamed responses')("of the read phase does not count the reader's own pause", async () => {
      const server = await serve((_, response) => response.end(Buffer.alloc(16 * MiB)));
      const response = await client()
        .get(server.url, { stream: true, timeout: { read: 600 } })
        .execute();
      await sleep(750);
      expect((await new Response(response.stream()).arrayBuffer()).byteLength).toBe(16 * MiB);
    });
  });
}
