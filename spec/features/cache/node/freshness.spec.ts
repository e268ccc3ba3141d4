import { CallHeaders, type CacheMode } from 'rxcall';
import { ageOf, coversError, judge, lifetimeOf, wishesOf } from '../../../../src/features/cache/node/freshness.js';

const T0 = Date.UTC(2030, 0, 1);
const at = (seconds: number) => T0 + seconds * 1000;
const date = (seconds: number) => new Date(at(seconds)).toUTCString();
const stored = (headers: Record<string, string>, status = 200) => ({
  status,
  headers: new CallHeaders({ date: date(0), ...headers }),
  sentAt: T0,
  receivedAt: T0,
});
const asking = (directives: string, mode?: CacheMode) =>
  wishesOf(new CallHeaders(directives ? { 'cache-control': directives } : {}), mode);

describe('lifetimeOf', () => {
  test.each([
    [{}, 200, 0],
    [{ 'cache-control': 'max-age=60', expires: date(5) }, 200, 60],
    [{ 'cache-control': 'max-age=soon', expires: date(5) }, 200, 0],
    [{ 'cache-control': 's-maxage=60' }, 200, 0],
    [{ expires: date(30), date: date(-10) }, 200, 40],
    [{ expires: date(30), date: 'junk' }, 200, 30],
    [{ expires: date(-30) }, 200, 0],
    [{ expires: '0', 'last-modified': date(-1000) }, 200, 0],
    [{ 'last-modified': date(-1000) }, 200, 100],
    [{ 'last-modified': date(-1e8) }, 404, 86_400],
    [{ 'last-modified': date(1000) }, 200, 0],
    [{ 'last-modified': date(-1000) }, 302, 0],
    [{ 'last-modified': date(-1000), 'cache-control': 'public' }, 302, 100],
  ])('gives %j with status %i a life of %i s', (headers, status, seconds) => {
    expect(lifetimeOf(stored(headers, status))).toBe(seconds * 1000);
  });

  test('reads an Expires with a two-digit year as HTTP does', () => {
    expect(lifetimeOf(stored({ expires: 'Saturday, 01-Jan-50 00:00:00 GMT' }))).toBe(Date.UTC(2050, 0, 1) - T0);
  });
});

describe('ageOf', () => {
  test.each([
    [{}, 7],
    [{ age: '30' }, 37],
    [{ age: '30, 500' }, 37],
    [{ age: '-30' }, 7],
    [{ date: date(-50), age: '30' }, 57],
    [{ date: date(50) }, 7],
  ])('makes %j, stored 7 s ago, %i s old', (headers, seconds) => {
    expect(ageOf(stored(headers), at(7))).toBe(seconds * 1000);
  });

  test('counts the time that the response was under way', () => {
    expect(ageOf({ ...stored({ age: '30' }), sentAt: at(-2) }, T0)).toBe(32_000);
  });

  test('does not count the fraction of a second that Date leaves out', () => {
    expect(ageOf({ ...stored({}), sentAt: at(0.9), receivedAt: at(0.9) }, at(0.9))).toBe(0);
  });
});

describe('judge', () => {
  test.each([
    ['max-age=60', '', 59, 'use'],
    ['max-age=60', '', 60, 'revalidate'],
    ['max-age=60', '', -5, 'revalidate'],
    ['max-age=60, must-revalidate', '', 59, 'use'],
    ['max-age=60, no-cache', '', 0, 'revalidate'],
    ['max-age=60, no-cache="x-secret"', '', 0, 'use'],
    ['max-age=60', 'no-cache', 0, 'revalidate'],
    ['max-age=60', 'max-age=0', 0, 'revalidate'],
    ['max-age=60', 'max-age=10', 9, 'use'],
    ['max-age=60', 'max-age=10', 11, 'revalidate'],
    ['max-age=60', 'max-age=100', 70, 'revalidate'],
    ['max-age=60', 'min-fresh=20', 40, 'use'],
    ['max-age=60', 'min-fresh=20', 41, 'revalidate'],
    ['max-age=60', 'max-stale', 9999, 'use'],
    ['max-age=60', 'max-stale=10', 69, 'use'],
    ['max-age=60', 'max-stale=10', 71, 'revalidate'],
    ['max-age=60', 'max-stale=junk', 61, 'revalidate'],
    ['max-age=60, must-revalidate', 'max-stale', 61, 'revalidate'],
    ['max-age=60, proxy-revalidate', 'max-stale', 61, 'use'],
    ['max-age=60, immutable', 'max-age=0', 59, 'use'],
    ['max-age=60, immutable', 'no-cache', 0, 'revalidate'],
    ['max-age=60, immutable', '', 61, 'revalidate'],
    ['max-age=60, stale-while-revalidate=30', '', 59, 'use'],
    ['max-age=60, stale-while-revalidate=30', '', 89, 'use-and-revalidate'],
    ['max-age=60, stale-while-revalidate=30', '', 90, 'revalidate'],
    ['max-age=60, stale-while-revalidate=30', 'max-age=100', 70, 'revalidate'],
    ['max-age=60, stale-while-revalidate=30', 'max-stale=5', 70, 'revalidate'],
    ['max-age=60, stale-while-revalidate=30', 'max-stale', 70, 'use-and-revalidate'],
    ['max-age=60, stale-while-revalidate=30, must-revalidate', '', 70, 'revalidate'],
  ])('rules on %j, asked with %j after %i s: %s', (given, asked, seconds, verdict) => {
    expect(judge(stored({ 'cache-control': given }), asking(asked), at(seconds))).toBe(verdict);
  });

  test.each([
    ['no-cache', 'max-age=60, immutable', 0, 'revalidate'],
    ['force-cache', 'no-cache, must-revalidate', 999, 'use'],
    ['only-if-cached', 'max-age=1', 999, 'use'],
  ] as const)('rules in mode %s on %j after %i s: %s', (mode, given, seconds, verdict) => {
    expect(judge(stored({ 'cache-control': given }), asking('', mode), at(seconds))).toBe(verdict);
  });

  test.each([
    [{ pragma: 'No-Cache' }, 'revalidate'],
    [{ pragma: 'no-cache', 'cache-control': 'max-stale' }, 'use'],
  ])('heeds Pragma only without Cache-Control: %j', (headers, verdict) => {
    expect(judge(stored({ 'cache-control': 'max-age=60' }), wishesOf(new CallHeaders(headers)), T0)).toBe(verdict);
  });
});

test.each([
  ['max-age=60', '', 61, false],
  ['max-age=60', 'max-age=0', 1, false],
  ['max-age=60, stale-if-error=30', '', 89, true],
  ['max-age=60, stale-if-error=30', '', 90, false],
  ['max-age=60, stale-if-error=30', 'no-cache', 61, false],
  ['max-age=60, stale-if-error=30', 'stale-if-error=0', 61, false],
  ['max-age=60', 'stale-if-error=30', 89, true],
  ['max-age=60', 'no-cache, stale-if-error=30', 1, true],
  ['max-age=60, stale-if-error=30, must-revalidate', '', 61, false],
  ['no-cache', 'stale-if-error=30', 1, false],
])('coversError rules on %j, asked with %j after %i s: %s', (given, asked, seconds, covered) => {
  expect(coversError(stored({ 'cache-control': given }), asking(asked), at(seconds))).toBe(covered);
});
