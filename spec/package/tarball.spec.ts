import { readdirSync, readFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { launchChromium } from '../browser/support/chromium.js';
import { serve, type TestServer } from '../support/index.js';
import { packCheckout, ROOT } from './support/checkout.js';
import { installProject, serveApi, USER } from './support/project.js';
import { run } from './support/run.js';

jest.setTimeout(150_000);

let tarball: string;
let projects: Record<'bare' | 'node' | 'page', string>;
let api: TestServer;

beforeAll(async () => {
  tarball = await packCheckout();
  projects = {
    bare: await installProject('bare', tarball),
    node: await installProject('node', tarball),
    page: await installProject('page', tarball),
  };
}, 900_000);

beforeEach(async () => {
  api = await serveApi();
});

const runIn = (project: keyof typeof projects, ...command: string[]) =>
  run(projects[project], command, { env: { API_URL: api.url } });
/** A tool that the project has installed. */
const tool = (name: string) => join('node_modules/.bin', name);
const calls = () =>
  api.requests.filter(({ method }) => method !== 'OPTIONS').map(({ method, url }) => `${method} ${url}`);

describe('the tarball', () => {
  test('holds the built code, its declarations, the manifest, the README and the licence, and nothing else', async () => {
    const paths = (await run(ROOT, ['tar', '-tzf', tarball]))
      .trim()
      .replaceAll(/^package\//gm, '')
      .split('\n');
    const isBuilt = (path: string) => /^dist\/(cjs|esm)\/.*(?<!\.spec)\.(js|d\.ts)$/.test(path);

    expect(paths.filter((path) => !isBuilt(path)).sort()).toEqual([
      'LICENSE',
      'README.md',
      'dist/esm/package.json',
      'package.json',
    ]);
    expect(paths.filter((path) => /^dist\/esm\/(.*\/)?(node|redis)\/.*\.js$/.test(path))).toEqual([
      'dist/esm/node/index.js',
    ]);
  });

  test('gives publint nothing to say', async () => {
    expect(await run(ROOT, [tool('publint'), '--strict', tarball])).toContain('All good');
  });

  test('has the right types under every module resolution that attw knows', async () => {
    expect(await run(ROOT, [tool('attw'), tarball])).toContain('No problems found');
  });
});

describe('a project that installs rxcall alone', () => {
  test('makes a call from a CommonJS script', async () => {
    expect(JSON.parse(await runIn('bare', 'node', 'get.cjs'))).toEqual(USER);
    expect(calls()).toEqual(['GET /users/7']);
  });

  test('uploads a file from an ES module, with progress', async () => {
    const events = (await runIn('bare', 'node', 'upload.mjs')).trim().split('\n');

    expect([...new Set(events)]).toEqual(['start', 'upload-progress', 'headers', 'download-progress', 'response']);
    expect(api.requests[0].body.toString()).toContain('filename="package.json"\r\nContent-Type: application/json');
    expect(new TextDecoder('gbk').decode(api.requests[0].body)).toContain('旅行');
  });

  test('is told the name of an optional peer that a feature lacks', async () => {
    expect(JSON.parse(await runIn('bare', 'node', 'missing-peers.mjs'))).toEqual({
      diskCache: expect.stringContaining('npm install cacache'),
      redisLimiter: expect.stringContaining('npm install ioredis'),
      tracing: expect.stringContaining('@opentelemetry/api'),
      importAngular: expect.stringContaining('@angular/'),
      requireAngular: expect.stringContaining('@angular/'),
    });
  });
});

describe('a Node project', () => {
  test('gets the same exports from `import` as from `require`, at every entry point', async () => {
    const entries = JSON.parse(await runIn('node', 'node', 'entry-points.mjs'));

    expect(entries).toEqual({
      rxcall: { same: expect.arrayContaining(['Client', 'CallError']), different: [] },
      'rxcall/node': { same: expect.arrayContaining(['file', 'diskCache']), different: [] },
      'rxcall/testing': { same: ['MockTransport', 'useTransport'], different: [] },
      'rxcall/opentelemetry': { same: ['tracing'], different: [] },
      'rxcall/redis': { same: ['redisLimiter'], different: [] },
      // Angular's build tools need an ES module, so this entry has one of each kind.
      'rxcall/angular': { same: [], different: expect.arrayContaining(['provideRxcall']) },
    });
  });

  test('type-checks strictly under nodenext, with the declarations checked and no DOM library', async () => {
    expect(await runIn('node', tool('tsc'), '-p', 'types')).toBe('');
  });

  test('injects the client into a NestJS service', async () => {
    await runIn('node', tool('tsc'), '-p', 'nest');

    expect(JSON.parse(await runIn('node', 'node', 'nest/dist/main.js'))).toEqual(USER);
    expect(calls()).toEqual(['GET /users/7']);
  });

  test.each(['node', 'jsdom'])('makes a real call and a mocked one in an unconfigured jest, under %s', async (name) => {
    const results = JSON.parse(await runIn('node', tool('jest'), '--json', '--no-cache', `--env=${name}`));

    expect(results).toMatchObject({ numPassedTests: 2, numTotalTests: 2 });
    expect(calls()).toEqual(['GET /users/7']);
    expect(api.requests.at(-1)!.headers['user-agent']?.includes('jsdom') ?? false).toBe(name === 'jsdom');
  });
});

describe('a Vite page', () => {
  test("type-checks strictly under bundler, with the declarations checked and none of Node's types", async () => {
    expect(readdirSync(join(projects.page, 'node_modules'), { recursive: true })).not.toContain('@types/node');
    expect(await runIn('page', tool('tsc'))).toBe('');
    expect(await runIn('page', tool('tsc'), '--customConditions', 'browser')).toBe('');
  });

  test('builds with no warning, and makes its calls in Chromium', async () => {
    await runIn('page', tool('vite'), 'build');
    const types: Record<string, string> = { '.html': 'text/html', '.js': 'text/javascript' };
    const site = await serve((request, response) => {
      const { pathname } = new URL(request.url!, 'http://127.0.0.1');
      response.writeHead(200, { 'content-type': types[extname(pathname)] });
      response.end(readFileSync(join(projects.page, 'dist', pathname)));
    });

    const browser = await launchChromium();
    try {
      const page = await browser.newPage();
      const problems: string[] = [];
      page.on('console', (message) => problems.push(message.text()));
      page.on('pageerror', (error) => problems.push(error.message));
      await page.goto(`${site.url}/index.html?api=${api.url}`);
      const shown = await page.locator('output:not(:empty)').textContent().catch(String);

      expect(problems).toEqual([]);
      expect(shown).toBe('Ada: 100%');
      expect(calls()).toEqual(['GET /users/7', 'POST /users/7/photo']);
    } finally {
      await browser.close();
    }
  });
});
