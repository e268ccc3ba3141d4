import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import ts from 'typescript';
import { ROOT } from './support/checkout.js';
import { FENCED, lineAt, needsTools, pages, readPage, samplesOf, type Page, type Sample } from './support/manual.js';

/** The target of an inline link or image, of a link's definition, or of an HTML tag. */
const LINK = /\]\(<?([^\s)>]+)|^ {0,3}\[[^\]^]+\]:[ \t]+<?([^\s>]+)|\b(?:href|src)="([^"]+)"/gm;

/** Keeps the line breaks, so that line numbers hold. */
function blank(text: string): string {
  return text.replace(/./g, ' ');
}

/** Checks all samples in one program, each as an ES module of its own, and gives `page:line: problem` for each fault. */
function typeErrors(samples: Sample[]): string[] {
  const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
  const options: ts.CompilerOptions = {
    ...ts.parseJsonConfigFileContent(config, ts.sys, ROOT).options,
    strict: true,
    moduleDetection: ts.ModuleDetectionKind.Force,
  };
  // These names are never on disk. They lie in the repository so that its packages resolve.
  const files = new Map(samples.map((sample, index) => [`${ROOT.replaceAll('\\', '/')}/sample-${index}.mts`, sample]));
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => files.get(name)?.code ?? ts.sys.readFile(name);
  const program = ts.createProgram([...files.keys()], options, host);
  const describe = ({ messageText }: ts.Diagnostic) => ts.flattenDiagnosticMessageText(messageText, '\n');

  const inSamples = [...files].flatMap(([name, { path, line, code }]) => {
    const file = program.getSourceFile(name)!;
    const at = (index = 0) => `${path}:${line + lineAt(code, index) - 1}`;
    const diagnostics = [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)];
    const optOuts = [...code.matchAll(/@ts-(nocheck|ignore|expect-error)/gi)];
    return [
      ...diagnostics.map((diagnostic) => `${at(diagnostic.start)}: ${describe(diagnostic)}`),
      ...optOuts.map((optOut) => `${at(optOut.index)}: ${optOut[0]} is not allowed in a sample`),
    ];
  });
  return [...program.getOptionsDiagnostics().map(describe), ...inSamples];
}

/** The anchors that GitHub gives to a page's headings. */
function anchorsOf({ text }: Page): string[] {
  const slugs = [...text.replace(FENCED, blank).matchAll(/^#{1,6} +(.+)/gm)].map(([, heading]) =>
    heading
      .replace(/\]\([^)]*\)/g, '')
      .trim()
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, '')
      .replaceAll(' ', '-'),
  );
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((other) => other === slug).length;
    return earlier > 0 ? `${slug}-${earlier}` : slug;
  });
}

function resolves(link: string, page: Page): boolean {
  const [file, anchor] = link.split('#').map(decodeURIComponent);
  if (!file) return anchorsOf(page).includes(anchor);
  const path = posix.join(posix.dirname(page.path), file);
  if (path.startsWith('../') || !existsSync(join(ROOT, path))) return false;
  return !anchor || !path.endsWith('.md') || anchorsOf(readPage(path)).includes(anchor);
}

/** Gives `page:line: link` for each relative link that leads nowhere. */
function brokenLinks(page: Page): string[] {
  const prose = page.text.replace(FENCED, blank).replace(/`[^`\n]*`/g, blank);
  return [...prose.matchAll(LINK)].flatMap(({ 1: inline, 2: defined, 3: tagged, index }) => {
    const link = inline ?? defined ?? tagged;
    return /^[a-z][a-z\d+.-]*:/i.test(link) || resolves(link, page)
      ? []
      : `${page.path}:${lineAt(prose, index)}: ${link}`;
  });
}

describe('code samples', () => {
  const faulty: Page = {
    path: 'faulty.md',
    text: [
      '```ts',
      "import { Client } from 'rxcall';",
      "const client = new Client({ baseURL: '/api' });",
      '```',
      '- A block sees nothing of the one before it:',
      '  ```typescript title="any"',
      "  await client.get('a').execute();",
      '  ```',
      '```ts',
      'const echo = (value) => value;',
      '```',
      '```ts',
      '// @ts-nocheck',
      '```',
      '```text',
      'This is not code.',
      '```',
    ].join('\n'),
  };
  const samples = pages.flatMap(samplesOf).filter((sample) => !needsTools(sample));
  const isPlanted = (error: string) => error.startsWith(`${faulty.path}:`);
  let errors: string[];

  // The faulty page goes through the same program, so a check that has gone blind cannot pass.
  beforeAll(() => {
    errors = typeErrors([...samples, ...samplesOf(faulty)]);
  }, 120_000);

  test('every TypeScript block of the manual type-checks', () => {
    expect(samples).not.toHaveLength(0);
    expect(errors.filter((error) => !isPlanted(error))).toEqual([]);
  });

  test('a fault is reported with its page and line, and no block can opt out', () => {
    expect(errors.filter(isPlanted)).toEqual([
      expect.stringMatching(/^faulty\.md:3: .*'baseURL'/s),
      expect.stringMatching(/^faulty\.md:7: Cannot find name 'client'/),
      expect.stringMatching(/^faulty\.md:10: .*implicitly has an 'any' type/),
      'faulty.md:13: @ts-nocheck is not allowed in a sample',
    ]);
  });
});

describe('links', () => {
  test('every relative link and anchor of the manual resolves', () => {
    expect(pages.flatMap(brokenLinks)).toEqual([]);
  });

  test('a missing file or anchor is reported with its page and line', () => {
    const text = [
      '# The `json()` operator',
      '# The `json()` operator',
      '[a](#the-json-operator) [b](#the-json-operator-1) [c](calls.md#events) [d](../src) [e](https://example.com/a.md)',
      '`[code](missing.md)` [f](missing.md) ![g](missing.png)',
      '[h](calls.md#missing) [i](#comment)',
      '```sh',
      '# comment [code](missing.md)',
      '```',
      '[j]: defined.md',
      '<img src="tagged.png">',
    ].join('\n');

    expect(brokenLinks({ path: 'docs/faulty.md', text })).toEqual([
      'docs/faulty.md:4: missing.md',
      'docs/faulty.md:4: missing.png',
      'docs/faulty.md:5: calls.md#missing',
      'docs/faulty.md:5: #comment',
      'docs/faulty.md:9: defined.md',
      'docs/faulty.md:10: tagged.png',
    ]);
  });
});
