import fc from 'fast-check';
import { Dispatcher } from 'rxcall';
import { VirtualTimeScheduler, type Subscription } from 'rxjs';
import { Heap } from '../../../src/features/dispatcher/heap.js';
import { runScript } from '../../support/run-script.js';
import { mocked, watch } from '../../testing/support.js';

interface Entry {
  id: number;
  host: string;
  priority: number;
}

/** The dispatcher's rules, with lists and no cleverness. */
class Model {
  running: Entry[] = [];
  queued: Entry[] = [];
  starts: { id: number; time: number }[] = [];
  paused = false;

  constructor(
    public limits: { maxConcurrent: number; maxPerHost: number; rate: { calls: number; perMs: number } | false },
  ) {}

  remove(id: number): void {
    this.running = this.running.filter((entry) => entry.id !== id);
    this.queued = this.queued.filter((entry) => entry.id !== id);
  }

  settle(time: number): void {
    const { maxConcurrent, maxPerHost, rate } = this.limits;
    for (const entry of [...this.queued].sort((a, b) => b.priority - a.priority || a.id - b.id)) {
      if (this.paused || this.running.length >= maxConcurrent) return;
      if (rate && this.starts.filter((start) => start.time > time - rate.perMs).length >= rate.calls) return;
      if (this.running.filter(({ host }) => host === entry.host).length >= maxPerHost) continue;
      this.remove(entry.id);
      this.running.push(entry);
      this.starts.push({ id: entry.id, time });
    }
  }
}

const small = fc.integer({ min: 1, max: 4 });
const slots = fc.record({ maxConcurrent: small, maxPerHost: small });
const step = fc.oneof(
  {
    weight: 5,
    arbitrary: fc.record({ call: fc.record({ host: fc.constantFrom('a', 'b', 'c'), priority: fc.nat(2) }) }),
  },
  { weight: 3, arbitrary: fc.record({ finish: fc.nat(), fail: fc.boolean() }) },
  fc.record({ drop: fc.nat() }),
  fc.record({ pause: fc.boolean() }),
  fc.record({ configure: slots }),
);

test('whatever is done to it, the dispatcher starts the same calls at the same times as a simple model', () => {
  const rate = fc.oneof(
    fc.constant(false as const),
    fc.record({ calls: small, perMs: fc.integer({ min: 1, max: 12 }) }),
  );
  const property = fc.property(slots, rate, fc.array(step, { maxLength: 60, size: 'max' }), (limits, rate, steps) => {
    const scheduler = new VirtualTimeScheduler();
    const dispatcher = new Dispatcher({ ...limits, rate, scheduler });
    const model = new Model({ ...limits, rate });
    const starts: Model['starts'] = [];
    const { client, transport } = mocked(
      { dispatcher, timeout: false },
      { onRequest: ({ request }) => starts.push({ id: request.tag as number, time: scheduler.now() }) },
    );
    const states = watch(dispatcher.state$).values;
    const subscriptions = new Map<number, Subscription>();

    steps.forEach((action, time) => {
      const runUpToNow = () => {
        scheduler.maxFrames = scheduler.frame = time;
        scheduler.flush();
        model.settle(time);
      };
      runUpToNow();
      if ('call' in action) {
        const { host, priority } = action.call;
        subscriptions.set(time, watch(client.get(`https://${host}.test`, { priority, tag: time })).subscription);
        model.queued.push({ id: time, host, priority });
      } else if ('pause' in action) {
        dispatcher[action.pause ? 'pause' : 'resume']();
        model.paused = action.pause;
      } else if ('configure' in action) {
        dispatcher.configure(action.configure);
        model.limits = { ...model.limits, ...action.configure };
      } else {
        const choices = 'drop' in action ? [...model.queued, ...model.running] : model.running;
        if (choices.length === 0) return;
        const { id } = choices[('drop' in action ? action.drop : action.finish) % choices.length];
        if ('drop' in action) subscriptions.get(id)!.unsubscribe();
        else transport.expectOne(({ tag }) => tag === id)[action.fail ? 'fail' : 'respond']();
        model.remove(id);
      }
      runUpToNow();

      expect(starts).toEqual(model.starts);
      expect(states.at(-1)).toEqual({ running: model.running.length, queued: model.queued.length });
    });

    client.cancelAll();
    expect([states.at(-1), scheduler.actions]).toEqual([{ running: 0, queued: 0 }, []]);
  });

  fc.assert(property, { seed: 1, numRuns: 100 });
});

test("a heap's top is its least item, through any additions, changes and removals", () => {
  const change = fc.tuple(fc.nat(15), fc.option(fc.nat(20)));
  const property = fc.property(fc.array(change, { maxLength: 80, size: 'max' }), (changes) => {
    const items = Array.from({ length: 16 }, () => ({ rank: 0, place: -1 }));
    const heap = new Heap<(typeof items)[number]>((a, b) => a.rank < b.rank);
    const present = new Set<(typeof items)[number]>();
    for (const [index, rank] of changes) {
      const item = items[index];
      item.rank = rank ?? item.rank;
      heap[rank === null ? 'remove' : 'put'](item);
      present[rank === null ? 'delete' : 'add'](item);
    }

    const drained = [];
    for (let top; (top = heap.top); heap.remove(top)) drained.push(top.rank);

    expect(drained).toEqual([...present].map(({ rank }) => rank).sort((a, b) => a - b));
  });

  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('memory does not grow with the number of hosts ever seen', async () => {
  // Each name is 10 kB, so that one string kept for each host would show as 6 MB.
  const { stdout } = await runScript(`
    require('node:v8').setFlagsFromString('--expose-gc');
    const gc = require('node:vm').runInNewContext('gc');
    const { Client, Dispatcher } = require('rxcall');
    const server = require('node:http').createServer((_, response) => response.end()).listen(0, '127.0.0.1', async () => {
      const client = new Client({
        dispatcher: new Dispatcher({ maxConcurrent: 4, maxPerHost: 1 }),
        keepAlive: { maxIdle: 4 },
        lookup: (_, { all }, done) => (all ? done(null, [{ address: '127.0.0.1', family: 4 }]) : done(null, '127.0.0.1', 4)),
      });
      let hosts = 0;
      const heapAfter = async (batches) => {
        while (batches--) {
          const calls = Array.from({ length: 20 }, () => client.get('http://' + 'h'.repeat(1e4) + hosts++ + '.test:' + server.address().port));
          calls.at(-1).subscribe().unsubscribe();
          await Promise.all(calls.map((call) => call.execute()));
        }
        await new Promise(setImmediate);
        gc();
        return process.memoryUsage().heapUsed;
      };
      const before = await heapAfter(10);
      console.log(String((await heapAfter(30)) - before));
      await client.close();
      server.close();
    });
  `);

  expect(parseInt(stdout)).toBeLessThan(3_000_000);
});
