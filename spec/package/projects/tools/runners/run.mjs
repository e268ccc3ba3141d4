// Runs cases.cjs under a runner and an environment, as in `node runners/run.mjs vitest jsdom`, and prints its report.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { gzipSync } from 'node:zlib';
import { fieldsOf, sendJson, serve } from '../serve.mjs';

const server = await serve(async (request, response) => {
  const { url, headers, body } = request;
  const type = headers['content-type'];
  if (url === '/api/gzip') response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync('ab'.repeat(200_000)));
  else if (url === '/api/lines') response.write('a\n', () => response.end('b\n'));
  else if (url === '/api/moved') response.writeHead(307, { location: '/api/here' }).end();
  else if (type?.startsWith('multipart/')) sendJson(response, await fieldsOf(request));
  else if (url !== '/api/silent') sendJson(response, { url, type, text: body.toString() });
});

const [runner, environment, ...rest] = process.argv.slice(2);
const page = JSON.stringify({ url: `${server.url}/app/page` });
const flags = {
  jest: ['jest.test.cjs', '--json', `--env=${environment}`, `--testEnvironmentOptions=${page}`],
  vitest: ['run', 'vitest.test.mjs', '--reporter=json', `--environment=${environment}`],
};
const env = { ...process.env, API_URL: server.url };
const child = spawn(`node_modules/.bin/${runner}`, [...flags[runner], ...rest], { env, stdio: 'inherit' });
[process.exitCode] = await once(child, 'exit');
server.close();
