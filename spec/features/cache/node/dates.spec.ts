import { CallHeaders } from 'rxcall';
import { origin, stopClock } from './support/origin.js';

const sourceUnder = async (headers: Record<string, string>) => {
  stopClock();
  const { get } = await origin({ headers });
  await get();
  return (await get()).source;
};

test.each([
  'Thu, 18 Aug 2050 02:01:18 GMT',
  'THU, 18 AUG 2050 02:01:18 gmt',
  'Thursday, 18-Aug-50 02:01:18 GMT',
  'Mon Aug  8 02:01:18 2050',
  'Thu, 29 Feb 2052 23:59:60 GMT',
])('Expires: %s lies ahead', async (expires) => {
  expect(await sourceUnder({ expires })).toBe('cache');
});

describe.each([
  'Thu, 18 Aug 50 02:01:18 GMT',
  'Thu, 18-Aug-2050 02:01:18 GMT',
  'Thu, 18-Aug-50 02:01:18 GMT',
  'Thu, 18 Aug-2050 02:01:18 GMT',
  'Thursday, 18 Aug 2050 02:01:18 GMT',
  'Thursday, 18-Aug-2050 02:01:18 GMT',
  'Thursday Aug 18 02:01:18 2050',
  'Xyz, 18 Aug 2050 02:01:18 GMT',
  'Thu, 31 Feb 2050 02:01:18 GMT',
  'Thu, 00 Aug 2050 02:01:18 GMT',
  'Thu, 18 Aug 2050 24:00:00 GMT',
  'Thu, 18 Aug 2050 2:01:18 GMT',
  'Thu, 18 Aug 2050 02:01:18 UTC',
  'Thu, 18 August 2050 02:01:18 GMT',
])('%s', (text) => {
  test('is no date', () => expect(new CallHeaders({ date: text }).getDate('date')).toBeUndefined());

  test('as Expires has passed, whatever Last-Modified suggests', async () => {
    const headers = { expires: text, 'last-modified': 'Sun, 06 Nov 1994 08:49:37 GMT' };
    expect(await sourceUnder(headers)).toBe('network');
  });
});

test('a Last-Modified that is no date suggests no freshness, and such a Date gives no age', async () => {
  const date = 'Sun, 06-Nov-1994 08:49:37 GMT';

  expect(await sourceUnder({ 'last-modified': date })).toBe('network');
  expect(await sourceUnder({ date, 'cache-control': 'max-age=60' })).toBe('cache');
});

test('a year of four digits is taken as it is', () => {
  expect(new CallHeaders({ date: 'Sat, 01 Jan 0049 00:00:00 GMT' }).getDate('date')?.getUTCFullYear()).toBe(49);
});
