import { createServer, type Socket } from 'node:net';
import tls from 'node:tls';
import { listen } from '../../../support/index.js';
import { identity } from './http2-server.js';

// RFC 9113 §6 and §7.
export const Type = { data: 0, headers: 1, reset: 3, settings: 4, ping: 6, goaway: 7, window: 8, more: 9 };
export const Code = { none: 0, protocol: 1, internal: 2, refused: 7, cancel: 8, calm: 11, http1: 13 };
export const END_STREAM = 1;
const ACK = 1;
const END_HEADERS = 4;
const PREFACE_LENGTH = 24;
const MAX_FRAME = 16_384;

export interface Frame {
  type: number;
  flags: number;
  id: number;
  payload: Buffer;
}

type Fields = Record<string, string | number | string[]>;

export function frame(type: number, flags: number, id: number, payload: Buffer = Buffer.alloc(0)): Buffer {
  const head = Buffer.alloc(9);
  head.writeUIntBE(payload.length, 0, 3);
  head.set([type, flags], 3);
  head.writeUInt32BE(id, 5);
  return Buffer.concat([head, payload]);
}

function words(...values: number[]): Buffer {
  const bytes = Buffer.alloc(values.length * 4);
  values.forEach((value, index) => bytes.writeUInt32BE(value, index * 4));
  return bytes;
}

/** A string with its length, and no Huffman coding (RFC 7541 §5). */
function literal(text: string): Buffer {
  const length = [Math.min(text.length, 127)];
  for (let rest = text.length - 127; rest >= 0; rest = rest < 128 ? -1 : rest >> 7) {
    length.push(rest < 128 ? rest : (rest % 128) + 128);
  }
  return Buffer.concat([Buffer.from(length), Buffer.from(text, 'latin1')]);
}

function fieldFrames(id: number, fields: Fields, flags: number): Buffer {
  const lines = Object.entries(fields).flatMap(([name, values]) =>
    [values].flat().flatMap((value) => [Buffer.of(0), literal(name), literal(String(value))]),
  );
  const block = Buffer.concat(lines);
  const frames = [];
  for (let start = 0; start === 0 || start < block.length; start += MAX_FRAME) {
    const last = start + MAX_FRAME >= block.length ? END_HEADERS : 0;
    const piece = block.subarray(start, start + MAX_FRAME);
    frames.push(start === 0 ? frame(Type.headers, flags | last, id, piece) : frame(Type.more, last, id, piece));
  }
  return Buffer.concat(frames);
}

export const isPong = ({ type, flags }: Frame) => type === Type.ping && flags === ACK;

export const maxStreams = (count: number) => frame(Type.settings, 0, 0, Buffer.concat([Buffer.of(0, 3), words(count)]));

/** SETTINGS and a WINDOW_UPDATE that let a client send all that it likes. */
export const WIDE_OPEN = Buffer.concat([
  frame(Type.settings, 0, 0, Buffer.concat([Buffer.of(0, 4), words(2 ** 30)])),
  frame(Type.window, 0, 0, words(2 ** 30)),
]);

/** The frames that a server can send about one stream. */
export function framesOf(id: number) {
  const head = (status = 200, fields: Fields = {}, flags = 0) =>
    fieldFrames(id, { ':status': status, ...fields }, flags);
  const data = (content: string | Buffer, flags = 0) => frame(Type.data, flags, id, Buffer.from(content));
  return {
    id,
    head,
    data,
    ok: (text = 'ok') => Buffer.concat([head(), data(text, END_STREAM)]),
    trailers: (fields: Fields, flags = END_STREAM) => fieldFrames(id, fields, flags),
    reset: (code: number) => frame(Type.reset, 0, id, words(code)),
    goaway: (code: number, lastId = id) => frame(Type.goaway, 0, 0, words(lastId, code)),
  };
}

export type Stream = ReturnType<typeof framesOf> & {
  /** Its place among the server's requests, and that of its connection, from 0. */
  index: number;
  connection: number;
  socket: Socket;
  /** The TCP socket, under any TLS. */
  tcp: Socket;
  send(...frames: Buffer[]): void;
};

export interface FrameServerOptions {
  secure?: boolean;
  /** Its first SETTINGS. */
  settings?: Buffer;
  answersPings?: boolean;
}

/**
 * Speaks just enough HTTP/2 to be asked, and answers each request's HEADERS with whatever frames a test likes.
 * It grants no window beyond its `settings`. A socket that is put in `deaf` gets no more answers, to pings either.
 */
export async function serveFrames(onStream: (stream: Stream) => unknown, options: FrameServerOptions = {}) {
  const { secure = false, settings = frame(Type.settings, 0, 0), answersPings = true } = options;
  const received: Frame[] = [];
  const streams: Stream[] = [];
  const deaf = new Set<Socket>();
  const secureContext = secure ? tls.createSecureContext(identity) : undefined;
  let connections = 0;

  const server = createServer({ noDelay: true }, (tcp) => {
    const connection = connections++;
    const socket = secure ? new tls.TLSSocket(tcp, { isServer: true, secureContext, ALPNProtocols: ['h2'] }) : tcp;
    const send = (...frames: Buffer[]) => void (socket.writable && socket.write(Buffer.concat(frames)));
    socket.on('error', () => {}).once('data', () => send(settings));
    readFrames(socket, (next) => {
      const { type, flags, id, payload } = next;
      if (deaf.has(socket)) return;
      received.push(next);
      if (type === Type.settings && !(flags & ACK)) send(frame(type, ACK, 0));
      if (type === Type.ping && !(flags & ACK) && answersPings) send(frame(type, ACK, 0, payload));
      if (type !== Type.headers) return;
      streams.push({ ...framesOf(id), index: streams.length, connection, socket, tcp, send });
      onStream(streams.at(-1)!);
    });
  });
  return Object.assign(await listen(server, '127.0.0.1', secure ? 'https' : 'http'), { received, streams, deaf });
}

function readFrames(socket: Socket, onFrame: (frame: Frame) => void): void {
  let bytes = Buffer.alloc(0);
  let start = PREFACE_LENGTH;
  socket.on('data', (chunk) => {
    bytes = Buffer.concat([bytes, chunk]);
    for (let end; bytes.length >= start + 9 && bytes.length >= (end = start + 9 + bytes.readUIntBE(start, 3));) {
      const [type, flags, id] = [bytes[start + 3]!, bytes[start + 4]!, bytes.readUInt32BE(start + 5)];
      const payload = bytes.subarray(start + 9, end);
      [bytes, start] = [bytes.subarray(end), 0];
      onFrame({ type, flags, id, payload });
    }
  });
}
