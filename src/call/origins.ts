import { defer, map, merge, Subject, type Observable } from 'rxjs';

const MAX_ORIGINS = 1000;
/** How many troubled origins may be passed over for one that has less to lose. */
const REPRIEVES = 8;

/** What a feature knows of one origin. */
export interface OriginRecord<State> {
  readonly state: State;
  /** Whether forgetting it would let go of a server that needs care. */
  readonly troubled?: boolean;
}

/** A feature's records, for the origins that were used last. */
export class Origins<State, Record extends OriginRecord<State>> {
  readonly state$: Observable<State>;
  readonly #records = new Map<string, Record>();
  readonly #changes = new Subject<Record>();
  #newest: string | undefined;

  constructor(private readonly create: (origin: string) => Record) {
    const known = defer(() => [...this.#records.values()]);
    this.state$ = merge(this.#changes, known).pipe(map(({ state }) => state));
  }

  /** The record, if there is one. */
  find(origin: string): Record | undefined {
    const record = this.#records.get(origin);
    if (record && origin !== this.#newest) this.#renew(origin, record);
    return record;
  }

  /** The record, made if there is none. */
  of(origin: string): Record {
    let record = this.find(origin);
    if (record) return record;
    if (this.#records.size >= MAX_ORIGINS) this.#forgetOne();
    this.#renew(origin, (record = this.create(origin)));
    return record;
  }

  /** Runs the subscribers to `state$`, which may do anything, so all must be in order first. */
  announce(record: Record): void {
    if (this.#changes.observed) this.#changes.next(record);
  }

  #renew(origin: string, record: Record): void {
    this.#records.delete(origin);
    this.#records.set((this.#newest = origin), record);
  }

  #forgetOne(): void {
    let reprieves = REPRIEVES;
    for (const [origin, record] of this.#records) {
      this.#records.delete(origin);
      if (!record.troubled || reprieves-- === 0) return;
      this.#records.set(origin, record);
    }
  }
}
