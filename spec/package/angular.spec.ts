import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Browser, Page } from 'playwright-core';
import { node24 } from '../angular/support/node-24.js';
import { launchChromium } from '../browser/support/chromium.js';
import { cleanUpLater } from '../support/index.js';
import { packCheckout } from './support/checkout.js';
import { installProject, serveApi } from './support/project.js';
import { run } from './support/run.js';

jest.setTimeout(600_000);

let project: string;
let browser: Browser;

const ng = (command: string[], env?: Record<string, string>) =>
  run(project, ['node_modules/.bin/ng', ...command], {
    env: { ...node24().env, NO_COLOR: '1', ...env },
    timeout: 600_000,
  });

beforeAll(async () => {
  const { env } = node24();
  project = await installProject('angular', await packCheckout(), env);
  browser = await launchChromium();
}, 900_000);
afterAll(() => browser?.close());

test('ng test passes with no configuration', async () => {
  const api = await serveApi();
  expect(await ng(['test', '--no-watch'], { API_URL: api.url })).toMatch(/Tests +4 passed \(4\)/);
  expect(api.requests.map(({ body }) => body.toString())).toEqual(['paid']);
});

describe.each(['node', 'edge'])('an app that is built for %s', (platform) => {
  let url: string;
  let page: Page;
  let problems: string[];
  const calls = () => page.request.get(`${url}/calls`).then((response) => response.json());
  const rendered = (path: string) => page.request.get(url + path).then((response) => response.text());
  const filesIn = (folder: string) => {
    const path = join(project, 'dist', platform, folder);
    const names = readdirSync(path).filter((name) => /\.m?js$/.test(name));
    return new Map(names.map((name) => [name, readFileSync(join(path, name), 'utf8')]));
  };
  async function open(path: string): Promise<void> {
    await page.goto(url + path);
    await page.waitForFunction(() => document.title === 'Stable');
  }

  beforeAll(() => ng(['build', '--configuration', platform]));

  beforeEach(async () => {
    const server = spawn(node24().node, ['serve.mjs', platform], { cwd: project });
    const exited = once(server, 'exit');
    cleanUpLater(() => (server.kill(), exited));
    problems = [];
    server.stderr.on('data', (text) => problems.push(String(text)));
    const failed = exited.then(() => Promise.reject(new Error(`The server has exited: ${problems.join('')}`)));
    url = String(await Promise.race([once(server.stdout, 'data'), failed])).trim();
    page = await browser.newPage();
    page.on('console', (message) => problems.push(message.text()));
    page.on('pageerror', (error) => problems.push(error.message));
  });
  afterEach(async () => {
    await page.close();
    expect(problems).toEqual([]);
  });

  test('prerenders a file of public/ by HttpClient and by a Client, and the browser asks for it no more', async () => {
    const html = readFileSync(join(project, 'dist', platform, 'browser/welcome/index.html'), 'utf8');
    expect(html).toContain('<p id="http">Bonjour Zoë</p><p id="client">Bonjour Zoë</p>');

    await open('/welcome');

    expect(await page.locator('p').allTextContents()).toEqual(['Bonjour Zoë', 'Bonjour Zoë']);
    expect(await calls()).toEqual([]);
  });

  test("passes a lazy route's calls through the interceptors, the transfer cache and XSRF, once each", async () => {
    await page.context().addCookies([{ name: 'XSRF-TOKEN', value: 'secret', url }]);
    await open('/orders');
    await page.getByRole('button').click();
    await page.getByText('Sent').waitFor();

    expect(await page.locator('#orders').textContent()).toBe('tea,jam');
    expect(await calls()).toEqual([
      { call: 'GET /api/orders', from: 'server', mark: 'app' },
      { call: 'POST /api/orders', from: 'browser', mark: 'app', xsrf: 'secret' },
    ]);
  });

  test('keeps maxResponseBodySize and integrity on the server', async () => {
    expect(await rendered('/limits')).toContain('<p id="limits">read,0 limit,0 network</p>');
  });

  test('has no rxcall in its first bundle, and Node modules only where there is Node', () => {
    const scripts = filesIn('browser');
    const first = new Set(['main.js']);
    for (const name of first) {
      for (const [, imported] of scripts.get(name)!.matchAll(/(?:from|import)\s*["']\.\/([^"']+)/g))
        first.add(imported!);
    }
    const withRxcall = [...scripts].filter(([, code]) => /rxcall|invalid-request/.test(code)).map(([name]) => name);

    expect(withRxcall).not.toEqual([]);
    expect(withRxcall.filter((name) => first.has(name))).toEqual([]);
    expect([...filesIn('server').values()].some((code) => /\(["'`](node:)?net["'`]\)/.test(code))).toBe(
      platform === 'node',
    );
  });
});
