import type { Exchange, OutgoingBody } from '../../exchange/transport.js';
import { joinBytes } from '../../http/bytes.js';
import { decodeText } from '../../http/text.js';

/** A body of this size fits a socket's buffer, so it counts as sent at once. */
const SMALL_BODY = 64 * 1024;
/** Fetch asks for the next piece when it has sent the last, so this is how fine progress is. */
const PIECE = 256 * 1024;

/** The body and the headers, as a server's fetch takes them. A large body goes as a stream, which shows its progress. */
export function fetchBody(exchange: Exchange, headers: [string, string][]): RequestInit & { duplex?: 'half' } {
  const { body } = exchange;
  const { length = Infinity, pieces } = body ?? {};
  if (body && (length > SMALL_BODY || !pieces?.every((piece) => ArrayBuffer.isView(piece)))) {
    const framing: typeof headers = body.length === undefined ? [] : [['content-length', String(length)]];
    return { headers: [...headers, ...framing], body: streamOf(body, exchange), duplex: 'half' };
  }
  if (body) exchange.sent(length);
  exchange.sentAll();
  const bytes = pieces && joinBytes(pieces as Uint8Array[]);
  return { headers, body: (bytes && asText(bytes, exchange.headers.get('content-type'))) ?? bytes };
}

/** A mock such as undici's MockAgent matches a body only as a string. This gives one if fetch would send the same bytes. */
function asText(bytes: Uint8Array, type = ''): string | undefined {
  // Decoding would drop a byte-order mark.
  if (!/^text\/|json|xml|urlencoded/i.test(type) || (bytes[0] ?? 0) >= 0xef) return undefined;
  const text = decodeText(bytes, undefined);
  return text.includes('\ufffd') ? undefined : text;
}

function streamOf(body: OutgoingBody, exchange: Exchange): ReadableStream<Uint8Array> {
  const pieces = piecesOf(body, exchange);
  const pull = async (output: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    try {
      const next = await pieces.next();
      if (next.done) output.close();
      else output.enqueue(next.value);
    } catch (error) {
      exchange.fail(error);
      throw error;
    }
  };
  // workerd takes the length from here, and passes over the header.
  const source = { pull, expectedLength: body.length };
  return new ReadableStream(source, { highWaterMark: 0 });
}

async function* piecesOf(body: OutgoingBody, exchange: Exchange): AsyncGenerator<Uint8Array, void> {
  let loaded = 0;
  for await (const chunk of body.read()) {
    for (let offset = 0; offset < chunk.length; offset += PIECE) {
      // A copy: fetch may hold a piece after it has asked for the next, and a source may fill its buffer again.
      const piece = joinBytes([chunk.subarray(offset, offset + PIECE)]);
      yield piece;
      exchange.sent((loaded += piece.length));
    }
  }
  exchange.sentAll();
}
