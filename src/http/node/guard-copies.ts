import { inspect } from '../redact.js';

/**
 * To redact a path, pino for Node copies each object on it by prototype, and so without its private fields. Every getter
 * of such a copy would throw, and the line would be lost. This has the copy show nothing instead.
 */
export function guardCopies(type: { prototype: object; isWhole(value: object): boolean }): void {
  const { prototype } = type;
  const guard = (read: () => unknown, hidden?: string) =>
    function (this: object): unknown {
      return type.isWhole(this) ? read.call(this) : hidden;
    };
  for (const name of Reflect.ownKeys(prototype)) {
    const { get, value } = Object.getOwnPropertyDescriptor(prototype, name) as Record<string, () => unknown>;
    if (get) Object.defineProperty(prototype, name, { get: guard(get) });
    if (value && (name === 'toJSON' || name === inspect)) {
      Object.defineProperty(prototype, name, { value: guard(value, '***') });
    }
  }
}
