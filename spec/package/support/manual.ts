import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './checkout.js';

export interface Page {
  /** From the repository's root. */
  path: string;
  text: string;
}

export interface Sample {
  path: string;
  /** The page's line that holds the first line of code, counted from 1. */
  line: number;
  code: string;
}

/** A fenced block, also an indented one. One that is never closed runs to the end of the page, as it is rendered. */
export const FENCED =
  /^[ \t]*(?<fence>`{3,}|~{3,})[ \t]*(?<label>\w*).*\n(?<code>[^]*?)(?:^[ \t]*\k<fence>[`~]*[ \t]*$|(?![^]))/gm;

export function readPage(path: string): Page {
  return { path, text: readFileSync(join(ROOT, path), 'utf8').replaceAll('\r\n', '\n') };
}

export function lineAt(text: string, index: number): number {
  return text.slice(0, index).split('\n').length;
}

export function samplesOf({ path, text }: Page): Sample[] {
  return [...text.matchAll(FENCED)]
    .filter(({ groups }) => /^([cm]?ts|typescript)$/i.test(groups!.label))
    .map(({ groups, index }) => ({ path, line: lineAt(text, index) + 1, code: groups!.code }));
}

export const pages = [
  ...['README.md'].filter((path) => existsSync(join(ROOT, path))),
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
  'examples/angular/README.md',
].map(readPage);

/** Whether it imports a package that only projects/tools installs. It is then type-checked there. */
export function needsTools({ code }: Sample): boolean {
  return /from '(@nestjs\/|(graphql-request|msw|openai|openapi-fetch|pino|vitest)['/])/.test(code);
}
