import fc from 'fast-check';
import type { Challenge } from 'rxcall';
import { parseChallenges } from '../../../src/features/auth/challenges.js';

const SEED = { seed: 9110, numRuns: 500 };

test.each<[string, Challenge[]]>([
  ['', []],
  ['Bearer', [{ scheme: 'bearer', parameters: {} }]],
  ['BASIC REALM = "Mixed Case"', [{ scheme: 'basic', parameters: { realm: 'Mixed Case' } }]],
  [
    // RFC 9110 §11.6.1.
    'Basic realm="simple", Newauth realm="apps", type=1, title="Login to \\"apps\\""',
    [
      { scheme: 'basic', parameters: { realm: 'simple' } },
      { scheme: 'newauth', parameters: { realm: 'apps', type: '1', title: 'Login to "apps"' } },
    ],
  ],
  ['Basic realm="a, Digest nonce=b"', [{ scheme: 'basic', parameters: { realm: 'a, Digest nonce=b' } }]],
  [
    ',Negotiate YQ==, ,NTLM,',
    [
      { scheme: 'negotiate', parameters: {}, token: 'YQ==' },
      { scheme: 'ntlm', parameters: {} },
    ],
  ],
  ['Digest nonce=a/b+c==, realm=""', [{ scheme: 'digest', parameters: { nonce: 'a/b+c==', realm: '' } }]],
  ['Basic realm="never closed', [{ scheme: 'basic', parameters: { realm: 'never closed' } }]],
  ['realm="no scheme"', []],
])('%j is parsed', (header, challenges) => {
  expect(parseChallenges([header])).toEqual(challenges);
});

const textOf = (characters: string, minLength: number) =>
  fc.string({ unit: fc.constantFrom(...characters), minLength, maxLength: 8 });
const token = textOf("abcXYZ019!#$%&'*+-.^_`|~", 1);
const space = fc.constantFrom('', ' ', '\t ');
const comma = fc.constantFrom(',', ', ', ' ,\t', ', ,');

const value = fc.oneof(
  token.map((meant) => ({ meant, written: meant })),
  textOf('aB ,="\\\t\xe9\xa0', 0).map((meant) => ({ meant, written: `"${meant.replace(/["\\]/g, '\\$&')}"` })),
);
const parameters = fc.uniqueArray(fc.record({ name: token, before: space, after: space, value }), {
  selector: ({ name }) => name.toLowerCase(),
  maxLength: 4,
});
const withParameters = fc.tuple(token, parameters, comma).map(([scheme, list, separator]) => ({
  meant: {
    scheme: scheme.toLowerCase(),
    parameters: Object.fromEntries(list.map(({ name, value }) => [name.toLowerCase(), value.meant])),
  },
  written: `${scheme} ${list.map((each) => `${each.name}${each.before}=${each.after}${each.value.written}`).join(separator)}`,
}));
const withToken = fc.tuple(token, textOf('aZ09-._~+/', 1), textOf('=', 0)).map(([scheme, start, padding]) => ({
  meant: { scheme: scheme.toLowerCase(), parameters: {}, token: start + padding },
  written: `${scheme} ${start}${padding}`,
}));

test('any challenges that the grammar allows come back as they were meant, from one header or many', () => {
  fc.assert(
    fc.property(fc.array(fc.oneof(withParameters, withToken), { maxLength: 4 }), comma, (challenges, separator) => {
      const [meant, written] = [challenges.map((each) => each.meant), challenges.map((each) => each.written)];
      expect(parseChallenges([written.join(separator)])).toEqual(meant);
      expect(parseChallenges(written)).toEqual(meant);
    }),
    SEED,
  );
});

test('junk in one header leaves the challenge of the next whole', () => {
  fc.assert(
    fc.property(fc.string({ unit: fc.constantFrom(...'a ,="\\\t'), maxLength: 30 }), (junk) => {
      expect(parseChallenges([junk, 'Basic realm=a']).at(-1)).toEqual({ scheme: 'basic', parameters: { realm: 'a' } });
    }),
    SEED,
  );
});

test.each([...'a ,="\\', '"\\', 'a '])('a header full of %j is parsed', (filler) => {
  expect(parseChallenges([`Basic realm="a", ${filler.repeat(64_000)}`])[0]?.parameters.realm).toBe('a');
});
