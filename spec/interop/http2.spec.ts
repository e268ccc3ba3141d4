import { randomBytes } from 'node:crypto';
import { Client, Dispatcher, type StatusError } from 'rxcall';
import { file } from 'rxcall/node';
import { certificateAuthority, checksum, failureOf, serve, tempFolder } from '../support/index.js';
import { startNginx } from './support/index.js';

const MiB = 1024 * 1024;
const authority = certificateAuthority();

async function start(directives: string, { secure = true, atOnce = 16 } = {}) {
  const tls = secure ? authority.server() : undefined;
  const nginx = await startNginx(`add_header X-Connection $connection always; ${directives}`, { tls, http2: true });
  const client = new Client({
    baseUrl: nginx.url,
    http2: secure || 'prior-knowledge',
    tls: { ca: authority.cert },
    dispatcher: new Dispatcher({ maxConcurrent: atOnce, maxPerHost: atOnce }),
  });
  return { client, root: nginx.root };
}

test.each([
  [100, 16, true],
  [20, 200, true],
  [20, 64, false],
])(
  '1,000 calls lose none and repeat none, when nginx takes %d a connection, with %d at once (TLS: %s)',
  async (requests, atOnce, secure) => {
    const upstream = await serve(({ url }, response, { body }) => response.end(`${url} ${body.length}`));
    const directives = `keepalive_requests ${requests}; location / { proxy_pass ${upstream.url}; }`;
    const { client } = await start(directives, { secure, atOnce });
    // A GET, a POST that goes in one write, and one that is paced.
    const lengths = Array.from({ length: 1000 }, (_, index) => [0, 10, 70_000][index % 3]!);

    const responses = await Promise.all(
      lengths.map((length, index) =>
        (length ? client.post(`${index}`, { body: Buffer.alloc(length) }) : client.get(`${index}`)).execute(),
      ),
    );

    expect(responses.map((response) => response.text())).toEqual(lengths.map((length, index) => `/${index} ${length}`));
    expect(upstream.requests).toHaveLength(1000);
    expect(new Set(responses.map(({ protocol }) => protocol))).toEqual(new Set(['h2']));
    expect(new Set(responses.map(({ headers }) => headers.get('x-connection'))).size).toBe(1000 / requests);
  },
  60_000,
);

test('a file goes up and comes down whole', async () => {
  const { client } = await start('dav_methods PUT; client_max_body_size 0;');
  const content = randomBytes(20 * MiB);
  await client.put('a.bin', { body: file(tempFolder().write('a.bin', content)) }).execute();
  expect(checksum((await client.get('a.bin').execute()).bytes())).toBe(checksum(content));
});

test('an upload that is too large gives the 413, and keeps the session', async () => {
  const { client } = await start('dav_methods PUT; client_max_body_size 1k;');
  const seen = new Set<string>();
  for (let round = 0; round < 10; round++) {
    const { response } = await failureOf<StatusError>(client.put('a.bin', { body: Buffer.alloc(20 * MiB) }));
    seen.add(`${response.status} on ${response.headers.get('x-connection')}`);
  }
  expect([...seen]).toEqual([expect.stringMatching(/^413 on \d+$/)]);
});

test('a body that its upstream cuts is an error', async () => {
  const upstream = await serve((_, response) => response.write('half', () => response.destroy()));
  const { client } = await start(
    `location / { proxy_http_version 1.1; proxy_buffering off; proxy_pass ${upstream.url}; }`,
  );
  expect(await failureOf(client.get(''))).toMatchObject({ kind: 'network' });
});
