// What must work in every runner and environment. Each hands over its own functions, and rxcall as it has loaded it.

module.exports = ({ afterEach, beforeEach, describe, expect, test, timers }, library) => {
  const { Client, fetchTransport, json, lines, part, text, toFetch, MockTransport, useTransport } = library;
  const { firstValueFrom, of, toArray } = library;
  const hasPage = typeof location === 'object';
  // All but jest's jsdom, which loads the browser's build and leaves it only XHR.
  const hasFetch = typeof fetch === 'function';
  const when = (condition) => (condition ? test : test.skip);
  const answer = (call) => firstValueFrom(call.pipe(json()));
  const note = () => new File(['é', new Uint8Array([33])], 'note.txt', { type: 'text/plain' });
  const NOTE = ['note.txt', 'text/plain', 'é!'];
  const form = () => {
    const fields = new FormData();
    fields.append('title', 'Zoë');
    fields.append('file', note());
    return fields;
  };

  describe.each(['real', 'fake'])('under %s timers', (clock) => {
    let api;
    beforeEach(() => {
      if (clock === 'fake') timers.useFakeTimers();
      api = new Client({ baseUrl: hasPage ? '/api' : `${process.env.API_URL}/api` });
    });
    afterEach(async () => {
      await api.close();
      timers.useRealTimers();
    });

    test('one client makes calls in turn, and many at once', async () => {
      const send = async (index) => (await answer(api.post('echo', { json: index }))).text;
      const indexes = Array.from({ length: 20 }, (_, index) => index);

      expect([await send(1), await send(2), await send(3)]).toEqual(['1', '2', '3']);
      expect(await Promise.all(indexes.map(send))).toEqual(indexes.map(String));
    });

    when(hasPage)("a relative URL resolves against the page's location", async () => {
      const client = new Client();

      expect((await answer(client.get('data.json'))).url).toBe('/app/data.json');
      expect((await answer(client.get(new URL('/a?b', globalThis.location.href)))).url).toBe('/a?b');
      expect((await answer(api.get('users', { query: new URLSearchParams('q=1') }))).url).toBe('/api/users?q=1');
      await client.close();
    });

    test('a Blob is a body, also after a 307', async () => {
      const body = new Blob(['a,', 'é'], { type: 'text/csv' });

      expect(await answer(api.put('moved', { body }))).toEqual({ url: '/api/here', type: 'text/csv', text: 'a,é' });
    });

    test('a File is a body, and a part', async () => {
      const multipart = { file: note(), named: part(note(), { filename: 'b.txt' }), empty: new File([], 'c') };

      expect(await answer(api.put('echo', { body: note() }))).toMatchObject({ type: 'text/plain', text: 'é!' });
      expect(await answer(api.post('echo', { multipart }))).toEqual({
        file: NOTE,
        named: ['b.txt', 'text/plain', 'é!'],
        empty: ['c', 'application/octet-stream', ''],
      });
    });

    test.each(['body', 'form', 'multipart'])('a FormData is sent as %s', async (option) => {
      expect(await answer(api.post('echo', { [option]: form() }))).toEqual({ title: 'Zoë', file: NOTE });
    });

    test('URLSearchParams, bytes and Headers are taken', async () => {
      const headers = hasFetch ? new Headers({ 'content-type': 'a/b' }) : { 'content-type': 'a/b' };
      const body = new Uint8Array([104, 105]).buffer;

      expect((await answer(api.post('echo', { body: new URLSearchParams('a=1') }))).text).toBe('a=1');
      expect(await answer(api.post('echo', { body, headers }))).toMatchObject({ type: 'a/b', text: 'hi' });
    });

    test('a File or a FormData in the wrong place is refused', async () => {
      await expect(api.post('echo', { json: form() }).execute()).rejects.toMatchObject({ kind: 'invalid-request' });
      await expect(api.post('echo', form()).execute()).rejects.toMatchObject({ kind: 'invalid-request' });
    });

    test('a large body goes up, and gzip comes down, twice', async () => {
      const body = 'x'.repeat(hasFetch ? 1_500_000 : 100_000);

      for (let round = 0; round < 2; round++) {
        expect((await answer(api.put('echo', { body }))).text.length).toBe(body.length);
        expect((await firstValueFrom(api.get('gzip').pipe(text()))).length).toBe(400_000);
      }
    });

    when(hasFetch)('bodies are streamed both ways, twice', async () => {
      for (let round = 0; round < 2; round++) {
        expect((await answer(api.put('echo', { body: of('a', 'b') }))).text).toBe('ab');
        expect(await firstValueFrom(api.get('lines', { stream: true }).pipe(lines(), toArray()))).toEqual(['a', 'b']);
      }
    });

    test('a signal cancels a call', async () => {
      const stopper = new AbortController();
      const call = api.get('silent', { signal: stopper.signal }).execute();
      await api.get('echo').execute();
      stopper.abort();

      await expect(call).rejects.toMatchObject({ kind: 'cancelled' });
    });

    when(clock === 'fake')('moving the clock times a call out', async () => {
      const call = api.get('silent', { timeout: 30_000 }).execute();
      await api.get('echo').execute();
      timers.advanceTimersByTime(30_000);

      await expect(call).rejects.toMatchObject({ phase: 'total' });
    });

    test('MockTransport reads a FormData', async () => {
      const transport = new MockTransport();
      const restore = useTransport(transport);
      const call = answer(api.post('notes', { body: form() }));
      restore();
      const exchange = await transport.expectOne('POST /api/notes').read();
      exchange.respond({ json: 7 });

      expect(exchange.text()).toContain('filename="note.txt"\r\nContent-Type: text/plain\r\n\r\né!\r\n');
      expect(await call).toBe(7);
    });

    // The environment's own fetch may wait on the clock.
    when(hasFetch && clock === 'real')("fetchTransport sends by the environment's fetch", async () => {
      const client = api.extend({ transport: fetchTransport() });

      expect((await answer(client.post('echo', { json: 1 }))).text).toBe('1');
      expect(await answer(client.post('echo', { body: form() }))).toEqual({ title: 'Zoë', file: NOTE });
    });

    when(hasFetch)("toFetch gives the environment's Response", async () => {
      const response = await toFetch(api)('echo', { method: 'POST', body: form() });
      const request = new Request(`${process.env.API_URL}/api/moved`, { method: 'PUT', body: 'a' });

      expect(response).toBeInstanceOf(Response);
      expect(await response.json()).toEqual({ title: 'Zoë', file: NOTE });
      expect(await (await toFetch(api)(request)).json()).toMatchObject({ url: '/api/here', text: 'a' });
    });
  });
};
