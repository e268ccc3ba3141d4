import { lines } from 'rxcall';
import { filter, firstValueFrom, lastValueFrom, of, take, toArray } from 'rxjs';

const outcome = (call) =>
  call.execute().then(
    (response) => response.text(),
    ({ kind }) => kind,
  );

/** What should work on any runtime but a browser. */
export async function makeCalls(client) {
  const echo = async (init) => (await client.post('echo', init).execute()).json();
  const upload = client.post('echo', { body: new Uint8Array(1_000_000), progressInterval: 0 });
  const steps = upload.pipe(
    filter(({ type }) => type === 'upload-progress'),
    toArray(),
  );
  const codings = {};
  for (const coding of ['gzip', 'br', 'deflate', 'x-gzip']) {
    const response = await client.get('encoded', { query: { coding } }).execute();
    const isPlain = new TextDecoder().decode(response.bytes()) === 'hello';
    codings[coding] = `${isPlain ? 'plain' : 'encoded'}, says ${response.headers.get('content-encoding') ?? 'nothing'}`;
  }

  return {
    headers: await echo({ headers: { cookie: 'a=1', 'user-agent': 'mine/1' } }),
    setCookie: (await client.get('echo').execute()).headers.getAll('set-cookie'),
    followed: (await client.post('moved', { body: 'abc' }).execute()).json(),
    unfollowed: (await client.get('moved', { redirects: false }).execute()).status,
    streamed: await echo({ body: of('a', 'bc') }),
    large: await echo({ body: new Uint8Array(1_000_000) }),
    multipart: await echo({ multipart: { photo: new File(['abc'], 'a.jpg') } }),
    piped: await echo({ body: await client.get('encoded?coding=gzip', { stream: true }).execute() }),
    progress: (await lastValueFrom(steps)).at(-1).loaded,
    line: await firstValueFrom(client.get('endless').pipe(lines(), take(1))),
    timeout: await outcome(client.get('endless', { timeout: { read: 100 } })),
    cut: await outcome(client.get('cut')),
    codings,
  };
}
