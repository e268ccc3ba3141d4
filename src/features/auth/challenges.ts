/** One challenge of a WWW-Authenticate header. */
export interface Challenge {
  /** In lower case, such as `basic`. */
  readonly scheme: string;
  /** By name in lower case, such as `realm`, with quoting undone. */
  readonly parameters: Readonly<Record<string, string>>;
  /** What some schemes, such as Negotiate, send in place of parameters. */
  readonly token?: string;
}

const ITEM = /(?:[^,"]|"(?:[^"\\]|\\.?)*"?)+/gs;
const PARAMETER = /^([^\s=]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"?|([^\s=]\S*))/s;

/** RFC 9110 §11.6.1. Commas part both challenges and their parameters; only a challenge starts with a bare word. */
export function parseChallenges(headers: readonly string[]): Challenge[] {
  const challenges: { scheme: string; parameters: Record<string, string>; token?: string }[] = [];
  for (const item of headers.flatMap((header) => header.match(ITEM) ?? [])) {
    let rest = item.trim();
    const [start, scheme] = /^([^\s="]+)(?:$|\s+(?![\s=]))/.exec(rest) ?? [];
    if (start && scheme) {
      challenges.push({ scheme: scheme.toLowerCase(), parameters: {} });
      rest = rest.slice(start.length);
    }
    const challenge = challenges.at(-1);
    const [, name, quoted, plain = ''] = PARAMETER.exec(rest) ?? [];
    if (challenge && name) challenge.parameters[name.toLowerCase()] = quoted?.replace(/\\(.)/gs, '$1') ?? plain;
    else if (challenge && scheme && rest) challenge.token = rest;
  }
  return challenges;
}
