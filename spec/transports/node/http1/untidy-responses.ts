import { gzipSync } from 'node:zlib';

/** The bytes that a server sends before it closes, as latin1. */
export interface Untidy {
  readonly name: string;
  readonly wire: string;
  /** The body, or the `code` of an error for a head that is past repair. Neither: some other error. */
  readonly body?: string;
  readonly code?: string;
  /** The value of X-Note. */
  readonly note?: string;
  /** The body on which curl and Chromium agree, though it is refused here. */
  readonly peersRead?: string;
}

const OK = 'HTTP/1.1 200 OK\r\n';
const LENGTH = 'Content-Length: 5\r\n';
const CHUNKED = 'Transfer-Encoding: chunked\r\n';
const CHUNKS = '3\r\nhel\r\n2\r\nlo\r\n0\r\n\r\n';
const GZIP = gzipSync('hello').toString('latin1');
const LF_CHUNKED = 'HTTP/1.1 200 OK\nTransfer-Encoding: chunked\n\n';

type More = Pick<Untidy, 'note' | 'peersRead' | 'body'>;
const read = (name: string, wire: string, more?: More): Untidy => ({ name, wire, body: 'hello', ...more });
const fails = (name: string, wire: string, more?: More): Untidy => ({ name, wire, ...more });
const refused = (part: string, name: string, wire: string, more?: More): Untidy => ({
  name,
  wire,
  code: `ERR_RESPONSE_${part}`,
  ...more,
});
/** What follows the fifth byte shows if the length was overlooked. */
const sized = (fields: string, statusLine = OK): string => `${statusLine}${fields}\r\nhello, and more`;
const coded = (codings: string, body = CHUNKS): string => `${OK}Transfer-Encoding: ${codings}\r\n\r\n${body}`;

