import { concatMap, defer, type OperatorFunction } from 'rxjs';
import type { CallEvent } from '../messages/call-event.js';
import { checkOptions, oneOf } from '../errors/check-options.js';
import { uptime } from '../runtime/timer.js';
import { paceOf, Speedometer, type Pace } from './speedometer.js';

/** One direction of a call, ready for a progress bar. */
export interface Progress extends Pace {
  readonly direction: 'upload' | 'download';
}

/**
 * Gives progress with its speed and time left, and drops all other events. Default: both directions.
 *
 * @example client.put('video', { body: file(path) }).pipe(progress('upload')).subscribe(({ fraction }) => draw(fraction))
 */
export function progress(direction?: Progress['direction']): OperatorFunction<CallEvent, Progress> {
  checkOptions('progress', { direction }, { direction: oneOf('upload', 'download') });
  return (source) =>
    defer(() => {
      let speedometer: Speedometer | undefined;
      return source.pipe(
        concatMap((event): Progress[] => {
          if (event.type === 'start' || event.type === 'headers') speedometer = undefined;
          // Nobody further on could read a streamed body.
          if (event.type === 'response') event.close();
          if (event.type !== 'upload-progress' && event.type !== 'download-progress') return [];
          const way = event.type === 'upload-progress' ? 'upload' : 'download';
          if (way !== (direction ?? way)) return [];
          // The first count is no measure of speed: it fills a buffer, or is where a transfer resumed.
          speedometer ??= new Speedometer(uptime(), event.loaded);
          return [{ direction: way, ...paceOf(event.loaded, event.total, speedometer.read(uptime(), event.loaded)) }];
        }),
      );
    });
}
