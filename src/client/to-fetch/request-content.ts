import { joinBytes } from '../../http/bytes.js';
import { after } from '../../runtime/timer.js';

/** Where a stream cannot be told from content that is at hand: what comes this soon, up to this size, is the latter. */
const AT_HAND = { ms: 10, bytes: 16 * 1024 * 1024 };

let tellsStreams: boolean | undefined;

/** The body of fetch's Request: bytes, which can be sent again, unless it was made from a stream. */
export async function contentOf(request: Request): Promise<Uint8Array | ReadableStream<Uint8Array> | undefined> {
  if (request.bodyUsed) throw new TypeError("the Request's body has been used already");
  if (request.body === null || request.method === 'GET' || request.method === 'HEAD') return undefined;
  // Firefox and React Native have no `body`, and no Request from a stream.
  if (!(request as Partial<Request>).body) return new Uint8Array(await request.arrayBuffer());
  // TypeScript does not know `duplex` yet.
  tellsStreams ??= !withoutStream(
    new Request('http://a/', { method: 'POST', body: new ReadableStream(), duplex: 'half' } as RequestInit),
  );
  if (!tellsStreams) return readAhead(request.body);
  const whole = withoutStream(request);
  return whole ? new Uint8Array(await whole.arrayBuffer()) : request.body;
}

/** A Request shows every body as a stream. But the mode `no-cors` refuses one that was made from a stream (Fetch §5.4). */
function withoutStream(request: Request): Request | undefined {
  try {
    return new Request(request, { method: 'POST', mode: 'no-cors', cache: 'default', redirect: 'follow' });
  } catch {
    return undefined;
  }
}

async function readAhead(stream: ReadableStream<Uint8Array>): Promise<Uint8Array | ReadableStream<Uint8Array>> {
  const reader = stream.getReader();
  const chunks: Uint8Array[] = [];
  let next = reader.read();
  for (let size = 0; size <= AT_HAND.bytes; next = reader.read()) {
    const step = await new Promise<ReadableStreamReadResult<Uint8Array> | undefined>((resolve, reject) => {
      const timer = after(AT_HAND.ms, () => resolve(undefined));
      void next.then(resolve, reject).finally(() => timer.unsubscribe());
    });
    if (!step) break;
    if (step.done) return joinBytes(chunks);
    chunks.push(step.value);
    size += step.value.length;
  }
  return new ReadableStream({
    start: (output) => chunks.splice(0).forEach((chunk) => output.enqueue(chunk)),
    async pull(output) {
      const step = await next;
      if (step.done) {
        output.close();
        return;
      }
      output.enqueue(step.value);
      next = reader.read();
    },
    cancel: (reason) => reader.cancel(reason),
  });
}
