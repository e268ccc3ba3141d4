import { readdirSync, readFileSync, statSync } from 'node:fs';
import type { OutgoingHttpHeaders } from 'node:http';
import { join } from 'node:path';
import { serve, tempFolder, type ReceivedRequest } from '../../../../support/index.js';
import { seededBytes, sha256 } from '../../../support/seeded.js';

export const CONTENT = seededBytes(100_000);
export const AT_ONCE = { retry: { delay: 0 } };

/** How one answer departs from that of a correct file server. */
export interface Answer {
  content?: Buffer;
  status?: number;
  /** `undefined` removes one. */
  headers?: OutgoingHttpHeaders;
  /** Closes the connection after this many bytes of the body. */
  cut?: number;
  /** Goes silent after this many. */
  stall?: number;
  ignore?: 'range' | 'if-range';
  /** Sends this range, from the first offset up to the second, whatever was asked. */
  span?: [number, number];
}

/** Serves CONTENT with ranges and a strong ETag. The answers are by request; past their end it behaves. */
export async function serveFile(answers: Answer[] | ((request: ReceivedRequest) => Answer) = []) {
  const server = await serve((request, response, received) => {
    const answer = (Array.isArray(answers) ? answers[received.index] : answers(received)) ?? {};
    const { content = CONTENT, ignore } = answer;
    const described: OutgoingHttpHeaders = { etag: tagOf(content), ...answer.headers };
    const current = [described.etag, described['last-modified']].includes(String(request.headers['if-range']));
    const from = /^bytes=(\d+)-$/.exec(request.headers.range ?? '')?.[1];
    const ranged = from !== undefined && ignore !== 'range' && (current || ignore === 'if-range');
    const span = answer.span ?? (ranged ? [Number(from), content.length] : undefined);
    if (span && span[0]! >= content.length) return response.writeHead(416).end();

    const body = span ? content.subarray(...span) : content;
    const range = span && `bytes ${span[0]}-${span[1]! - 1}/${content.length}`;
    const headers = Object.entries({ 'content-length': body.length, 'content-range': range, ...described });
    const sent = Object.fromEntries(headers.filter(([, value]) => value !== undefined));
    response.writeHead(answer.status ?? (span ? 206 : 200), sent).flushHeaders();
    const stop = answer.cut ?? answer.stall;
    if (stop === undefined) return response.end(body);
    response.write(body.subarray(0, stop), () => answer.cut !== undefined && request.socket.end());
  });
  return Object.assign(server, { ranges: () => server.requests.map(({ headers }) => headers.range) });
}

export function tagOf(content: Buffer): string {
  return `"${sha256(content).slice(0, 8)}"`;
}

/** A place to download to, in a folder of its own. */
export function destination(existing?: string) {
  const folder = tempFolder();
  const path = existing === undefined ? join(folder.path, 'file.bin') : folder.write('file.bin', existing);
  return {
    folder,
    path,
    hash: () => sha256(readFileSync(path)),
    text: () => readFileSync(path, 'utf8'),
    files: () => readdirSync(folder.path).sort(),
    held: () => statSync(`${path}.rxcall.part`, { throwIfNoEntry: false })?.size,
  };
}
