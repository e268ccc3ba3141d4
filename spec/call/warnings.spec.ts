import { firstValueFrom, lastValueFrom } from 'rxjs';
import { withWarnings } from '../support/warnings.js';

describe('taking only the first event of a bare Call', () => {
  test('warns once, and names the ways to the Response', async () => {
    const { warnings, answering } = withWarnings();
    const api = answering({});

    const events = [await firstValueFrom(api.post('a?key=SECRET', { json: 1 })), await firstValueFrom(api.get('b'))];

    expect(events.map(({ type }) => type)).toEqual(['start', 'start']);
    expect(warnings).toEqual([
      expect.stringMatching(/POST https:\/\/api.test\/a\?key=\*\*\* .*execute\(\).*response\(\)/),
    ]);
  });

  test('warns of a queued call too', async () => {
    const { warnings, answering } = withWarnings();
    const api = answering({});
    api.dispatcher.pause();

    await firstValueFrom(api.get('a'));

    expect(warnings).toEqual([expect.stringContaining('"queued"')]);
  });

  test('is told apart from the other ways to run or stop one', async () => {
    const { warnings, answering, rxcall } = withWarnings();
    const api = answering({});

    await api.get('a').execute();
    await firstValueFrom(api.get('a').pipe(rxcall.response()));
    await lastValueFrom(api.get('a'));
    api.get('a').subscribe({ next: () => api.cancelAll(), error: () => undefined });
    api.dispatcher.pause();
    api.get('a').subscribe().unsubscribe();

    expect(warnings).toEqual([]);
  });
});

test("a client's secret header that goes to another origin warns once, without its value", async () => {
  const { warnings, answering } = withWarnings();
  const api = answering({}, { headers: { 'X-Api-Key': 'SECRET', 'x-trace': '1', authorization: 'SECRET' } });

  await api.get('a').execute();
  await api.get('https://other.test/', { headers: { 'x-api-key': undefined } }).execute();
  await api.get('https://other.test/', { headers: { 'x-api-key': 'theirs' } }).execute();
  expect(warnings).toEqual([]);

  await api.get('https://other.test/').execute();
  await api.get('https://other.test/').execute();
  expect(warnings).toEqual([expect.stringMatching(/"x-api-key" was sent to https:\/\/other.test/)]);
  expect(warnings[0]).not.toContain('SECRET');
});

test('an interceptor that lengthens the total timeout is told that it cannot', async () => {
  const { warnings, answering } = withWarnings();
  const api = answering({}, { interceptors: [(request, next) => next(request.with({ timeout: 2000 }))] });

  await api.get('a').execute();
  await api.get('a', { timeout: 3000 }).execute();
  expect(warnings).toEqual([]);

  await api.get('a', { timeout: 1000 }).execute();
  expect(warnings).toEqual([expect.stringContaining('timeout.total')]);
});

test.each(['text', 'lines'] as const)('%s() keeps text with bad bytes, and warns once', async (name) => {
  const { warnings, answering, rxcall } = withWarnings();
  const read = (body: Uint8Array | string, responseCharset?: string) =>
    lastValueFrom(answering({ body }).get('a', { responseCharset }).pipe(rxcall[name]()));
  const latin = Buffer.from('Zoë!', 'latin1');

  expect([await read('a\ufffd'), await read(latin, 'utf-8')]).toEqual(['a\ufffd', 'Zo\ufffd!']);
  expect(warnings).toEqual([]);

  expect([await read(latin), await read(latin)]).toEqual(['Zo\ufffd!', 'Zo\ufffd!']);
  expect(warnings).toEqual([expect.stringMatching(/not valid UTF-8.*responseCharset/)]);
});
