import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { serve, tempFolder } from '../support/index.js';
import { packCheckout } from './support/checkout.js';
import { installProject } from './support/project.js';
import { run } from './support/run.js';

jest.setTimeout(150_000);

/** Words that only these parts have. */
const MARKS = {
  'the cookie jar': 'CookieJar',
  'the public suffix list': 'tldts',
  'the disk cache': 'cacache',
  'the memory cache': 'function memoryCache',
};
const partsOf = (code: string) => Object.entries(MARKS).flatMap(([part, mark]) => (code.includes(mark) ? part : []));

let project: string;

beforeAll(async () => {
  project = await installProject('bundlers', await packCheckout());
}, 900_000);

describe.each(['esbuild', 'webpack', 'rollup'])('a server bundle by %s', (tool) => {
  /** Builds it in these formats, and runs each far from any node_modules. */
  async function* builds(entry: string, ...endings: string[]) {
    expect(JSON.parse(await run(project, ['node', 'bundle.mjs', tool, entry, ...endings]))).toEqual([]);
    for (const name of endings.map((ending) => `${entry}.${ending}`)) {
      const api = await serve((_, response) =>
        response.writeHead(200, { 'cache-control': 'max-age=600', 'set-cookie': 'id=7' }).end('ok'),
      );
      const code = readFileSync(join(project, 'dist', tool, name), 'utf8');
      const folder = tempFolder();
      folder.write(name, code);
      const printed = await run(folder.path, ['sh', '-c', `node ${name} 2>&1`], { env: { API_URL: api.url } });
      yield { parts: partsOf(code), printed, requests: api.requests };
    }
  }

  test("starts with no warning, holds no jar or store, and takes a store of the user's own", async () => {
    for await (const { parts, printed, requests } of builds('lean', 'cjs', 'mjs')) {
      expect(printed).toBe('{"source":"cache","sameClass":true}\n');
      expect(requests.map(({ url }) => url)).toEqual(['/upload', '/user']);
      expect(parts).toEqual([]);
    }
  });

  test('holds the jar and the store that it imports', async () => {
    for await (const { parts, printed, requests } of builds('cookies', 'mjs')) {
      expect(printed).toBe('');
      expect(requests.map(({ headers }) => headers.cookie)).toEqual([undefined, 'id=7']);
      expect(parts).toEqual(['the cookie jar', 'the public suffix list', 'the memory cache']);
    }
  });
});
