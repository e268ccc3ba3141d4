import { ProgressGate } from '../body/progress-gate.js';
import type { ResponseBody } from '../body/response-body.js';
import type { DownloadProgressEvent } from './call-event.js';
import type { CallRequest } from './call-request.js';

/** Gives a function to call after each chunk of a body, and with `true` at its end. */
export function downloadProgress(
  request: CallRequest,
  { wire }: ResponseBody,
  emit: (event: DownloadProgressEvent) => void,
): (last: boolean) => void {
  const gate = new ProgressGate(request.options.progressInterval);
  return (last) => {
    const { loaded, total } = wire;
    if (gate.admits(loaded, last)) emit({ type: 'download-progress', request, loaded, total });
  };
}
