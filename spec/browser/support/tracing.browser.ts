// The SDK in a page, with no context manager that outlasts a wait.
import { propagation, trace } from '@opentelemetry/api';
import { W3CTraceContextPropagator } from '@opentelemetry/core';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { Client, Dispatcher } from '../../../src/index.browser.js';
import { tracing } from '../../../src/opentelemetry/index.js';

const exporter = new InMemorySpanExporter();
trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }));
propagation.setGlobalPropagator(new W3CTraceContextPropagator());

async function traceCalls(other: string) {
  const client = new Client({ features: [tracing()], dispatcher: new Dispatcher({ maxConcurrent: 1 }) });
  const calls = [client.get('/fetch'), client.post('/xhr', { body: 'a' }), client.get(other), client.get('/cut')];
  await Promise.allSettled(calls.map((call) => call.execute()));
  const spans = exporter.getFinishedSpans();
  return spans.flatMap((span) => {
    const { traceId, spanId } = span.spanContext();
    const call = spans.find((each) => each.spanContext().spanId === span.parentSpanContext?.spanId);
    if (!call) return [];
    return {
      traceparent: `00-${traceId}-${spanId}-01`,
      sameUrl: call.attributes['url.full'] === span.attributes['url.full'],
      waits: call.events.map(({ name }) => name),
      error: span.attributes['error.type'],
    };
  });
}

Object.assign(globalThis, { traceCalls });
