import { TestScheduler } from 'rxjs/testing';
import { text } from 'rxcall';
import { cookieJar, type CookiePolicy } from 'rxcall/node';
import { failureOf } from '../../../support/index.js';
import { visitor } from './support.js';

const HOME = 'https://www.example.com/';

afterEach(() => jest.useRealTimers());

describe('which cookies go where', () => {
  test.each([
    ['a=1', HOME, 'https://www.example.com:8443/x', true],
    ['a=1', HOME, 'http://www.example.com/', true],
    ['a=1', HOME, 'https://sub.www.example.com/', false],
    ['a=1', HOME, 'https://example.com/', false],
    ['a=1; Domain=.EXAMPLE.com', HOME, 'https://deep.api.example.com/', true],
    ['a=1; Domain=example.com', HOME, 'https://notexample.com/', false],
    ['a=1; Domain=api.example.com', HOME, 'https://api.example.com/', false],
    ['a=1; Domain=example.org', HOME, 'https://example.org/', false],
    ['a=1; Domain=com', HOME, HOME, false],
    ['a=1; Domain=co.uk', 'https://a.co.uk/', 'https://a.co.uk/', false],
    ['a=1; Domain=github.io', 'https://a.github.io/', 'https://b.github.io/', false],
    ['a=1; Domain=amazonaws.com', 'https://a.s3.amazonaws.com/', 'https://amazonaws.com/', false],
    ['a=1; Domain=intranet', 'http://intranet/', 'http://intranet/', true],
    ['a=1; Domain=intranet', 'http://intranet/', 'http://a.intranet/', false],
    ['a=1; Domain=localhost', 'http://localhost/', 'http://localhost/', true],
    ['a=1; Domain=app.test', 'http://a.app.test/', 'http://b.app.test/', true],
    ['a=1; Domain=example.com', 'http://a_b.example.com/', HOME, true],
    ['a=1; Domain=127.0.0.1', 'http://127.0.0.1/', 'http://127.0.0.1/', true],
    ['a=1; Domain=0.0.1', 'http://127.0.0.1/', 'http://127.0.0.1/', false],
    ['a=1', 'http://[::1]/', 'http://[::1]/', true],
    ['a=1', 'http://bücher.example/', 'http://xn--bcher-kva.example/', true],
    ['a=1', 'http://constructor/', 'http://constructor/', true],
    ['a=1', `${HOME}docs/page`, `${HOME}docs/other`, true],
    ['a=1', `${HOME}docs/page`, HOME, false],
    ['a=1; Path=/docs', HOME, `${HOME}docs`, true],
    ['a=1; Path=/docs', HOME, `${HOME}docs2`, false],
    ['a=1; Path=/my%20docs', HOME, `${HOME}my docs/page`, true],
    ['a=1; Secure; HttpOnly; SameSite=Strict', HOME, HOME, true],
    ['a=1; Secure', HOME, 'http://www.example.com/', false],
    ['a=1; Secure', 'http://www.example.com/', HOME, false],
    ['a=1; Secure', 'http://localhost/', 'http://localhost/', true],
    ['a=1; Secure', 'http://127.0.0.1/', 'http://127.0.0.1/', true],
    ['a=1; Secure', 'http://127.0.0.1.example.com/', 'http://127.0.0.1.example.com/', false],
    ['__Secure-a=1; Secure', HOME, HOME, true],
    ['__secure-a=1', HOME, HOME, false],
    ['__Host-a=1; Secure; Path=/', HOME, HOME, true],
    ['__Host-a=1; Secure', HOME, HOME, false],
    ['__Host-a=1; Secure; Path=/; Domain=example.com', HOME, HOME, false],
    ['a=1; Expires=Thu, 01 Jan 1970 00:00:00 GMT', HOME, HOME, false],
    ['a=1; Expires=Thu, 01 Jan 1970 00:00:00 GMT; Max-Age=60', HOME, HOME, true],
    ['a=1; Expires=never', HOME, HOME, true],
    ['a=1; Max-Age=-1', HOME, HOME, false],
    ['a="quoted, %20"', HOME, HOME, true],
    ['a=', HOME, HOME, true],
    ['nameless', HOME, HOME, false],
  ])('%j from %s goes to %s: %s', async (line, from, to, sent) => {
    const { visit } = visitor(cookieJar());
    await visit(from, line);
    expect(await visit(to)).toBe(sent ? line.split(';')[0] : '');
  });

  test('longer paths come first, then older cookies, and a replaced one keeps its place', async () => {
    const { visit } = visitor(cookieJar());
    await visit(HOME, 'z=1', 'junk', 'a=1', 'm=1; Path=/docs');
    await visit(HOME, 'z=2');
    expect(await visit(`${HOME}docs`)).toBe('m=1; z=2; a=1');
  });

  test('plain http can neither replace, hide nor delete a Secure cookie', async () => {
    const { visit } = visitor(cookieJar());
    await visit(HOME, 'a=real; Secure');
    await visit('http://www.example.com/', 'a=forged', 'a=forged; Domain=example.com; Path=/docs', 'a=; Max-Age=0');
    expect(await visit(`${HOME}docs`)).toBe('a=real');
  });

  test('Max-Age counts from arrival however often the cookie is used, all in virtual time', () => {
    const { call } = visitor(cookieJar());
    const sent: string[] = [];
    const scheduler = new TestScheduler(() => {});
    scheduler.run(() => {
      call(HOME, 'a=1; Max-Age=60').subscribe();
      for (const ms of [0, 30_000, 59_999, 60_000]) {
        scheduler.schedule(
          () =>
            call(HOME)
              .pipe(text())
              .subscribe((cookie) => sent.push(cookie)),
          ms,
        );
      }
    });
    expect(sent).toEqual(['a=1', 'a=1', 'a=1', '']);
  });
});

