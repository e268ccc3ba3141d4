import { joinBytes } from '../../http/bytes.js';
import type { CallResponse } from '../../messages/call-response.js';
import { fetchError, type Abortable } from './fetch-error.js';

const WITHOUT_BODY = [204, 205, 304];

let unread: FinalizationRegistry<ReadableStreamDefaultReader> | undefined;

/** Fetch's Response for one of ours. */
export function toResponse(source: CallResponse, watched: Abortable): Response {
  const { status, statusText, ok, url, request, headers } = source;
  const hasBody = request.method !== 'HEAD' && !WITHOUT_BODY.includes(status);
  if (!hasBody) source.close();
  // The constructor takes no status above 599, which fetch itself passes on.
  const init = { status: status < 600 ? status : 500, headers: [...headers] };
  const redirected = source.redirects.length > 0 || url !== request.url;
  const facts = { status, statusText, ok, url, redirected, type: 'basic' };
  return described(new Response(hasBody ? bodyOf(source, watched) : null, init), facts);
}

/** All that a browser shows of a redirect that it was told not to follow. */
export function opaqueRedirect(url: string): Response {
  return described(Response.error(), { url, type: 'opaqueredirect' });
}

/** Gives a Response, and its clones, what its constructor cannot. */
function described(response: Response, facts: object): Response {
  const clone = response.clone.bind(response);
  for (const [name, value] of Object.entries({ ...facts, clone: () => described(clone(), facts) })) {
    Object.defineProperty(response, name, { value, configurable: true });
  }
  return response;
}

/** As with fetch, a body may wait any time for its reader, and frees its connection once nobody can reach it. */
function bodyOf(source: CallResponse, watched: Abortable): ReadableStream<Uint8Array> {
  const reader = source.stream().getReader();
  const { incomplete } = source.state;
  let first: ReturnType<typeof reader.read> | undefined = reader.read();
  // It is awaited by the first `pull`, if there is one.
  first.catch(() => undefined);
  const pull = async (output: ReadableStreamController<Uint8Array>): Promise<void> => {
    const reading = first ?? reader.read();
    first = undefined;
    try {
      const { value } = await reading;
      // A body that was buffered no longer hears the signal.
      watched.signal?.throwIfAborted();
      // A copy, as a byte stream takes the whole buffer away.
      if (value) {
        output.enqueue(joinBytes([value]));
        return;
      }
      if (incomplete) throw incomplete;
      output.close();
      if ('byobRequest' in output) output.byobRequest?.respond(0);
    } catch (error) {
      output.error(fetchError(error, watched, 'terminated'));
    }
  };
  // Safari has no byte streams.
  const type = typeof ReadableByteStreamController === 'function' ? 'bytes' : undefined;
  const flow = { type, pull, cancel: () => stop(reader) } as UnderlyingSource<Uint8Array>;
  const body = new ReadableStream(flow, { highWaterMark: 0 });
  if (typeof FinalizationRegistry === 'function') (unread ??= new FinalizationRegistry(forget)).register(body, reader);
  return body;
}

function forget(reader: ReadableStreamDefaultReader): void {
  void stop(reader);
}

/** A body that has failed already needs no stopping. */
function stop(reader: ReadableStreamDefaultReader): Promise<void> {
  return reader.cancel().catch(() => undefined);
}
