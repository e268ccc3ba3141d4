import { context, metrics, propagation, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import type { Attributes, Meter } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import type { ReadableSpan } from '@opentelemetry/sdk-trace-node';
import { Client, type ClientOptions } from 'rxcall';
import { tracing } from 'rxcall/opentelemetry';
import { cleanUpLater } from '../support/index.js';

const exporter = new InMemorySpanExporter();
let open = 0;

/** What any meter has recorded in this test. */
export const measured: { scope: string; name: string; unit?: string; value: number; attributes: Attributes }[] = [];

/** Call it at the top of a spec. A test that leaves a span open fails. */
export function useSdk(): void {
  const counter = { onStart: () => open++, onEnd: () => open--, async forceFlush() {}, async shutdown() {} };
  const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter), counter] });
  const getMeter = (scope: string) =>
    ({
      createHistogram: (name, { unit } = {}) => ({
        record: (value, attributes = {}) => void measured.push({ scope, name, unit, value, attributes }),
      }),
    }) as Meter;
  beforeAll(() => {
    provider.register();
    metrics.setGlobalMeterProvider({ getMeter });
  });
  beforeEach(() => {
    exporter.reset();
    measured.length = open = 0;
  });
  afterEach(() => expect(open).toBe(0));
  afterAll(async () => {
    await provider.shutdown();
    for (const api of [trace, context, propagation, metrics]) api.disable();
  });
}

export function tracedClient(options: ClientOptions): Client {
  const client = new Client({ features: [tracing()], ...options });
  cleanUpLater(() => client.close());
  return client;
}

/** Runs `work` in a span of the user's, which ends at once. */
export function under<T>(name: string, work: () => T): T {
  return trace.getTracer('spec').startActiveSpan(name, (span) => {
    span.end();
    return work();
  });
}

export const spans = () => exporter.getFinishedSpans();
export const calls = () => spans().filter(({ name }) => name.startsWith('rxcall'));
export const exchanges = () => spans().filter(({ kind }) => kind === SpanKind.CLIENT);
export const traceparentOf = (span: ReadableSpan) => `00-${span.spanContext().traceId}-${span.spanContext().spanId}-01`;
export const waitsOf = ({ events }: ReadableSpan) => events.map(({ name }) => name.replace('rxcall.wait.', ''));

/** Its `error.type`, which only a failed span may have. */
export function errorOf({ status, attributes }: ReadableSpan) {
  expect(status.code).toBe('error.type' in attributes ? SpanStatusCode.ERROR : SpanStatusCode.UNSET);
  return attributes['error.type'];
}

/** Such as `job > rxcall GET /a > GET /a`. */
export function lineOf(span: ReadableSpan): string {
  const url = span.attributes['url.full'];
  const own = url ? `${span.name} ${new URL(String(url)).pathname}` : span.name;
  const parent = spans().find((each) => each.spanContext().spanId === span.parentSpanContext?.spanId);
  return parent ? `${lineOf(parent)} > ${own}` : own;
}
