import { reportUnhandled } from '../../../call/report-unhandled.js';
import { realImmediate } from '../../../runtime/node/real-time.js';

let waiting: (() => void)[] = [];

/**
 * Runs work once the event loop has read every socket that was ready. Responses that arrive together are then handled
 * together, while the code is hot, and the dispatcher wakes once for all the slots that they free.
 */
export function atEndOfTurn(work: () => void): void {
  if (waiting.push(work) === 1) realImmediate(runWaiting);
}

function runWaiting(): void {
  const due = waiting;
  waiting = [];
  for (const work of due) {
    try {
      work();
    } catch (error) {
      reportUnhandled(error);
    }
  }
}