export const UNTIDY: readonly Untidy[] = [
  read('lines that end in LF', 'HTTP/1.1 200 OK\nX-Note: a\nContent-Length: 5\n\nhello, and more', { note: 'a' }),
  read('lines that end in both ways', `${OK}X-Note: a\n${LENGTH}\nhello`, { note: 'a' }),
  read('LF, and a body that begins with blank lines', 'HTTP/1.1 200 OK\n\n\r\n\r\nhi', { body: '\r\n\r\nhi' }),
  read('LF in HTTP/1.0, with no length', 'HTTP/1.0 200 OK\nX-Note: a\n\nhello', { note: 'a' }),
  read('LF in a 100', `HTTP/1.1 100 Continue\n\n${sized(LENGTH)}`),
  read('LF in the head of chunks', LF_CHUNKED + CHUNKS),
  read('LF in chunks, extensions and trailers', `${LF_CHUNKED}3;a=b\nhel\n2\nlo\n0\nX-Sum: 1\n\n`),
  read('LF, and padded chunk sizes', `${LF_CHUNKED}005  \r\nhello\r\n0\r\n\r\n`),
  read('LF in the chunks of a clean head', coded('chunked', '5\nhello\n0\n\n')),
  read('padded chunk sizes', coded('chunked', '3  \r\nhel\r\n2\r\nlo\r\n0 \r\n\r\n')),
  read('many zeros before a chunk size', coded('chunked', `${'0'.repeat(20)}5\r\nhello\r\n000\r\n\r\n`)),
  read('odd chunk extensions', coded('chunked', '3 ;a b="\r\nhel\r\n2;\r\nlo\r\n0\r\n\r\n')),
  read('untidy trailers', coded('chunked', '5\r\nhello\r\n0\r\nX-Sum : 1\r\n 2\nContent-Length: 2\r\n\r\n')),
  read('a line that ends in two CRs', sized(`X-Note: a\r\r\n${LENGTH}`), { note: 'a' }),
  read('a folded header', sized(`X-Note: a \r\n  b\r\n\tc\r\n${LENGTH}`), { note: 'a b c' }),
  read('a folded length', sized('Content-Length:\r\n 5\r\n')),
  read('a fold that looks like a length', sized(`X-Note: a\r\n Content-Length: 2\r\n${LENGTH}`)),
  read('a fold under the status line', sized(` stray\r\n${LENGTH}`)),
  read('a space before a colon', sized(`X-Note \t: a\r\n${LENGTH}`), { note: 'a' }),
  read("a space before the length's colon", sized('Content-Length : 5\r\n')),
  read('blanks after values', sized('X-Note: a \t\r\nContent-Length: 5\t\r\n'), { note: 'a' }),
  read('a line with no colon', sized(`stray\r\nX-Note: a\r\n${LENGTH}`), { note: 'a' }),
  read('names that are not tokens', sized(`X Y: 1\r\n: 2\r\nX-Note: a\r\n${LENGTH}`), { note: 'a' }),
  read('a control character in a value', sized(`X-Other: a\x01b\r\n${LENGTH}`)),
  read('the same length twice', sized(LENGTH + LENGTH)),
  read('the same length twice in a list', sized('Content-Length: 5, 5\r\n')),
  read('a length and chunks', `${OK}Content-Length: 2\r\n${CHUNKED}\r\n${CHUNKS}`),
  read('chunks and a length', `${OK}${CHUNKED}Content-Length: 999\r\n\r\n${CHUNKS}`),
  read('chunked, identity', coded('chunked, identity')),
  read('identity, chunked', coded('identity, chunked')),
  read('chunked twice', `${OK}${CHUNKED}${CHUNKED}\r\n${CHUNKS}`),
  read('chunked and a tab', coded('Chunked\t')),
  read('chunked and a comma', coded('chunked,')),
  read('identity and a length', sized(`Transfer-Encoding: identity\r\n${LENGTH}`)),
  read('gzip as a transfer coding', coded('gzip, chunked', `${GZIP.length.toString(16)}\r\n${GZIP}\r\n0\r\n\r\n`)),
  read('chunks in HTTP/1.0', `HTTP/1.0 200 OK\r\n${CHUNKED}\r\n${CHUNKS}`),
  read('a newline after gzip', `${OK}Content-Encoding: gzip\r\n\r\n${GZIP}\n`),
  read('two spaces before the status', sized(LENGTH, 'HTTP/1.1  200  OK\r\n')),
  read('no space after the status', sized(LENGTH, 'HTTP/1.1 200OK\r\n')),
  read('a status with a fraction', sized(LENGTH, 'HTTP/1.1 200.1 OK\r\n')),
  read('a CR after the status', sized(LENGTH, 'HTTP/1.1 200\r\r\n')),
  read('a protocol in lower case', sized(LENGTH, 'http/1.1 200 OK\r\n')),
  read('a later minor version', sized(LENGTH, 'HTTP/1.2 200 OK\r\n')),

  refused('LENGTH', 'two different lengths', sized(`${LENGTH}Content-Length: 6\r\n`)),
  refused('LENGTH', 'two different lengths in a list', sized('Content-Length: 5, 6\r\n')),
  refused('LENGTH', 'a second length with a space before its colon', sized(`${LENGTH}Content-Length : 6\r\n`)),
  refused('LENGTH', 'a negative length', sized('Content-Length: -5\r\n')),
  refused('LENGTH', 'a length with a unit', sized('Content-Length: 5 bytes\r\n')),
  refused('LENGTH', 'an empty length', sized('Content-Length:\r\n')),
  refused('LENGTH', 'a length past all counting', sized(`Content-Length: ${'9'.repeat(30)}\r\n`), {
    peersRead: 'hello, and more',
  }),
  refused('TRANSFER_ENCODING', 'a coding after chunked', coded('chunked, gzip')),
  refused('TRANSFER_ENCODING', 'a coding that resembles chunked', coded('x-chunked')),
  refused('TRANSFER_ENCODING', 'a length and a coding with no end', sized(`Transfer-Encoding: binary\r\n${LENGTH}`)),
  refused('HEADER', 'a NUL in a value', sized(`X-Note: a\0b\r\n${LENGTH}`)),
  refused('HEADER', 'a line with no colon, and no length', sized('stray\r\n')),
  refused('HEADER', 'a length with no colon', sized('Content-Length 5\r\n')),
  refused('HEADER', 'a length behind a lone CR', sized(`X-Note: a\r${LENGTH}`)),
  refused('HEADER', 'a length behind a lone CR in the status line', sized(LENGTH, 'HTTP/1.1 200 OK\r')),
  refused('HEADER', 'a length folded under the status line', sized(` ${LENGTH}`)),
  refused('STATUS_LINE', 'no head', 'hello, this is all\n'),
  refused('STATUS_LINE', 'a status of four digits', sized(LENGTH, 'HTTP/1.1 2000 OK\r\n')),
  refused('STATUS_LINE', 'a negative status', sized(LENGTH, 'HTTP/1.1 -20 OK\r\n')),
  refused('STATUS_LINE', 'a version of many digits', sized(LENGTH, 'HTTP/1.0123456789 200 OK\r\n')),

  fails('LF, and a body short of its length', 'HTTP/1.1 200 OK\nContent-Length: 9\n\nhello'),
  fails('LF, and no last chunk', `${LF_CHUNKED}5\nhello\n`),
  fails('LF, and no end to the trailers', `${LF_CHUNKED}5\nhello\n0\nX-Sum: 1\n`),
  fails('LF, and a chunk longer than its size', `${LF_CHUNKED}3\nhello\n0\n\n`),
  fails('LF, and a chunk size that is no number', `${LF_CHUNKED}five\nhello\n0\n\n`),
  fails('chunked, identity, and no chunks', coded('chunked, identity', 'hello')),
  fails('a length and chunks, cut at the length', `${OK}Content-Length: 8\r\n${CHUNKED}\r\n3\r\nhel\r\n`),
  fails('a chunk size of 0x5', coded('chunked', '0x5\r\nhello\r\n0\r\n\r\n')),
  fails('a blank line between chunks', coded('chunked', '5\r\nhello\r\n\r\n0\r\n\r\n')),
  fails('no blank line after the last chunk', coded('chunked', '5\r\nhello\r\n0\r\n')),
  fails('a close before its head has ended', `${OK}X-Note: a\r\n`, { peersRead: '' }),
];
