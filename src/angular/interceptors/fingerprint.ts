/** Equal for a body that is as it was. An interceptor may change a value in place, so its identity does not tell. */
export function fingerprint(body: unknown): unknown {
  if (!isJsonValue(body) || typeof body !== 'object') return body;
  return JSON.stringify(body, (_, value: unknown) => (typeof value === 'bigint' ? `${value.toString()}n` : value));
}

/** Whether Angular would write it as JSON. */
export function isJsonValue(body: unknown): boolean {
  if (typeof body === 'number' || typeof body === 'boolean' || typeof body === 'bigint') return true;
  return /^\[object (Object|Array|Date)]$/.test(Object.prototype.toString.call(body));
}
