import type { ServerResponse } from 'node:http';
import { PassThrough, Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { lines, type StatusError } from 'rxcall';
import { file } from 'rxcall/node';
import { eventsOf, failureOf, record, tempFolder, until, watch } from '../../support/index.js';
import { MiB, type Suite } from './subject.js';

const PIECE = Buffer.alloc(MiB / 4);
/** Far more than sockets and windows hold. */
const FLOOD = 64 * MiB;

/** A source that counts what has been taken from it. */
function flood() {
  const counter = { taken: 0 };
  function* pieces() {
    for (; counter.taken < FLOOD; counter.taken += PIECE.length) yield PIECE;
  }
  return Object.assign(counter, { source: Readable.from(pieces(), { objectMode: false }) });
}

/** Waits until a count has begun, and then stood still for twenty looks. */
async function settled(count: () => number): Promise<number> {
  let [last, looks] = [0, 0];
  await until(() => {
    [last, looks] = [count(), count() === last ? looks + 1 : 0];
    return last > 0 && looks >= 20;
  });
  return last;
}

export function describeFlow({ client, serve, given }: Suite): void {
  describe('a streamed response', () => {
    given('streamed responses')('gives each line as it comes', async () => {
      let open: ServerResponse;
      const server = await serve((_, response) => (open = response).write('one\ntw'));
      const call = watch(client().get(server.url).pipe(lines()));
      await until(() => call.events.length === 1);
      open!.end('o\n');
      await until(() => call.completed);
      expect(call.events).toEqual(['one', 'two']);
    });

    given('streamed responses')(
      'holds the server back while it is unread, stalls no other call, and then arrives whole',
      async () => {
        const sent = flood();
        const server = await serve(({ url }, response) =>
          url === '/flood' ? pipeline(sent.source, response) : response.end(Buffer.alloc(8 * MiB)),
        );
        const api = client();
        const response = await api.get(`${server.url}/flood`, { stream: true }).execute();
        expect(await settled(() => sent.taken)).toBeLessThan(FLOOD / 2);
        expect((await api.get(server.url).execute()).bytes()).toHaveLength(8 * MiB);

        let length = 0;
        await response.stream().pipeTo(new WritableStream({ write: (chunk) => void (length += chunk.length) }));
        expect(length).toBe(FLOOD);
      },
    );

    given('streamed responses')('stops the server when its reader cancels', async () => {
      let stopped = false;
      const server = await serve((_, response) => response.on('close', () => (stopped = true)).write('endless'));
      await (await client().get(server.url, { stream: true }).execute()).stream().cancel();
      await until(() => stopped);
    });
  });

  describe('an upload', () => {
    given('upload progress')('is reported in rising steps, to its total, for each file', async () => {
      const server = await serve((_, response) => response.end());
      const folder = tempFolder();
      const photos = [3 * MiB, 10, MiB].map((size, index) => file(folder.write(`${index}.jpg`, Buffer.alloc(size))));
      const { events } = await record(client().post(server.url, { multipart: { photos }, progressInterval: 0 }));
      const progress = eventsOf(events, 'upload-progress');
      const counts = progress.map(({ loaded }) => loaded);
      const { length } = server.requests[0]!.body;
      const finished = progress.flatMap(({ part }) => (part && part.loaded === part.total ? part.filename : []));

      expect(counts.length).toBeGreaterThan(5);
      expect(counts).toEqual([...counts].sort((first, second) => first - second));
      expect(progress.at(-1)).toMatchObject({ loaded: length, total: length });
      expect(finished).toEqual(['0.jpg', '1.jpg', '2.jpg']);
    });

    given('upload progress')('that is small is reported once, before the head', async () => {
      const server = await serve((_, response) => response.end());
      const { events } = await record(client().post(server.url, { body: 'abc' }));
      expect(events.slice(1, 3)).toMatchObject([{ type: 'upload-progress', loaded: 3, total: 3 }, { type: 'headers' }]);
    });

    given('upload progress', 'streamed uploads')('goes no faster than the server reads', async () => {
      const sent = flood();
      let readOn = () => {};
      const server = await serve(
        (request, response) => {
          let length = 0;
          request.on('end', () => response.end(String(length)));
          readOn = () => request.on('data', (chunk) => (length += chunk.length));
        },
        { readBody: false },
      );
      const call = watch(client().put(server.url, { body: sent.source, progressInterval: 0 }));
      await until(() => server.requests.length);
      expect(await settled(() => sent.taken)).toBeLessThan(FLOOD / 2);
      expect(eventsOf(call.events, 'upload-progress').at(-1)?.loaded ?? 0).toBeLessThan(FLOOD / 2);

      readOn();
      await until(() => call.error ?? call.completed, 18_000);
      expect(eventsOf(call.events, 'response')[0]!.text()).toBe(String(FLOOD));
    });
  });

  describe('an answer that comes during an upload', () => {
    const body = Buffer.alloc(16 * MiB);

    given('early answers')('is the result, if it is a 413', async () => {
      const server = await serve((_, response) => response.writeHead(413).end('too big'), { readBody: false });
      const api = client();
      for (let round = 0; round < 5; round++) {
        const { response } = await failureOf<StatusError>(api.put(server.url, { body }));
        expect([response.status, response.text()]).toEqual([413, 'too big']);
      }
    });

    given('early answers', 'streamed uploads')('closes the source, and the upload never looks whole', async () => {
      const server = await serve((request, response) => response.writeHead(413).end(() => request.resume()), {
        readBody: false,
      });
      const source = new PassThrough();
      source.write('start');
      expect((await failureOf<StatusError>(client().put(server.url, { body: source }))).response.status).toBe(413);
      await until(() => source.destroyed);
      await failureOf(client().get(server.url));
      expect(server.requests[0]!.complete).toBe(false);
    });

    given('early answers')('lets the upload go on, if it is an echo', async () => {
      const server = await serve((request, response) => request.pipe(response), { readBody: false });
      expect((await client().put(server.url, { body }).execute()).bytes()).toHaveLength(body.length);
    });
  });
}
