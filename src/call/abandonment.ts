import type { ResponseBody } from '../body/response-body.js';

export const ABANDON_AFTER = 60_000;

/** The live calls that send a stream, which may be a streamed response or be made from one. */
const uploads = /* @__PURE__ */ new Set<object>();

export function noteUpload(call: object, isLive: boolean): void {
  if (isLive) uploads.add(call);
  else uploads.delete(call);
}

/**
 * Calls `abandon` if nobody begins to read a streamed body, which would hold its connection for ever. An upload reads
 * its source only when its turn comes, so the body is kept for those that were waiting when its time ran out.
 */
export function whenAbandoned(body: ResponseBody, abandon: () => void): void {
  let timer: ReturnType<typeof setTimeout>;
  let readers: object[] | undefined;
  const look = (): void => {
    if (body.begun) return;
    readers = (readers ?? [...uploads]).filter((call) => uploads.has(call));
    if (readers.length > 0) wait();
    else abandon();
  };
  const wait = (): void => {
    // Not on a scheduler, as housekeeping must not keep a process alive.
    timer = setTimeout(look, ABANDON_AFTER);
    (timer as { unref?(): void }).unref?.();
  };
  wait();
  body.onDone(() => clearTimeout(timer));
}
