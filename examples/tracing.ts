// Two jobs share one slot. Each call is a span under its own job, with its waits and a span for each exchange.

import assert from 'node:assert/strict';
import { trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { Client, Dispatcher } from 'rxcall';
import { tracing } from 'rxcall/opentelemetry';
import { listen } from './support/listen.js';

// A service would export to its collector instead.
const exporter = new InMemorySpanExporter();
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();

async function main(): Promise<void> {
  const received: unknown[] = [];
  const server = await listen(({ url, headers }, response) => {
    received.push(headers.traceparent);
    if (url === '/invoices') response.writeHead(301, { location: '/v2/invoices' }).end();
    else response.writeHead(received.length === 1 ? 503 : 200).end();
  });
  const client = new Client({
    baseUrl: server.url,
    dispatcher: new Dispatcher({ maxConcurrent: 1 }),
    retry: { delay: 20 },
    features: [tracing()],
  });

  const job = (path: string): Promise<unknown> =>
    trace.getTracer('example').startActiveSpan(`load ${path}`, (span) =>
      client
        .get(path)
        .execute()
        .finally(() => span.end()),
    );
  await Promise.all([job('orders'), job('invoices')]);
  await client.close();
  server.close();

  print(undefined, '');
  const sent = exporter
    .getFinishedSpans()
    .filter(({ name }) => name === 'GET')
    .map((span) => `00-${span.spanContext().traceId}-${span.spanContext().spanId}-01`);
  assert.deepEqual(sent.sort(), received.sort());
}

function print(parentId: string | undefined, indent: string): void {
  for (const span of exporter.getFinishedSpans().filter((each) => each.parentSpanContext?.spanId === parentId)) {
    const { 'url.full': url = '', 'http.response.status_code': status = '' } = span.attributes;
    const waits = span.events.map(
      ({ name, attributes }) => `${name} ${Math.round(Number(attributes?.['rxcall.wait.duration']) * 1000)} ms`,
    );
    console.log(indent + [span.name, url, status, ...waits].join('  ').trimEnd());
    print(span.spanContext().spanId, `${indent}  `);
  }
}

void main();
