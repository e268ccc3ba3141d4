// Runs the IETF http-state working group's cookie cases through a real client. The cases are not part of this
// repository: take parser.json from github.com/abarth/http-state.
//
//   npx tsx spec/features/cookies/node/http-state.ts path/to/parser.json

import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { Client } from 'rxcall';
import { cookieJar } from 'rxcall/node';

interface Case {
  test: string;
  received: string[];
  'sent-to'?: string;
  sent: { name: string; value: string }[];
}

async function main(path: string): Promise<boolean> {
  const cases = (JSON.parse(readFileSync(path, 'utf8')) as Case[]).filter(({ test }) => !test.startsWith('DISABLED'));
  // The cases' dates assume this day.
  Date.now = () => Date.UTC(2017, 7, 9);

  let redirect = '';
  // Bare TCP, so that each line goes out byte for byte.
  const server = createServer((socket) => {
    let head = '';
    socket.setEncoding('utf8').on('data', (text: string) => {
      if (!(head += text).endsWith('\r\n\r\n')) return;
      const cookie = /^cookie: (.*)$/im.exec(head)?.[1] ?? '';
      socket.end(head.startsWith('GET /cookie-parser?') ? redirect : `HTTP/1.1 200 OK\r\n\r\n${cookie}`);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;

  let passed = 0;
  for (const { test, received, sent, 'sent-to': to = '/cookie-parser-result' } of cases) {
    const lines = received.map((line) => `Set-Cookie: ${line}\r\n`).join('');
    const location = to.replace(':8888/', `:${port}/`);
    redirect = `HTTP/1.1 302 Found\r\n${lines}Location: ${location}\r\nContent-Length: 0\r\nConnection: close\r\n\r\n`;
    const client = new Client({
      cookies: cookieJar(),
      lookup: (_host, _options, done) => done(null, [{ address: '127.0.0.1' }]),
    });
    const actual = (await client.get(`http://home.example.org:${port}/cookie-parser?${test}`).execute()).text();
    await client.close();
    const expected = sent.map(({ name, value }) => `${name}=${value}`).join('; ');
    if (actual === expected) passed++;
    else console.log(`${test}: expected ${JSON.stringify(expected)}, sent ${JSON.stringify(actual)}`);
  }
  server.close();
  console.log(`${passed} of ${cases.length} cases pass`);
  return passed > 0 && passed === cases.length;
}

const [path] = process.argv.slice(2);
if (path) void main(path).then((passed) => (process.exitCode = passed ? 0 : 1));
else throw new Error('Give the path of parser.json');
