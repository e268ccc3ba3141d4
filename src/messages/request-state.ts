import { bodyOf, contentTypeOf, FORM_TYPE, jsonBody } from '../body/body-of.js';
import type { Body } from '../body/body.js';
import { invalid, type CallError } from '../errors/call-error.js';
import { CallHeaders, entriesOf } from '../http/call-headers.js';
import { listFields, urlEncode, type FieldList } from '../http/fields.js';
import { charsetOf } from '../http/media-type.js';
import { normalizeMethod } from '../http/methods.js';
import {
  isAbsolute,
  joinUrl,
  omitParameters,
  parameterNames,
  parseUrl,
  splitUrl,
  takeCredentials,
} from '../http/url.js';
import type { CallRequest, CallRequestInit } from './call-request.js';
import { mergeOptions } from './merge-options.js';
import { DEFAULT_OPTIONS, type RequestOptions, type ResolvedOptions } from './request-options.js';

/** What a client gives to each of its requests. */
export interface Defaults {
  readonly baseUrl?: string | undefined;
  /** The origin of `baseUrl`: the only one that the client's credentials and query go to. */
  readonly origin?: string | undefined;
  readonly query: FieldList;
  readonly headers: CallHeaders;
  readonly options: ResolvedOptions;
  /** Set by `retryBudget`. It is here as `retryCall` may stand far from the client, and sees only its requests. */
  budget?: (request: CallRequest, error: CallError) => boolean;
}

/** All that a CallRequest holds. */
export interface RequestState {
  readonly url: string;
  /** The parsed URL. Absent while the URL is relative and no client has taken the request. Never changed. */
  readonly target: URL | undefined;
  readonly method: string;
  /** The headers without the Content-Type that follows from the body. */
  readonly given: CallHeaders;
  /** `given` without what stages have added for one send, if they have. */
  readonly handSet: CallHeaders | undefined;
  /** The Authorization that a URL's user info gave, which is for that URL's origin alone. */
  readonly userInfo: string | undefined;
  readonly body: Body | undefined;
  readonly charset: string | undefined;
  /** The options that the request set itself. */
  readonly own: RequestOptions;
  readonly options: ResolvedOptions;
  /** Those of the client that has taken the request, if one has. */
  readonly defaults: Defaults | undefined;
  /** Until then: the names that the request has set or removed, for which no default applies. */
  readonly decided: { readonly headers: readonly string[]; readonly query: readonly string[] };
  /** It carries on from an earlier exchange, as a redirect or the answer to a challenge does. */
  readonly followUp: boolean;
  /** It was not sent, as `sharedGets` let it join another's exchange. */
  readonly joined?: boolean | undefined;
}

/** The state that a new request starts from. */
export function initialState(defaults?: Defaults): RequestState {
  return {
    url: '',
    target: undefined,
    method: 'GET',
    given: defaults?.headers ?? new CallHeaders(),
    handSet: undefined,
    userInfo: undefined,
    body: undefined,
    charset: undefined,
    own: {},
    options: defaults?.options ?? DEFAULT_OPTIONS,
    defaults,
    decided: { headers: [], query: [] },
    followUp: false,
  };
}

/** Applies changes whose types have been checked. */
export function changeState(base: RequestState, changes: Partial<CallRequestInit>): RequestState {
  const { defaults } = base;
  const charset = changes.charset ?? base.charset;
  const query = changes.query === undefined ? [] : listFields(changes.query, 'query');
  // An iterator can be read only once, and an unbound request reads it twice.
  const headers = defaults || !changes.headers ? changes.headers : entriesOf(changes.headers);

  let { url, target, given, handSet, userInfo } = base;
  if (changes.url !== undefined || query.length > 0) {
    url = addressOf(base, changes.url?.toString(), query, charset);
    target = defaults || isAbsolute(url) ? parseUrl(url) : undefined;
    if (target) {
      if (defaults?.origin && target.origin !== defaults.origin) {
        given = withoutCredentialsOf(defaults, given);
        handSet &&= withoutCredentialsOf(defaults, handSet);
      }
      if (userInfo && target.origin !== base.target?.origin && given.get('authorization') === userInfo) {
        given = given.delete('authorization');
      }
      const credentials = takeCredentials(target);
      if (credentials) given = given.set('authorization', (userInfo = credentials));
      url = target.href;
    }
  }
  given = given.merge(headers);

  const method = changes.method === undefined ? base.method : normalizeMethod(changes.method);
  const replacesBody = 'body' in changes || 'json' in changes || 'form' in changes || 'multipart' in changes;
  const options = mergeOptions(base.options, changes);
  let { body } = base;
  if (replacesBody) {
    const type = given.get('content-type');
    body = bodyOf(changes, charset ?? foreignCharset(type), type, options.stringifyJson);
    // A default type is meant for JSON and text, and would mislabel a form.
    if (isForm(body) && type !== undefined && type === defaults?.headers.get('content-type'))
      given = given.delete('content-type');
  } else if (body && charset !== base.charset) {
    throw invalid('charset must be given together with the body that it encodes');
  } else {
    body = rewritten(base, options);
  }
  if (body) checkTakesBody(method, options);

  return {
    url,
    target,
    method,
    given,
    handSet: handSet?.merge(differences(base.given, given)),
    userInfo,
    body,
    charset,
    own: mergeOptions(base.own, changes),
    options,
    defaults,
    decided: defaults
      ? base.decided
      : {
          headers: [...base.decided.headers, ...entriesOf(headers ?? []).map(([name]) => name)],
          query: [...base.decided.query, ...query.map(([name]) => name)],
        },
    followUp: base.followUp,
  };
}

