import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';

/** Serves on loopback. The handler is given each request whole, and `requests` lists them. */
export async function serve(handler) {
  const requests = [];
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    const body = await buffer(request).catch(() => undefined);
    if (!body) return;
    requests.push({ method, url, headers, body });
    handler(requests.at(-1), response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const close = () => server.close().closeAllConnections();
  return { url: `http://127.0.0.1:${server.address().port}`, requests, close };
}

export function sendJson(response, value, status = 200) {
  response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(value));
}

/** The fields of a multipart request: text as it is, and a file as its name, type and text. */
export async function fieldsOf({ headers, body }) {
  const form = await new Response(body, { headers: { 'content-type': headers['content-type'] } }).formData();
  const describe = async (value) => (typeof value === 'string' ? value : [value.name, value.type, await value.text()]);
  return Object.fromEntries(await Promise.all([...form].map(async ([name, value]) => [name, await describe(value)])));
}
