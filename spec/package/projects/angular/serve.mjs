// Serves a build, and the API that it calls. Prints its address. GET /calls tells what the API was asked.

import { existsSync, readFileSync } from 'node:fs';
import { createServer } from 'node:http';

const build = `${import.meta.dirname}/dist/${process.argv[2]}`;
const { reqHandler } = await import(`${build}/server/server.mjs`);
const calls = [];

async function answer({ method, url, headers }) {
  if (url === '/calls') return Response.json(calls.splice(0));
  if (url.endsWith('.js') && existsSync(`${build}/browser${url}`)) {
    return new Response(readFileSync(`${build}/browser${url}`), { headers: { 'content-type': 'text/javascript' } });
  }
  if (!/^\/(api|i18n)\//.test(url)) return reqHandler(new Request(`http://${headers.host}${url}`, { headers }));
  const from = headers['user-agent'].includes('Chrome') ? 'browser' : 'server';
  calls.push({ call: `${method} ${url}`, from, mark: headers['x-mark'], xsrf: headers['x-xsrf-token'] });
  return Response.json(url === '/api/long' ? 'a'.repeat(2000) : ['tea', 'jam']);
}

const server = createServer(async (request, response) => {
  await request.toArray();
  const reply = (await answer(request)) ?? new Response(null, { status: 404 });
  response.writeHead(reply.status, Object.fromEntries(reply.headers)).end(await reply.bytes());
});
server.listen(0, '127.0.0.1', () => console.log(`http://127.0.0.1:${server.address().port}`));
