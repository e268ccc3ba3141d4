const SECRET_NAME = /auth|cookie|token|secret|key|pass|session|signature|credential|jwt/;
const URL_HEADER = /location$|^referer$|^refresh$/;

/** Makes Node's `console.log` show what `toJSON` does. */
export const inspect: unique symbol = Symbol.for('nodejs.util.inspect.custom');

/** Hides user info, a fragment and every query value, since no list of names would catch all secrets. */
export function redactUrl(url: string): string {
  // A password with a raw `/`, `?` or `#` breaks the URL, and then reaches to the last `@`.
  const broken = /^[^/?#]*:/.test(url) && !(/^https?:/i.test(url) && URL.canParse(url));
  return url
    .replace(broken ? /^([^/@]*\/\/)?.*@/s : /(\/\/)[^/?#]*@/, '$1')
    .replace(/#.*/s, '')
    .replace(/\?.*/s, (query) => query.replace(/(.)([^&=]*=)?[^&]*/gs, '$1$2***'));
}

/** A copy of an event in which these URLs hide their secrets. A logger may have removed or replaced any of them. */
export function withRedactedUrls(event: object, ...names: string[]): object {
  const copy: Record<string, unknown> = { ...event };
  for (const name of names) if (typeof copy[name] === 'string') copy[name] = redactUrl(copy[name]);
  return copy;
}

/** Whether a header's name, in lower case, suggests a credential. */
export function isSecretHeader(name: string): boolean {
  return SECRET_NAME.test(name) && !name.endsWith('-authenticate');
}

/** A header's value as it may be logged. `name` is in lower case. */
export function redactHeader(name: string, value: string): string {
  if (isSecretHeader(name)) return '***';
  if (name === 'link') return value.replace(/[^<>]+/g, redactUrl);
  return URL_HEADER.test(name) ? redactUrl(value) : value;
}

/** Hides what follows the first secret name in a short piece of a body, such as a form-encoded token reply. */
export function redactText(text: string): string {
  return text.replace(new RegExp(`((${SECRET_NAME.source})\\w*["'\\s]*[=:]).*`, 'is'), '$1***');
}