describe('limits', () => {
  test('a cookie over 4,096 bytes is ignored, as is a Path over 1,024, and a huge Max-Age stays a date', async () => {
    const jar = cookieJar();
    const x = (count: number) => 'x'.repeat(count);
    await visitor(jar).visit(
      HOME,
      `a=${x(4095)}`,
      `b=${x(4096)}`,
      `c=1; Path=/${x(1024)}`,
      `d=1; Max-Age=${'9'.repeat(400)}`,
    );
    expect(await jar.getCookies()).toMatchObject([
      { name: 'a' },
      { name: 'c', path: '/' },
      { name: 'd', expiresAt: 8.64e15 },
    ]);
  });

  test('a site keeps 180 cookies: its Secure ones, then the newest', async () => {
    const jar = cookieJar();
    const { visit } = visitor(jar);
    await visit(HOME, 'session=1; Secure');
    await visit('https://other.example.com/', ...Array.from({ length: 200 }, (_, index) => `c${index}=1`));
    const names = (await jar.getCookies()).map(({ name }) => name);
    expect(names).toHaveLength(180);
    expect(names.slice(0, 2)).toEqual(['session', 'c21']);
  });

  test('the jar keeps 3,000 cookies, and drops those of the site that was used longest ago', async () => {
    const jar = cookieJar();
    for (let site = 0; site <= 3000; site++) {
      await jar.setCookie('a=1', `https://site${site}.example/`);
      if (site === 10) await jar.getCookies('https://site0.example/');
    }
    expect(await jar.getCookies()).toHaveLength(3000);
    expect(await jar.getCookieHeader('https://site0.example/')).toBe('a=1');
    expect(await jar.getCookieHeader('https://site1.example/')).toBeUndefined();
  });
});

