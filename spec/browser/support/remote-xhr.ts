import type { Page } from 'playwright-core';

interface Order {
  id: number;
  method: string;
  url: string;
  headers: [string, string][];
  /** In base64. */
  body: string | undefined;
  watched: boolean;
}

/** An event, and what the XHR showed then. */
interface Report {
  handler: string;
  isUpload: boolean;
  loaded: number;
  fields: object;
  head: string;
  body: string | undefined;
}

type Handlers = Record<string, ((event: { loaded: number }) => void) | undefined>;

/** Runs in the page. */
function sendInPage({ id, method, url, headers, body, watched }: Order): void {
  const scope = globalThis as unknown as Record<string, unknown> & { report(id: number, report: Report): void };
  const base64 = Uint8Array as unknown as { fromBase64(text: string): Uint8Array<ArrayBuffer> };
  const xhr = (scope[`xhr${id}`] = new XMLHttpRequest());
  const listen = (target: EventTarget, type: string) =>
    target.addEventListener(type, (event) => {
      const { readyState, status, statusText, responseURL } = xhr;
      const bytes = type === 'load' && target === xhr ? new Uint8Array(xhr.response) : undefined;
      scope.report(id, {
        handler: `on${type}`,
        isUpload: target !== xhr,
        loaded: (event as ProgressEvent).loaded,
        fields: { readyState, status, statusText, responseURL },
        head: xhr.getAllResponseHeaders(),
        body: (bytes as { toBase64(): string } | undefined)?.toBase64(),
      });
    });
  xhr.open(method, url);
  xhr.responseType = 'arraybuffer';
  for (const header of headers) xhr.setRequestHeader(...header);
  for (const type of ['readystatechange', 'progress', 'load', 'loadend']) listen(xhr, type);
  if (watched) for (const type of ['progress', 'load']) listen(xhr.upload, type);
  xhr.send(body === undefined ? null : base64.fromBase64(body));
}

/** An XMLHttpRequest for Node that only passes its orders to a real one in the page, and that one's events back. */
export async function remoteXhr(page: Page): Promise<unknown> {
  const open = new Map<number, RemoteXhr>();
  let count = 0;
  await page.exposeFunction('report', (id: number, report: Report) => open.get(id)?.hear(report));

  class RemoteXhr {
    readonly HEADERS_RECEIVED = 2;
    readonly upload: Handlers = {};
    response: ArrayBuffer | null = null;
    readonly #order = { id: count++, method: '', url: '', headers: [] as Order['headers'] };
    #head = '';
    #sent: Promise<unknown> | undefined;

    open(method: string, url: string) {
      Object.assign(this.#order, { method, url });
    }

    setRequestHeader(name: string, value: string) {
      this.#order.headers.push([name, value]);
    }

    getAllResponseHeaders() {
      return this.#head;
    }

    send(content: Blob | Uint8Array<ArrayBuffer> | undefined) {
      const { id } = this.#order;
      open.set(id, this);
      this.#sent = new Blob(content ? [content] : []).arrayBuffer().then((bytes) => {
        const body = content && Buffer.from(bytes).toString('base64');
        return open.has(id) && page.evaluate(sendInPage, { ...this.#order, body, watched: 'onload' in this.upload });
      });
    }

    abort() {
      const { id } = this.#order;
      if (open.delete(id)) void this.#sent?.then(() => page.evaluate(`globalThis.xhr${id}?.abort()`));
    }

    hear({ handler, isUpload, loaded, fields, head, body }: Report) {
      Object.assign(this, fields);
      this.#head = head;
      if (body !== undefined) this.response = new Uint8Array(Buffer.from(body, 'base64')).buffer;
      if (handler === 'onloadend' || body !== undefined) open.delete(this.#order.id);
      (isUpload ? this.upload : (this as unknown as Handlers))[handler]?.({ loaded });
    }
  }
  return RemoteXhr;
}
