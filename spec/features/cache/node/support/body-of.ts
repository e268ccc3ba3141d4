/** The body of a path such as `/a/1000`: its own name, repeated to that length. */
export function bodyOf(path: string): Buffer {
  return Buffer.alloc(Number(path.split('/').at(-1)), path);
}
