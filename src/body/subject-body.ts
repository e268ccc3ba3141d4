import { Observable, Subject, tap } from 'rxjs';
import { warnOnce } from '../runtime/warn-once.js';
import type { Body, Reading } from './body.js';
import { openSource, readChunks, type Chunk, type OpenSource } from './chunk-source.js';

/** Whether it is a Subject that forgets what it has emitted, or is piped from one. */
export function isFedBySubject(source: unknown): source is Observable<Chunk> {
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- RxJS 7 has no other way to the head of a pipe
  return source instanceof Observable && (source.constructor === Subject || isFedBySubject(source.source));
}

/** Other sources are left alone until there is a connection. A Subject does not wait, so it is heard from the start. */
export function subjectBody(source: Observable<Chunk>, charset: string | undefined): Body {
  let early: OpenSource | undefined;
  let reading: Reading | undefined;
  let opened = false;
  /** Whether it has given what a new subscription would not give again. */
  let used = false;

  const hear = (maxBytes: number): OpenSource => {
    let subscribed = false;
    const heard = source.pipe(
      tap({
        next: () => (used ||= subscribed),
        complete() {
          if (subscribed || source.constructor !== Subject) return;
          warnOnce(
            'RXCALL_SUBJECT_BODY',
            "a body's Subject ended before its call began, so is sent empty; use a ReplaySubject",
          );
        },
      }),
    );
    const open = openSource(heard, charset, { maxBytes, fail: (cause) => reading?.fail(cause) });
    subscribed = true;
    return open;
  };

  return {
    charset,
    spent: () => used && !early,
    listen(call, maxBytes) {
      if (early || used || opened) return;
      const [reader] = (early = hear(maxBytes));
      call.add(() => {
        // An upload may outlast its call's Response, and ends with its exchange.
        if (opened) return;
        early = undefined;
        reader.stop();
      });
    },
    open(signal, given) {
      [opened, reading] = [true, given];
      const open = early ?? hear(given?.maxBytes ?? Infinity);
      signal.addEventListener('abort', () => open[0].stop());
      return readChunks(open, signal);
    },
  };
}
