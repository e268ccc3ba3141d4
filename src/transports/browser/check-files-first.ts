import { readEmptyFiles } from '../../body/empty-files.js';
import { bodyFailure } from '../../exchange/outgoing-body.js';
import type { Exchange, ExchangeControl } from '../../exchange/transport.js';

/** Calls `send` once the body's files are known to be there. The body does not check, as a mock must not wait. */
export function checkFilesFirst(exchange: Exchange, send: (exchange: Exchange) => ExchangeControl): ExchangeControl {
  const reading = readEmptyFiles(exchange.body?.pieces);
  if (!reading) return send(exchange);
  let control: ExchangeControl | undefined;
  let aborted = false;
  reading
    .then(
      () => aborted || (control = send(exchange)),
      (cause: unknown) => exchange.fail(bodyFailure(exchange.request, cause)),
    )
    .catch((cause: unknown) => exchange.fail(cause));
  return {
    abort(failure) {
      aborted = true;
      control?.abort(failure);
    },
    pause: () => control?.pause?.(),
    resume: () => control?.resume?.(),
  };
}
