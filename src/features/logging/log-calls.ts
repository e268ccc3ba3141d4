import { defer, tap } from 'rxjs';
import type { Interceptor } from '../../call/interceptor.js';
import { messageOf } from '../../errors/call-error.js';
import { aBoolean, aFunction, aString, checkOptions, listOf } from '../../errors/check-options.js';
import type { CallHeaders } from '../../http/call-headers.js';
import { redactHeader, redactUrl } from '../../http/redact.js';
import { uptime } from '../../runtime/timer.js';

/** What `logCalls` writes, and where. */
export interface LogCallsOptions {
  /** Takes each line. Default: `console.log`. */
  log?: (line: string) => void;
  /** Also write the headers. Default: false. */
  headers?: boolean;
  /** More headers whose values to hide, besides those whose names suggest a secret. */
  redact?: readonly string[];
}

/**
 * An interceptor that logs each call, or as a network interceptor each exchange. It never reads a body, and hides
 * query values and secret headers.
 */
export function logCalls(options: LogCallsOptions = {}): Interceptor {
  checkOptions('logCalls', options, { log: aFunction, headers: aBoolean, redact: listOf(aString) });
  const { log = (line) => console.log(line), redact = [] } = options;
  const hidden = redact.map((name) => name.toLowerCase());
  // Text from a server or a user must not start a line of its own, or steer a terminal.
  const write = (line: string): void =>
    log(line.replace(/[\p{Cc}\u2028\u2029]/gu, (character) => encodeURIComponent(character)));
  const writeHeaders = (headers: CallHeaders): void => {
    if (!options.headers) return;
    for (const [name, value] of headers)
      write(`    ${name}: ${hidden.includes(name) ? '***' : redactHeader(name, value)}`);
  };

  return (request, next) =>
    defer(() => {
      const began = uptime();
      let answered = false;
      const finish = (outcome: string): void => write(`<-- ${outcome} (${uptime() - began} ms)`);
      write(`--> ${request.toString()}`);
      writeHeaders(request.headers);
      return next(request).pipe(
        tap({
          next(event) {
            if (event.type === 'redirect') write(`    ${event.status} to ${redactUrl(event.to)}`);
            if (event.type === 'retry')
              write(`    retry ${event.attempt} in ${event.delay} ms: ${event.error.message}`);
            if (event.type !== 'response') return;
            answered = true;
            finish(`${event.status} ${request.toString()}`);
            writeHeaders(event.headers);
          },
          error: (error: unknown) => finish(`failed ${messageOf(error)}`),
          unsubscribe: () => answered || finish(`stopped ${request.toString()}`),
        }),
      );
    });
}
