import { ResponseBody } from '../../body/response-body.js';
import { CallError } from '../../errors/call-error.js';
import { joinBytes } from '../../http/bytes.js';
import { runtime } from '../../runtime/runtime.js';
import { errorFor, type Passenger } from './passenger.js';

interface Branch {
  readonly body: ResponseBody;
  readonly passenger: Passenger;
  /** The bytes that it has been given since it last had room. */
  behind: number;
}

/**
 * Gives one body to several readers. It flows as fast as the fastest reads, as one that waited for the slowest would
 * hang a program that reads them in turn. It stops when the last has left.
 */
export class SplitBody {
  readonly #branches = new Set<Branch>();
  #flowing = false;

  constructor(private readonly source: ResponseBody) {}

  branch(passenger: Passenger): ResponseBody {
    const stop = (): void => {
      this.#branches.delete(branch);
      this.#steer();
    };
    const body = new ResponseBody({ demand: () => this.#steer(), stop }, this.source.length, this.source.wire);
    const branch = { body, passenger, behind: 0 };
    this.#branches.add(branch);
    return body;
  }

  /** Call it once all the branches are made. */
  start(): void {
    this.#flowing = true;
    const problem = 'the body was cut short, as the request that began the shared exchange has ended';
    const release = runtime.holdRequest?.(() => this.source.close(() => new CallError('network', problem)));
    if (release) this.source.onArrived(release);
    this.source.read({
      data: (chunk) => this.#each((branch) => give(branch, chunk)),
      held: () => this.#each(({ body }) => body.push(new Uint8Array())),
      end: () => this.#each(({ body }) => body.end()),
      error: (error) => this.#each(({ body, passenger }) => body.fail(errorFor(passenger, error))),
    });
    this.#steer();
  }

  #each(work: (branch: Branch) => void): void {
    for (const branch of this.#branches) branch.passenger.inContext(() => work(branch));
  }

  #steer(): void {
    const { source } = this;
    if (!this.#flowing) return;
    if (this.#branches.size === 0) return source.close(() => new CallError('cancelled', 'the response was closed'));
    let isWanted = false;
    for (const { body } of this.#branches) if ((isWanted = !body.full)) break;
    if (isWanted && source.paused) source.resume();
    else if (!isWanted && !source.paused) source.pause();
  }
}

function give(branch: Branch, chunk: Uint8Array): void {
  const { body } = branch;
  const { request } = branch.passenger;
  const { stream, maxResponseBytes } = request.options;
  branch.behind = body.full ? branch.behind + chunk.length : 0;
  // The reader of a stream owns its chunks, and may write in them.
  if (branch.behind <= maxResponseBytes) return body.push(stream ? joinBytes([chunk]) : chunk);
  const problem = `its reader fell more than maxResponseBytes (${maxResponseBytes}) behind another that shares the body`;
  body.close(() => new CallError('limit', problem, { request }));
}