describe('policies', () => {
  const OFFERED = ['own=1', 'parent=1; Domain=example.com', 'foreign=1; Domain=example.org', 'suffix=1; Domain=com'];

  test.each<[CookiePolicy | undefined, string[]]>([
    [undefined, ['own', 'parent']],
    ['origin', ['own', 'parent']],
    ['all', ['own', 'parent', 'foreign']],
    ['none', []],
    [({ name }, url) => name !== 'own' && url.href === HOME, ['parent']],
  ])('%p keeps %p', async (policy, kept) => {
    const jar = cookieJar({ policy });
    const { visit } = visitor(jar);
    await visit(HOME, ...OFFERED);
    expect((await jar.getCookies()).map(({ name }) => name)).toEqual(kept);
    expect(await visit('https://example.org/')).toBe(kept.includes('foreign') ? 'foreign=1' : '');
  });

  test("under 'none', cookies from code are still sent", async () => {
    const jar = cookieJar({ policy: 'none' });
    await jar.setCookie('a=1', HOME);
    expect(await visitor(jar).visit(HOME)).toBe('a=1');
  });

  test.each([
    [() => JSON.parse('{'), /the cookie policy failed: .*JSON/],
    [async () => false, /the cookie policy failed: it must return true or false, not a promise/],
  ])('a faulty policy fails the call that met it, and no other', async (policy, message) => {
    const { visit } = visitor(cookieJar({ policy: policy as CookiePolicy }));
    expect(await failureOf(visit(HOME, 'a=1'))).toMatchObject({ message: expect.stringMatching(message) });
    expect(await visit(HOME)).toBe('');
  });
});

describe('from code', () => {
  test('a cookie applies at once, and reads back as plain data that cannot change the jar', async () => {
    jest.useFakeTimers({ now: 1_000_000 });
    const jar = cookieJar();
    void jar.setCookie('a=1; Domain=example.com; Path=/; Secure; HttpOnly; Max-Age=60', new URL(HOME));
    const cookies = await jar.getCookies(HOME);
    expect(cookies).toEqual([
      {
        name: 'a',
        value: '1',
        domain: 'example.com',
        hostOnly: false,
        path: '/',
        secure: true,
        httpOnly: true,
        expiresAt: 1_060_000,
        createdAt: 1_000_000,
      },
    ]);
    expect(Object.isFrozen(cookies[0])).toBe(true);
    jest.setSystemTime(1_060_000);
    expect(await jar.getCookies()).toEqual([]);
  });

  test('clear removes one site, or all', async () => {
    const jar = cookieJar();
    for (const url of [HOME, 'https://api.example.com/deep/path', 'https://example.org/'])
      await jar.setCookie('a=1', url);
    await jar.clear(HOME);
    expect(await jar.getCookies()).toMatchObject([{ domain: 'example.org' }]);
    await jar.clear();
    expect(await jar.getCookies()).toEqual([]);
  });

  test.each([
    ['hunter2', HOME, /does not start with name=value/],
    ['a=hunter2\r\nX-Admin: 1', HOME, /line break/],
    ['a=hunter2春', HOME, /encode it/],
    ['a=hunter2; Domain=example.org', HOME, /Domain does not cover/],
    ['a=hunter2; Domain=com', HOME, /public suffix/],
    ['a=hunter2; Secure', 'http://example.com', /not https/],
    ['a=hunter2', 'example.com', /not an absolute URL/],
    [{ name: 'a', value: 'hunter2' }, HOME, /must be a Set-Cookie line/],
  ])('%j for %s is refused with the reason, and without the value', async (line, url, reason) => {
    const jar = cookieJar();
    const error = await failureOf(jar.setCookie(line as string, url));
    expect(error).toMatchObject({ kind: 'invalid-request', message: expect.stringMatching(reason) });
    expect(error.message).not.toContain('hunter2');
    expect(await jar.getCookies()).toEqual([]);
  });
});

test.each([
  [{ file: 'a' }, /unknown cookieJar option "file"/],
  [{ policy: 'some' }, /"policy" must be one of origin, all, none, or a function/],
  [{ path: '' }, /"path" must be/],
  [{ store: new Map() }, /"store" must be an object with list, set and delete/],
  [{ path: 'a', store: { list() {}, set() {}, delete() {} } }, /not both/],
  ['cookies.json', /options must be an object/],
])('cookieJar(%p) is refused', (options, message) => {
  expect(() => cookieJar(options as never)).toThrow(message);
});

test('tough-cookie loads with the first jar, not with rxcall/node', () => {
  jest.isolateModules(() => {
    const load = jest.fn(() => jest.requireActual('tough-cookie'));
    jest.doMock('tough-cookie', load);
    const node = jest.requireActual<typeof import('rxcall/node')>('rxcall/node');
    expect(load).not.toHaveBeenCalled();
    node.cookieJar();
    expect(load).toHaveBeenCalled();
  });
});
