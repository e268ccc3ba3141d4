import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packCheckout, ROOT } from './support/checkout.js';
import { needsTools, pages, samplesOf } from './support/manual.js';
import { installProject } from './support/project.js';
import { run } from './support/run.js';

jest.setTimeout(150_000);

let project: string;

beforeAll(async () => {
  project = await installProject('tools', await packCheckout());
}, 900_000);

test.each([
  ['jest', 'node', 29],
  ['jest', 'jsdom', 25],
  ['vitest', 'node', 28],
  ['vitest', 'jsdom', 30],
  ['vitest', 'happy-dom', 30],
])('calls work in an unconfigured %s, under %s', async (runner, environment, numPassedTests) => {
  const report = JSON.parse(await run(project, ['node', 'runners/run.mjs', runner, environment]));

  expect(report).toMatchObject({ success: true, numPassedTests });
});

async function vitest(file: string, environment = 'node'): Promise<unknown> {
  const flags = ['--reporter=json', `--environment=${environment}`];
  return JSON.parse(await run(project, ['node_modules/.bin/vitest', 'run', file, ...flags]));
}

test.each([
  ['msw, nock and MockAgent', 'node', 21],
  ['msw, nock and MockAgent', 'jsdom', 21],
  ['msw and nock', 'happy-dom', 14],
])('useTransport puts every client under %s, in %s', async (_, environment, numPassedTests) => {
  expect(await vitest('mocks.test.mjs', environment)).toMatchObject({ success: true, numPassedTests });
});

test('toFetch serves openapi-fetch, openai, graphql-request and @nestjs/axios', async () => {
  expect(await vitest('sdks.test.mjs')).toMatchObject({ success: true, numPassedTests: 12 });
});

test("no path of pino's `redact` loses an error or shows a secret", async () => {
  expect(await vitest('pino.test.mjs')).toMatchObject({ success: true, numPassedTests: 7 });
});

test("the manual's samples for these tools type-check", async () => {
  const files = pages
    .flatMap(samplesOf)
    .filter(needsTools)
    .map(({ path, line, code }) => {
      const name = `${path.replaceAll('/', '-')}-${line}.mts`;
      writeFileSync(join(project, name), code);
      return name;
    });
  const flags = '--noEmit --strict --skipLibCheck --module nodenext --types node --experimentalDecorators'.split(' ');

  expect(files).not.toHaveLength(0);
  expect(await run(project, [join(ROOT, 'node_modules/.bin/tsc'), ...flags, ...files])).toBe('');
});
