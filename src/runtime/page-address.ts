/** What a relative URL is resolved against, as by fetch: in a page, a worker, or a test's stand-in for a page. */
export function pageAddress(): string | undefined {
  const scope = globalThis as Partial<typeof globalThis>;
  try {
    // A worker has no document. A page's <base> counts.
    return scope.document?.baseURI ?? scope.location?.href;
  } catch {
    // Deno throws for a `location` that it was not given.
    return undefined;
  }
}
