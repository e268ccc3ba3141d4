// Not http-link-header, which loses a `rel` that follows a parameter with no value, nor parse-link-header, which needs
// Node and ignores a header over 2,000 characters. Either would end a series of pages early, without a word.

// The closing quote is optional, so that no pattern backtracks inside a quoted string.
const LINK = /<([^<>]*)>((?:[^",<]|"(?:\\.|[^"])*"?)*)/gs;
const PARAMETER = /;([^;=]*)(?:=\s*(?:"((?:\\.|[^"])*)|([^;]*)))?/gs;

/** The target, as written, of the first link of this relation in a Link header (RFC 8288 §3). */
export function findLink(header: string | undefined, relation: string): string | undefined {
  for (const [, target, text = ''] of header?.matchAll(LINK) ?? []) {
    const parameters = [...text.matchAll(PARAMETER)];
    const valueOf = (wanted: string): string | undefined => {
      const found = parameters.find(([, name]) => name?.trim().toLowerCase() === wanted);
      return found && (found[2] ?? found[3] ?? '');
    };
    // An anchor makes it a link from some other resource.
    if (!valueOf('anchor') && valueOf('rel')?.toLowerCase().split(/\s+/).includes(relation)) return target;
  }
  return undefined;
}
