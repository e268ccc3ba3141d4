import { runScript, serve } from '../../../support/index.js';

test('a blocked event loop is not taken for a silent server', async () => {
  const server = await serve((_, response) => {
    response.write('a');
    setTimeout(() => response.end('b'), 100);
  });

  const { stdout } = await runScript(`
    const { Client } = require('rxcall');
    const block = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500);
    new Client({ timeout: { read: 1000 } }).get('${server.url}').enqueue({
      onProgress: ({ loaded }) => loaded === 1 && block(),
      onResponse: (response) => console.log(response.text()),
      onFailure: (error) => console.log(error.message),
    });`);

  expect(stdout).toBe('ab\n');
});

test('a large streamed body that nobody reads does not keep the process alive', async () => {
  const server = await serve((_, response) => response.end(Buffer.alloc(64 * 2 ** 20)));

  const { stdout } = await runScript(`
    const { Client } = require('rxcall');
    const client = new Client({ timeout: { connect: 60000 } });
    client.get('${server.url}', { stream: true }).execute().then(({ status }) => console.log(status));`);

  expect(stdout).toBe('200\n');
});