/** Puts a request that was made on its own, or by another client, on top of a client's defaults. */
export function bindState(state: RequestState, start: RequestState): RequestState {
  const absent = (names: readonly string[]): [string, undefined][] => names.map((name) => [name, undefined]);
  const { url, method, charset, own, decided, body } = state;
  const bound = changeState(start, { ...own, url, method, charset, query: absent(decided.query) });
  if (body) checkTakesBody(method, bound.options);
  const dropped = absent(isForm(body) ? [...decided.headers, 'content-type'] : decided.headers);
  const inherited = bound.given.merge(dropped);
  return {
    ...bound,
    body: rewritten(state, bound.options),
    handSet: state.handSet && inherited.merge(state.handSet),
    userInfo: state.userInfo ?? bound.userInfo,
    given: inherited.merge(state.given),
  };
}

/** The headers to send. */
export function headersOf({ given, body }: RequestState): CallHeaders {
  if (!body) return given;
  const set = given.get('content-type');
  const type = contentTypeOf(body, set);
  // No server could read a multipart body without its boundary.
  if (type === set || (given.declines('content-type') && !type?.startsWith('multipart/'))) return given;
  return set === undefined ? given.append('content-type', type) : given.set('content-type', type);
}

function checkTakesBody(method: string, { allowGetBody }: ResolvedOptions): void {
  if (method === 'HEAD') throw invalid('a HEAD request cannot have a body');
  if (method === 'GET' && !allowGetBody) throw invalid('a GET request cannot have a body without allowGetBody');
}

/** A new URL takes the client's base and default query, and keeps its own query. Otherwise `query` merges by name. */
function addressOf(base: RequestState, url: string | undefined, query: FieldList, charset?: string): string {
  const { defaults } = base;
  const address = url === undefined ? base.url : joinUrl(defaults?.baseUrl, url);
  const fallback = url !== undefined && defaults ? defaultQuery(defaults, address) : [];
  if (query.length + fallback.length === 0 && !address.includes('#')) return address;

  // Refused while it is whole: cut at a `#` in its password, it would show the rest in the error.
  if (isAbsolute(address) && address.includes('#')) parseUrl(address);
  const [path, written] = splitUrl(address);
  const names = query.map(([name]) => name);
  const kept = url === undefined ? omitParameters(written, names) : written;
  const taken = fallback.length > 0 ? [...names, ...parameterNames(kept)] : [];
  const added = urlEncode([...fallback.filter(([name]) => !taken.includes(name)), ...query], charset);
  const search = kept && added ? `${kept}&${added}` : kept || added;
  return search ? `${path}?${search}` : path;
}

/** A default query often holds a key, and would spoil another origin's signed URL. */
function defaultQuery({ query, origin }: Defaults, address: string): FieldList {
  return query.length === 0 || !origin || parseUrl(address).origin === origin ? query : [];
}

/** The body, written again if it is JSON and `options` has another way to write that. */
function rewritten({ body, options: before }: RequestState, { stringifyJson }: ResolvedOptions): Body | undefined {
  const changed = body?.json !== undefined && stringifyJson !== before.stringifyJson;
  return changed ? jsonBody(body.json, body.charset, stringifyJson) : body;
}

/** Each name whose values differ, with those that it has `after`. */
function differences(before: CallHeaders, after: CallHeaders): [string, string[]][] {
  const spellings = new Map([...before.lines, ...after.lines].map(([name, , spelling = name]) => [name, spelling]));
  return [...spellings.values()]
    .filter((name) => before.get(name) !== after.get(name))
    .map((name) => [name, after.getAll(name)]);
}

function isForm(body: Body | undefined): boolean {
  return body?.type?.startsWith(FORM_TYPE) === true;
}

function withoutCredentialsOf({ headers }: Defaults, given: CallHeaders): CallHeaders {
  return given.withLines(
    given.lines.filter(
      ([name, value]) => !/^(authorization|cookie)$/.test(name) || !headers.getAll(name).includes(value),
    ),
  );
}

/** Text is sent in the charset that a hand-set Content-Type names, or the label would lie. */
function foreignCharset(type: string | undefined): string | undefined {
  const charset = charsetOf(type);
  return charset && !/^utf-?8$/i.test(charset) ? charset : undefined;
}
