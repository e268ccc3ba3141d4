import { once } from 'node:events';
import net, { type Socket } from 'node:net';
import { text } from 'node:stream/consumers';
import tls from 'node:tls';
import { delayWriteErrors } from '../../../../src/transports/node/internals/delay-write-errors.js';
import { filterReads } from '../../../../src/transports/node/internals/filter-reads.js';
import { listen, selfSigned } from '../../../support/index.js';

const identity = selfSigned();

describe.each(['TCP', 'TLS'])('on a %s socket', (kind) => {
  async function connectTo(onSocket: (socket: Socket) => void): Promise<Socket> {
    const { port } = await listen(kind === 'TCP' ? net.createServer(onSocket) : tls.createServer(identity, onSocket));
    const options = { host: '127.0.0.1', port, ca: identity.cert };
    const socket = kind === 'TCP' ? net.connect(options) : tls.connect(options);
    await once(socket, kind === 'TCP' ? 'connect' : 'secureConnect');
    return socket;
  }

  it('Node still hands each read to push, and reads on after one that is held back', async () => {
    const socket = await connectTo((peer) =>
      peer.on('data', (data) => (String(data) === '1' ? peer.write('held') : peer.end('kept'))),
    );
    filterReads(socket, (chunk) => {
      if (String(chunk) !== 'held') return Buffer.from(String(chunk).toUpperCase());
      socket.write('2');
      return Buffer.alloc(0);
    });
    socket.write('1');
    expect(await text(socket)).toBe('KEPT');
  });

  it.each([
    ['_write', 1],
    ['_writev', 2],
  ] as const)('Node still writes through %s, whose error waits for what can be read', async (method, writes) => {
    let peer: Socket | undefined;
    const socket = await connectTo((accepted) => (peer = accepted).write('hello'));
    await once(socket, 'data');
    socket[method] = (...parameters: unknown[]) => {
      peer!.write('the answer');
      (parameters.at(-1) as (error: Error) => void)(new Error('write failed'));
    };
    delayWriteErrors(socket);
    const seen: string[] = [];
    socket.on('data', (data) => seen.push(String(data)));

    socket.cork();
    for (let count = 0; count < writes; count++) socket.write('a');
    socket.uncork();

    const [error] = (await once(socket, 'error')) as [Error];
    expect([...seen, error.message]).toEqual(['the answer', 'write failed']);
  });
});
