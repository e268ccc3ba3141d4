// Set SCREENSHOT=docs/angular-example.png to retake the manual's picture.

import { execFile, spawn, type ChildProcess } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { Browser, Locator, Page } from 'playwright-core';
import { node24 } from '../angular/support/node-24.js';
import { cleanUpLater, tempFolder, until } from '../support/index.js';
import { launchChromium } from './support/chromium.js';

const ROOT = join(__dirname, '../..');
const EXAMPLE = join(ROOT, 'examples/angular');
/** More than the sockets' buffers hold, so that it cannot be sent whole to a server that is stopped. */
const LARGE = 16e6;

jest.setTimeout(60_000);

let browser: Browser;
let page: Page;
let server: ChildProcess;
let log: string;
let problems: string[];

/** When a file, or anything in a folder, last changed. */
function changed(path: string): number {
  if (!existsSync(path)) return 0;
  const stats = statSync(path);
  const inside = stats.isDirectory() ? readdirSync(path).map((name) => changed(join(path, name))) : [];
  return Math.max(stats.mtimeMs, ...inside);
}

/** Runs npm in the example, if `output` is older than one of `inputs`. */
async function make(output: string, inputs: string[], ...command: string[]): Promise<void> {
  const age = (path: string) => changed(join(EXAMPLE, path));
  if (age(output) >= Math.max(...inputs.map(age))) return;
  await promisify(execFile)('npm', command, { cwd: EXAMPLE, env: { ...process.env, ...node24().env } });
}

beforeAll(async () => {
  const installed = 'node_modules/.package-lock.json';
  const library = ['../../src', '../../package.json'];
  await make(installed, ['package-lock.json', ...library], 'ci', '--include=dev', '--prefer-offline', '--no-audit');
  await make('dist/index.html', [installed, 'src', 'angular.json', 'tsconfig.json'], 'run', 'build');
  browser = await launchChromium();
}, 900_000);
afterAll(() => browser?.close());

beforeEach(async () => {
  log = '';
  problems = [];
  server = spawn(process.execPath, ['server.mjs'], { cwd: EXAMPLE, env: { ...process.env, PORT: '0' } });
  const exited = once(server, 'exit');
  cleanUpLater(() => (server.kill('SIGKILL'), exited));
  server.stdout!.on('data', (text) => (log += text));
  server.stderr!.on('data', (text) => problems.push(String(text)));
  await until(() => log.includes('\n'));

  page = await browser.newPage({ viewport: { width: 800, height: 600 }, reducedMotion: 'reduce' });
  page.on('console', (message) => ['error', 'warning'].includes(message.type()) && problems.push(message.text()));
  page.on('pageerror', (error) => problems.push(error.message));
  // Playwright takes a moment to start catching choosers, and a key press would outrun it.
  page.on('filechooser', () => {});
  await page.goto(/http\S+/.exec(log)![0]);
  await button('Choose files').waitFor();
});
afterEach(() => page?.close());

const button = (name: string) => page.getByRole('button', { name, exact: true });
const row = (name: string) => page.getByRole('listitem').filter({ hasText: name });
const shows = (where: Page | Locator, text: string) => where.getByText(text).waitFor();
const bar = (name: string) => page.getByRole('progressbar', { name }).evaluate((bar: HTMLProgressElement) => bar.value);
const focused = () =>
  page.evaluate(() => document.activeElement!.ariaLabel ?? document.activeElement!.textContent!.trim());
const fileOf = (name: string, size: number) => tempFolder().write(name, randomBytes(size));
const sha256 = (path: string) => createHash('sha256').update(readFileSync(path)).digest('hex');

async function choose(open: () => Promise<void>, ...paths: string[]): Promise<void> {
  const [chooser] = await Promise.all([page.waitForEvent('filechooser'), open()]);
  await chooser.setFiles(paths);
}

test('a file is uploaded, cancelled midway and retried, by mouse', async () => {
  const path = fileOf('film.mov', LARGE);
  server.kill('SIGSTOP');
  await choose(() => button('Choose files').click(), path);
  await until(async () => (await bar('Total')) > 0);
  expect(await bar('film.mov')).toBeLessThan(1);
  expect(await bar('film.mov')).toBeGreaterThan(0);

  await button('Cancel film.mov').click();
  await shows(row('film.mov'), 'Cancelled');
  server.kill('SIGCONT');
  await until(() => log.includes('dropped film.mov'));

  await button('Retry film.mov').click();
  await shows(row('film.mov'), 'Uploaded');
  await until(() => log.includes('received'));
  expect(log.match(/received.*/g)).toEqual([`received film.mov: ${LARGE} bytes, SHA-256 ${sha256(path)}`]);
  expect([await bar('film.mov'), await bar('Total')]).toEqual([1, 1]);
  expect(problems).toEqual([]);
});

