import { adaptivePacing, circuitBreaker, hedgeCall, hedging, retryBudget, sharedGets } from 'rxcall';
import { tracing } from 'rxcall/opentelemetry';
import { MockTransport, type MockExchange } from 'rxcall/testing';
import { record, until } from '../support/index.js';
import { calls, errorOf, exchanges, lineOf, spans, tracedClient, under, useSdk } from './sdk.js';

useSdk();

function setUp() {
  const sent: MockExchange[] = [];
  const transport = new MockTransport({ onRequest: (exchange) => sent.push(exchange) });
  const features = [adaptivePacing(), retryBudget(), hedging(), circuitBreaker(), sharedGets(), tracing()];
  return { sent, client: tracedClient({ baseUrl: 'https://api.test', transport, features }) };
}

test('a hedge is a second exchange of its call, and the loser has not failed', async () => {
  const { client, sent } = setUp();
  const done = record(client.get('a').pipe(hedgeCall(1)));
  await until(() => sent.length === 2);
  sent[1].respond();
  await done;
  expect(exchanges().map(lineOf)).toEqual(Array(2).fill('rxcall GET /a > GET /a'));
  expect(spans().map(errorOf)).toEqual([undefined, undefined, undefined]);
});

test('calls that share a GET each have a span, and the first has the exchange', async () => {
  const { client, sent } = setUp();
  const done = Promise.all(['one', 'two'].map((name) => under(name, () => record(client.get('a')))));
  await until(() => sent.length === 1);
  sent[0].respond();
  await done;
  expect(calls().map(lineOf).sort()).toEqual(['one > rxcall GET /a', 'two > rxcall GET /a']);
  expect(exchanges().map(lineOf)).toEqual(['one > rxcall GET /a > GET /a']);
});
