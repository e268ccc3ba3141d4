import {
  aFunction,
  aString,
  classOf,
  either,
  isRecord,
  listOf,
  oneOf,
  type Rule,
  type Rules,
} from '../../../errors/check-options.js';

const someBytes: Rule = ['bytes', (value) => ArrayBuffer.isView(value)];
const aPem: Rule = ['PEM text or bytes', (value) => typeof value === 'string' || ArrayBuffer.isView(value)];
const aPin = (value: unknown): boolean => typeof value === 'string' && /^sha256\/[A-Za-z\d+/]{43}=$/.test(value);
const arePins = (value: unknown): boolean => Array.isArray(value) && value.length > 0 && value.every(aPin);

export const TLS_RULES: Rules = {
  ca: either(aPem, listOf(aPem)),
  extraCa: either(aPem, listOf(aPem)),
  cert: aPem,
  key: aPem,
  pfx: someBytes,
  passphrase: aString,
  pins: [
    'a list of one or more "sha256/BASE64" hashes, or such lists by host',
    // A Map would pass for a record with no hosts, and pin nothing.
    (value) =>
      arePins(value) || (isRecord(value) && classOf(value) === 'Object' && Object.values(value).every(arePins)),
  ],
  verifyHostname: aFunction,
  verifyChain: aFunction,
  secureContext: ['made by tls.createSecureContext', (value) => isRecord(value) && 'context' in value],
  servername: [
    'a host name',
    (value) => typeof value === 'string' && /^([\w.-]+|[\da-f]*:[\da-f]*:[\da-f:.]*)$/i.test(value),
  ],
  minVersion: oneOf('TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3'),
};
