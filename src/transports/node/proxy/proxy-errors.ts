import { CallError } from '../../../errors/call-error.js';

/** The proxy wants other credentials. `prefix` names it, where `openSocket` does not. */
export function credentialsRefused(prefix = '', answer = 'it answered 407'): CallError {
  const problem = `${prefix}${answer}; put the right user and password in the proxy's URL`;
  return new CallError('proxy', problem, { code: 'ERR_PROXY_AUTHENTICATION' });
}

/** The proxy will not give a way to the origin, however often it is asked. */
export function noTunnel(problem: string): CallError {
  return new CallError('proxy', problem, { code: 'ERR_PROXY_TUNNEL' });
}

/** The proxy gave no way to the origin this time. It is retried, as its code does not start with `ERR_PROXY_`. */
export function originUnreachable(problem: string): CallError {
  return new CallError('proxy', problem, { code: 'ERR_ORIGIN_UNREACHABLE' });
}
