import { packCheckout } from './support/checkout.js';
import { installProject } from './support/project.js';
import { run } from './support/run.js';

jest.setTimeout(150_000);

let project: string;

beforeAll(async () => {
  project = await installProject('tools', await packCheckout());
}, 900_000);

test.each([
  ['jest', 'node', 28],
  ['jest', 'jsdom', 25],
  ['vitest', 'node', 28],
  ['vitest', 'jsdom', 30],
  ['vitest', 'happy-dom', 30],
])('calls work in an unconfigured %s, under %s', async (runner, environment, numPassedTests) => {
  const report = JSON.parse(await run(project, ['node', 'runners/run.mjs', runner, environment]));

  expect(report).toMatchObject({ success: true, numPassedTests });
});
