import { invalid } from './call-error.js';

/** What an option must be, in words and as a test. A test may throw a more precise error itself. */
export type Rule = readonly [expected: string, test: (value: unknown) => boolean];
export type Rules = Readonly<Record<string, Rule>>;

export const anything: Rule = ['', () => true];
export const aBoolean: Rule = ['true or false', (value) => typeof value === 'boolean'];
export const aString: Rule = ['a string', (value) => typeof value === 'string'];
export const aFunction: Rule = ['a function', (value) => typeof value === 'function'];
export const aNumber: Rule = ['a number', Number.isFinite];
export const anAmount: Rule = ['a number from 0', (value) => typeof value === 'number' && value >= 0];
export const aDuration: Rule = ['milliseconds above 0', (value) => typeof value === 'number' && value > 0];
export const aCount: Rule = ['a whole number from 0', (value) => isWhole(value) && value >= 0];
export const aPositiveCount: Rule = ['a whole number from 1', (value) => isWhole(value) && value > 0];
export const aSize: Rule = [aCount[0], (value) => Number.isInteger(value) && aCount[1](value)];
export const off: Rule = ['false', (value) => value === false];

export function either(...rules: Rule[]): Rule {
  return [rules.map(([expected]) => expected).join(', or '), (value) => rules.some(([, test]) => test(value))];
}

export function oneOf(...choices: string[]): Rule {
  return [`one of ${choices.join(', ')}`, (value) => choices.some((choice) => choice === value)];
}

export function listOf([expected, test]: Rule): Rule {
  return [`a list, each ${expected}`, (value) => Array.isArray(value) && value.every(test)];
}

/** An object that has a method of this name. */
export function having(method: string, expected: string): Rule {
  return [expected, (value) => hasMethod(value, method)];
}

/** An object of options, checked in turn. */
export function shaped(owner: string, rules: Rules): Rule {
  return ['an object', (value) => isRecord(value) && (checkOptions(owner, value, rules), true)];
}

/** Throws an error that names the first unknown or wrong option. It never shows a value, which may be a secret. */
export function checkOptions(owner: string, options: unknown, rules: Rules): void {
  if (!isRecord(options)) throw invalid(`${owner} options must be an object`);
  for (const name in options) {
    const rule = Object.hasOwn(rules, name) ? rules[name] : undefined;
    if (!rule) throw invalid(`unknown ${owner} option "${name}"; the options are ${Object.keys(rules).join(', ')}`);
    if (options[name] !== undefined && !rule[1](options[name])) {
      throw invalid(`${owner} option "${name}" must be ${rule[0]}`);
    }
  }
}

/** An option that is `undefined` counts as not given, so it must not replace a default. */
export function withoutUndefined<T extends object>(options: T): T {
  return Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)) as T;
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function hasMethod(value: unknown, name: string | symbol): boolean {
  return typeof (value as Record<string | symbol, unknown> | undefined)?.[name] === 'function';
}

/** The built-in class of a value. Unlike `instanceof`, it sees through jest's realms and a page's frames. */
export function classOf(value: unknown): string {
  const tag = Object.prototype.toString.call(value).slice(8, -1);
  // Those of happy-dom have no tag.
  const maker = tag === 'Object' && (value as Partial<object>).constructor;
  return maker &&
    maker !== Object &&
    /^(Blob|File|FormData)$/.test(maker.name) &&
    Reflect.get(globalThis, maker.name) === maker
    ? maker.name
    : tag;
}

function isWhole(value: unknown): value is number {
  return Number.isInteger(value) || value === Infinity;
}
