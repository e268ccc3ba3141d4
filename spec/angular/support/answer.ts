import { gzipSync } from 'node:zlib';
import { parseMultipart, type RequestHandler } from '../../support/index.js';

const JSON_TYPE = { 'content-type': 'application/json' };
const FIXED: Record<string, [status: number, headers: Record<string, string | string[]>, body?: string | Buffer]> = {
  '/json': [200, { ...JSON_TYPE, 'x-many': ['a', 'b'] }, '{"name":"Zoë"}'],
  '/xssi': [200, JSON_TYPE, ")]}',\n[1]"],
  '/bom': [200, JSON_TYPE, '\uFEFF[1]'],
  '/mislabelled': [200, { 'content-type': 'application/json; charset=ISO-8859-1' }, '"Zoë"'],
  '/latin': [200, { 'content-type': 'application/json; charset=ISO-8859-1' }, Buffer.from('"Zoë"', 'latin1')],
  '/bad-bytes': [200, JSON_TYPE, Buffer.from('"Zoë"', 'latin1')],
  '/false': [200, JSON_TYPE, 'false'],
  '/empty': [200, JSON_TYPE],
  '/no-content': [204, {}],
  '/html': [200, { 'content-type': 'text/html' }, '<p>Zoë</p>'],
  '/bytes': [200, { 'content-type': 'image/png' }, Buffer.from([0, 255, 128])],
  '/gzip': [200, { ...JSON_TYPE, 'content-encoding': 'gzip' }, gzipSync('[1,2]')],
  '/moved': [302, { location: '/json' }],
  '/moved-wishes': [302, { location: '/wishes' }],
  '/not-modified': [304, {}],
  '/missing': [404, JSON_TYPE, '{"message":"no such thing"}'],
  '/broken': [503, { 'content-type': 'text/html' }, '<p>Down</p>'],
  '/mute': [500, {}],
};

/** The server that `REQUESTS` go to. Any other path is told what it sent. */
export const answer: RequestHandler = async (request, response, { method, url, headers, body }) => {
  response.sendDate = false;
  if (url === '/silent') return;
  if (url === '/drop') return request.socket.destroy();
  if (url === '/cut') return response.writeHead(200, { 'content-length': 9 }).write('[1', () => response.destroy());

  const fixed = FIXED[url];
  if (fixed) {
    const [status, head, content = ''] = fixed;
    const length = status === 204 ? {} : { 'content-length': Buffer.byteLength(content) };
    return response.writeHead(status, { ...head, ...length }).end(content);
  }
  const type = headers['content-type'];
  const isMultipart = type?.startsWith('multipart/');
  const echo = JSON.stringify({
    method,
    url,
    accept: headers.accept,
    custom: headers['x-custom'],
    ...(url.startsWith('/wishes') && {
      wishes: ['referer', 'cache-control', 'pragma', 'host'].map((name) => headers[name]),
    }),
    type: isMultipart ? type?.replace(/=.*/, '') : type,
    body: isMultipart ? await parseMultipart({ headers, body }) : body.toString('latin1'),
  });
  response.writeHead(200, { ...JSON_TYPE, 'content-length': Buffer.byteLength(echo) }).end(echo);
};
