/** Loads something on first use, so that a program pays only for the features that it uses. */
export function lazy<T>(load: () => T): () => T {
  let loaded: T | undefined;
  return () => (loaded ??= load());
}
