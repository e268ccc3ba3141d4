import type { InContext } from '../runtime.js';

/** Stands for the code that runs until the microtasks are done. All of that belongs to one request. */
let turn: object | undefined;

/** Gives a way back into the current request. Only a promise leads there: workerd continues it where it was made. */
export function captureRequest(): InContext {
  if (!turn) queueMicrotask(() => (turn = undefined));
  const captured = (turn ??= {});
  const waiting: (() => void)[] = [];
  let wake: () => void;
  const listen = (): void => {
    void new Promise<void>((resolve) => (wake = resolve)).then(() => {
      listen();
      for (const work of waiting.splice(0)) work();
    });
  };
  listen();
  return (work) => {
    if (turn === captured) return work();
    waiting.push(work);
    wake();
  };
}