test('the keyboard alone sets the limit, chooses, cancels, retries and clears, and never loses the focus', async () => {
  const { keyboard } = page;
  const paths = [fileOf('a.txt', 1000), fileOf('b.txt', 1000)];
  server.kill('SIGSTOP');
  await keyboard.press('Tab');
  await keyboard.press('ArrowLeft');
  await keyboard.press('Tab');
  await choose(() => keyboard.press('Enter'), ...paths);
  await shows(page, '1 sending, 1 waiting');

  for (const name of ['Try samples', 'Cancel all', 'Cancel a.txt']) {
    await keyboard.press('Tab');
    expect(await focused()).toBe(name);
  }
  await keyboard.press('Space');
  await shows(page, '1 sending, 0 waiting');
  expect(await focused()).toBe('Retry a.txt');

  await keyboard.press('Enter');
  await shows(row('a.txt'), 'Waiting');
  server.kill('SIGCONT');
  await shows(page, '2 of 2 uploaded');
  expect(await focused()).toBe('Clear a.txt');

  await keyboard.press('Enter');
  await shows(page, '1 of 1 uploaded');
  expect(await focused()).toBe('Choose files');
  expect(problems).toEqual([]);
});

test('dropped files take turns, a higher limit starts more, and all can be cancelled', async () => {
  server.kill('SIGSTOP');
  const dataTransfer = await page.evaluateHandle(() => {
    const transfer = new DataTransfer();
    for (const name of 'abcd') transfer.items.add(new File([name], `${name} #1.txt`));
    return transfer;
  });
  await page.getByText('Drop files here').dispatchEvent('drop', { dataTransfer });
  await shows(page, '2 sending, 2 waiting');

  await page.getByRole('radio', { name: '3' }).check();
  await shows(page, '3 sending, 1 waiting');

  await button('Cancel all').click();
  await shows(page, '0 sending, 0 waiting');
  expect(await page.getByText('Cancelled').count()).toBe(4);
  expect(problems).toEqual([]);
});

test('after "Cancel all" the total is short of 100%, until the stopped rows are removed, and all fits 360 px', async () => {
  await page.setViewportSize({ width: 360, height: 640 });
  await choose(() => button('Choose files').click(), fileOf('a.txt', 1e6), fileOf('b.exe', 1e6));
  await shows(page, '1 of 2 uploaded');
  await row('b.exe').getByRole('alert').waitFor();
  server.kill('SIGSTOP');
  await choose(() => button('Choose files').click(), fileOf(`${'long '.repeat(20)}film.mov`, 2e6));
  await button('Cancel all').click();
  await shows(row('film.mov'), 'Cancelled');

  expect(await page.locator('.total strong').textContent()).toBe('25%');
  const overflowing = await page
    .locator('main, main :not(h3, svg, path)')
    .evaluateAll((all) =>
      all
        .filter((each) => each.getBoundingClientRect().right > 360 || each.scrollWidth > each.clientWidth + 1)
        .map((each) => each.outerHTML),
    );
  expect(overflowing).toEqual([]);

  await button('Remove b.exe').click();
  await row('film.mov').getByTitle('Remove').click();
  await shows(page, '100%');
  expect(await focused()).toBe('Choose files');
});

test("the server's refusal and a dead server are each explained", async () => {
  await button('Try samples').click();
  await shows(row('setup.exe').getByRole('alert'), 'The server does not take programs');
  if (process.env.SCREENSHOT) {
    await until(async () => (await bar('interview.wav')) > 0.65);
    await page.mouse.move(0, 0);
    await page.screenshot({ path: process.env.SCREENSHOT, fullPage: true });
  }
  server.kill('SIGKILL');

  await shows(page, '0 sending, 0 waiting');
  await button('Retry setup.exe').click();
  await shows(row('setup.exe').getByRole('alert'), 'The connection failed');
  // Chromium itself logs each request that fails.
  expect(problems.filter((problem) => !problem.startsWith('Failed to load resource'))).toEqual([]);
});
