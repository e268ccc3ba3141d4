import { CallRequest, Client, type Call, type CallRequestInit, type ClientOptions } from 'rxcall';
import { onPage, type PageBase } from './page-base.js';

/** What the URL parser would mend without a word, and the client refuses. */
const MISTAKEN = /[\t\r\n]/;

/** A client that resolves relative URLs against the page on a server too, as any client does in a browser. */
export class PageClient extends Client {
  readonly #pageBase: PageBase;

  constructor(options: ClientOptions, pageBase: PageBase, parent?: Client) {
    const { baseUrl } = options;
    // @ts-expect-error -- no overload names a parent that may be absent, though it may be
    super(isRelative(baseUrl) ? { ...options, baseUrl: onPage(baseUrl, pageBase) } : options, parent);
    this.#pageBase = pageBase;
  }

  override newCall(request: CallRequest | CallRequestInit): Call {
    const url = (request as typeof request | undefined)?.url;
    if (this.settings.baseUrl !== undefined || !isRelative(url)) return super.newCall(request);
    const resolved = { url: onPage(url, this.#pageBase) };
    // A CallRequest throws on a URL that is not HTTP, where a Call must report it.
    if (!/^https?:/.test(resolved.url)) return super.newCall(request);
    return super.newCall(request instanceof CallRequest ? request.with(resolved) : { ...request, ...resolved });
  }

  override extend(options: ClientOptions): Client {
    return new PageClient(options, this.#pageBase, this);
  }
}

export function isRelative(url: unknown): url is string {
  return typeof url === 'string' && !URL.canParse(url) && !MISTAKEN.test(url);
}
