import { TAKE_BLOB, type TakeBlob } from '../browser/xhr-rules.js';
import type { Sending, Transfer } from '../fetch/transfer.js';

/** Sends by XHR. Throws on what XHR refuses. */
export function viaXhr(transfer: Transfer): Sending {
  const { exchange, headers, content, watched } = transfer;
  const { method, url, options } = exchange.request;
  const take = options.context[TAKE_BLOB] as TakeBlob | undefined;
  const xhr = new XMLHttpRequest();
  xhr.open(method, url);
  // As text the body would come in pieces, but a byte-order mark would change its bytes.
  xhr.responseType = take ? 'blob' : 'arraybuffer';
  xhr.withCredentials = options.fetchOptions?.credentials === 'include';
  for (const header of headers) xhr.setRequestHeader(...header);
  if (watched) {
    xhr.upload.onprogress = ({ loaded }) => transfer.sent(loaded);
    xhr.upload.onload = () => exchange.sentAll();
  }
  xhr.onreadystatechange = () => {
    if (xhr.readyState !== xhr.HEADERS_RECEIVED) return;
    const lines = [...xhr.getAllResponseHeaders().matchAll(/^(.+?): (.*)/gm)];
    const pairs = lines.map(([, name = '', value = '']): [string, string] => [name, value]);
    transfer.head(xhr, xhr.responseURL, pairs);
  };
  xhr.onprogress = ({ loaded }) => exchange.data(new Uint8Array(), loaded);
  xhr.send(content);
  const body = new Promise<ArrayBuffer | Blob>((resolve, reject) => {
    // Even after a load there is no response if it did not fit in memory.
    xhr.onload = () => xhr.response !== null && resolve(xhr.response as ArrayBuffer | Blob);
    xhr.onloadend = reject;
  });
  return {
    done: body.then(async (whole) => {
      if ('size' in whole && take?.(whole, xhr.status)) return exchange.data(new Uint8Array(), whole.size);
      const buffer = 'size' in whole ? await whole.arrayBuffer() : whole;
      exchange.data(new Uint8Array(buffer), buffer.byteLength);
    }),
    abort: () => xhr.abort(),
  };
}
