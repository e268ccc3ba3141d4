import fc from 'fast-check';
import { CallRequest, Client, json, lines, ndjson, sse, text, type CallError, type StatusError } from 'rxcall';
import { lastValueFrom, toArray } from 'rxjs';
import { failureOf, record } from '../support/index.js';
import { answering, mocked, thrownBy, watch } from '../testing/support.js';

const LATIN = Buffer.from('{"name":"Zoë"}', 'latin1');
const GBK = Buffer.from('7b226e616d65223a22d6d0cec4227d', 'hex');
const typed = (charset: string) => ({ 'content-type': `application/json; charset=${charset}` });

describe('JSON with bytes that are not valid in its charset', () => {
  test.each([
    ['windows-1252, undeclared', { body: LATIN }, 'UTF-8'],
    ['GBK, undeclared', { body: GBK }, 'UTF-8'],
    ['windows-1252, declared as UTF-8', { body: LATIN, headers: typed('utf-8') }, 'UTF-8'],
    ['windows-1252, under an unknown label', { body: LATIN, headers: typed('nonsense') }, 'UTF-8'],
    ['windows-1252, declared as EUC-JP', { body: LATIN, headers: typed('euc-jp') }, 'EUC-JP'],
  ])('%s is a decode error that names the encoding and the option', async (_, answer, charset) => {
    const { client } = answering(answer);
    const message = expect.stringMatching(new RegExp(`not valid ${charset}; set responseCharset`));

    expect(await failureOf(client.get('a').pipe(json()))).toMatchObject({ kind: 'decode', message });
    expect(await failureOf(client.get('a').pipe(ndjson()))).toMatchObject({ kind: 'decode', message });
  });

  test('ndjson gives the lines before the bad one, and names that', async () => {
    const { client } = answering({ body: Buffer.concat([Buffer.from('1\n2\n'), LATIN, Buffer.from('\n4')]) });

    const { events, error } = await record(client.get('a').pipe(ndjson()));

    expect([events, (error as CallError).message]).toEqual([[1, 2], expect.stringContaining('line 3 is not valid')]);
  });

  test('a U+FFFD that was sent is a value like any other, however the body is split', () => {
    const line = '"a\ufffdb\ufffd"\n';
    const bodies = [Buffer.from(line + line), Buffer.from(`\ufeff${line}${line}`, 'utf16le')];
    const property = fc.property(fc.constantFrom(...bodies), fc.integer({ min: 1, max: 7 }), (body, size) => {
      const { client, transport } = mocked();
      const values = watch(client.get('a').pipe(ndjson()));
      const exchange = transport.expectOne();

      for (let at = 0; at < body.length; at += size) exchange.write(body.subarray(at, at + size));
      exchange.end();

      expect([values.values, values.completed]).toEqual([Array(2).fill('a\ufffdb\ufffd'), true]);
    });
    fc.assert(property, { seed: 3, numRuns: 40 });
    expect(watch(answering({ body: line }).client.get('a').pipe(json())).values).toEqual(['a\ufffdb\ufffd']);
  });

  test.each(['\n', '\r\n', '\r'])(
    'ndjson does not blame a U+FFFD that was sent for a later bad line, after %j',
    (end) => {
      const body = Buffer.concat([Buffer.from(['1', '"\ufffd"', '3', ''].join(end)), LATIN, Buffer.from(end)]);
      for (let size = 1; size <= body.length; size++) {
        const { client, transport } = mocked();
        const values = watch(client.get('a').pipe(ndjson()));
        const exchange = transport.expectOne();

        for (let at = 0; at < body.length && !values.error; at += size) exchange.write(body.subarray(at, at + size));

        expect(values).toMatchObject({
          values: [1, '\ufffd', 3],
          error: { message: expect.stringContaining('line 4 is not') },
        });
      }
    },
  );
});

describe('responseCharset', () => {
  test('decodes for every reader, whatever is declared', async () => {
    const { client } = answering({ body: GBK, headers: typed('utf-8') }, { responseCharset: 'gbk' });
    const call = client.get('a');
    const events = answering({ body: Buffer.from('data: Zoë\n\n', 'latin1') }, { responseCharset: 'latin1' }).client;

    expect(await lastValueFrom(call.pipe(json()))).toEqual({ name: '中文' });
    expect(await lastValueFrom(call.pipe(ndjson()))).toEqual({ name: '中文' });
    expect(await lastValueFrom(call.pipe(text()))).toBe('{"name":"中文"}');
    expect(await lastValueFrom(call.pipe(lines()))).toBe('{"name":"中文"}');
    expect(await lastValueFrom(events.get('a').pipe(sse()))).toMatchObject({ data: 'Zoë' });
  });

  test("gives U+FFFD for bad bytes, and a request's wins over its client's", async () => {
    const call = answering({ body: LATIN }, { responseCharset: 'latin1' }).client.get('a', {
      responseCharset: 'utf-8',
    });

    expect(await lastValueFrom(call.pipe(json()))).toEqual({ name: 'Zo\ufffd' });
    expect(await lastValueFrom(call.pipe(ndjson()))).toEqual({ name: 'Zo\ufffd' });
  });

  test('must be a known charset', () => {
    expect(thrownBy(() => new Client({ responseCharset: 'klingon' })).message).toContain('"responseCharset" must be');
  });
});

describe('parseJson and stringifyJson', () => {
  const options = {
    parseJson: (source: string) => BigInt(source),
    stringifyJson: (value: unknown) => `<${String(value)}>`,
  };
  const BIG = 9007199254740993n;

  test('parseJson reads every body', async () => {
    const { client } = answering([{ body: `${BIG}` }, { body: `${BIG}\n1` }, { status: 400, body: `${BIG}` }], options);

    expect(await lastValueFrom(client.get('a').pipe(json()))).toBe(BIG);
    expect(await lastValueFrom(client.get('a').pipe(ndjson(), toArray()))).toEqual([BIG, 1n]);
    expect((await failureOf<StatusError>(client.get('a'))).response.json()).toBe(BIG);
  });

  test('what parseJson throws is a decode error', async () => {
    const error = await failureOf(answering({ body: '{}' }, options).client.get('a').pipe(json()));

    expect(error).toMatchObject({ kind: 'decode', cause: { name: 'SyntaxError' } });
  });

  test('stringifyJson writes every body, also of a request that was made on its own or is changed', () => {
    const { client, transport } = answering({}, options);
    const plain = client.post('a', { json: 3 }).request.with({ stringifyJson: JSON.stringify });

    watch(client.post('a', { json: BIG }));
    watch(client.newCall(new CallRequest({ url: 'a', method: 'POST', json: 2 })));
    watch(client.newCall(plain));
    watch(client.newCall(plain.with({ json: 4 })));

    expect(transport.match().map((exchange) => exchange.text())).toEqual([`<${BIG}>`, '<2>', '3', '4']);
  });

  test('stringifyJson must give a string', () => {
    const call = answering().client.post('a', { json: 1, stringifyJson: () => 1 as never });

    expect(watch(call).error?.message).toContain('stringifyJson must return a string');
  });
});
