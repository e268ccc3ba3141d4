import { CallError, messageOf } from '../../../errors/call-error.js';
import { explain } from '../http1/undici-error.js';
import type { Session } from './session.js';

/** RFC 9113 §7, by number. */
const ERROR_NAMES = (
  'NO_ERROR PROTOCOL_ERROR INTERNAL_ERROR FLOW_CONTROL_ERROR SETTINGS_TIMEOUT STREAM_CLOSED FRAME_SIZE_ERROR ' +
  'REFUSED_STREAM CANCEL COMPRESSION_ERROR CONNECT_ERROR ENHANCE_YOUR_CALM INADEQUATE_SECURITY HTTP_1_1_REQUIRED'
).split(' ');

/** Says why a stream ended short. Node has no `error` for a reset with NO_ERROR or CANCEL, or for an orderly close. */
export function streamFailure(
  session: Session,
  error: Error | undefined,
  wasLost: boolean,
  responded: boolean,
): CallError {
  if (wasLost && !session.isGreeted) return notHttp2(session, error);
  const cause =
    wentAway(session) ?? error ?? (wasLost ? closed() : coded('the server reset the stream', 'ERR_HTTP2_STREAM_ERROR'));
  return explain(cause, responded, session.settings.maxHeaderBytes);
}

/** For a connection that ended before the server's SETTINGS. */
export function notHttp2(session: Session, cause = session.error ?? closed()): CallError {
  const error = explain(cause, false, session.settings.maxHeaderBytes);
  if (error.kind !== 'network') return error;
  return new CallError('network', `the server did not answer in HTTP/2: ${messageOf(cause)}`, { cause });
}

/** For a request that the server has not acted on, and that is not sent again. */
export function refusedError(wantsHttp1: boolean): CallError {
  const problem = wantsHttp1 ? 'the server requires HTTP/1.1' : 'the server refused the stream';
  return new CallError('network', `${problem}, and has not acted on the request`, { code: 'ERR_HTTP2_REFUSED' });
}

/** Node's own error gives only the number, and not who sent it. */
function wentAway({ goawayCode: code }: Session): Error | undefined {
  if (code === 0) return undefined;
  return coded(`the server ended the session with ${ERROR_NAMES[code] ?? `error ${code}`}`, 'ERR_HTTP2_SESSION_ERROR');
}

function closed(): Error {
  return coded('the connection closed', 'ECONNRESET');
}

function coded(message: string, code: string): Error {
  return Object.assign(new Error(message), { code });
}
