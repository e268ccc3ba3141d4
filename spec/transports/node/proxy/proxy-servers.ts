import type { IncomingMessage } from 'node:http';
import { request as httpRequest } from 'node:http';
import { connect, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Lookup } from 'rxcall';
import { serve, serveRaw, type Identity, type Listener } from '../../../support/index.js';

export interface Login {
  user: string;
  password: string;
}

export interface TestProxy extends Listener {
  /** What it was asked for: a request line's start, or a SOCKS destination. */
  readonly asked: string[];
  /** The credentials that came with each, as `user:password`. */
  readonly logins: (string | undefined)[];
}

/** Resolves every name to 127.0.0.1. */
export const toLoopback: Lookup = (_host, _options, callback) => callback(null, [{ address: '127.0.0.1' }]);

/** Forwards http and tunnels https. Whatever the host, it goes to that port of 127.0.0.1. */
export async function httpProxy({ tls, login }: { tls?: Identity; login?: Login } = {}): Promise<TestProxy> {
  const asked: string[] = [];
  const logins: (string | undefined)[] = [];
  const admits = ({ method, url, headers }: IncomingMessage) => {
    const encoded = headers['proxy-authorization']?.replace('Basic ', '');
    asked.push(`${method} ${url}`);
    logins.push(encoded && Buffer.from(encoded, 'base64').toString());
    return !login || logins.at(-1) === `${login.user}:${login.password}`;
  };
  const proxy = await serve(
    (request, response) => {
      if (!admits(request)) return response.writeHead(407, { 'proxy-authenticate': 'Basic' }).end('Who are you?');
      const { port, pathname, search } = new URL(request.url!);
      const headers = { ...request.headers };
      delete headers['proxy-authorization'];
      const options = { host: '127.0.0.1', port, path: pathname + search, method: request.method, headers };
      const onward = httpRequest({ ...options, agent: false }, (answer) => {
        delete answer.headers.connection;
        answer.pipe(response.writeHead(answer.statusCode!, answer.headers));
      });
      request.pipe(onward.on('error', () => response.destroy()));
      response.on('close', () => onward.destroy());
    },
    { tls, readBody: false },
  );
  proxy.server.on('connect', (request, socket) => {
    socket.on('error', () => {});
    if (!admits(request)) return socket.end('HTTP/1.1 407 Who\r\ncontent-length: 3\r\n\r\nWho');
    join(socket, Number(request.url!.split(':').at(-1)), 'HTTP/1.1 200 OK\r\n\r\n', 'HTTP/1.1 502 No\r\n\r\n');
  });
  return Object.assign(proxy, { asked, logins });
}

/** SOCKS4, 4a and 5 (RFC 1928, RFC 1929). Whatever the host, it goes to that port of 127.0.0.1. */
export async function socksProxy(login?: Login): Promise<TestProxy> {
  const asked: string[] = [];
  const logins: (string | undefined)[] = [];

  // A client waits for each answer, so on loopback one chunk is one message.
  const version4 = (socket: Socket, message: Buffer) => {
    const [user, name] = message.subarray(8).toString().split('\0');
    const reply = (status: number) => Buffer.from([0, status, 0, 0, 0, 0, 0, 0]);
    asked.push(`${name || message.subarray(4, 8).join('.')}:${message.readUInt16BE(2)}`);
    logins.push(user || undefined);
    if (login && user !== login.user) socket.end(reply(93));
    else join(socket, message.readUInt16BE(2), reply(90), reply(91));
  };
  const version5 = (socket: Socket, greeting: Buffer) => {
    if (!login) return command(socket, [5, 0]);
    if (!greeting.subarray(2).includes(2)) return socket.end(Buffer.from([5, 0xff]));
    socket.write(Buffer.from([5, 2]));
    socket.once('data', (message) => {
      const [user, password] = [message.subarray(2, 2 + message[1]!), message.subarray(3 + message[1]!)].map(String);
      logins.push(`${user}:${password}`);
      if (user === login.user && password === login.password) command(socket, [1, 0]);
      else socket.end(Buffer.from([1, 1]));
    });
  };
  const command = (socket: Socket, goAhead: number[]) => {
    socket.write(Buffer.from(goAhead));
    socket.once('data', (message) => {
      const address = message.subarray(4, -2);
      const host = { 1: address.join('.'), 3: address.subarray(1).toString(), 4: address.toString('hex') }[message[3]!];
      const port = message.readUInt16BE(message.length - 2);
      const reply = (status: number) => Buffer.from([5, status, 0, 1, 0, 0, 0, 0, 0, 0]);
      asked.push(`${host}:${port}`);
      join(socket, port, reply(0), reply(5));
    });
  };

  const proxy = await serveRaw((socket) => {
    socket.once('data', (message) => (message[0] === 4 ? version4 : version5)(socket, message));
  });
  return Object.assign(proxy, { asked, logins });
}

function join(client: Duplex, port: number, granted: string | Buffer, refused: string | Buffer): void {
  const origin = connect(port, '127.0.0.1', () => {
    origin.off('error', refuse).on('error', () => client.destroy());
    client.write(granted);
    client.pipe(origin).pipe(client);
  });
  const refuse = () => client.end(refused);
  // Only the client's sockets are of interest to the leak check.
  origin.unref().on('error', refuse);
  client.on('close', () => origin.destroy());
}
