// Multipart dumps, as lists and as streams.
import { headerFlags, NLM_F, NLMSG, type Source } from '../../codec/internal';
import { codeOf, ERRNO } from '../../socket';
import type { Call, Cancellable } from '../call/call';
import { NetlinkError } from '../call/errors';
import type { Multiplexer, PendingRequest, Registration } from '../sockets/multiplexer';
import { type Operation, type Prepared, prepareDump, readPayload } from './operation';
import { lostError } from './request';
import { readStatus, refusalOf } from './status';

const ATTEMPTS = 10;
const STALL_MS = 100;

/** One run of a dump, on a socket of its own. */
export class Dump<In, Out> implements PendingRequest, Cancellable {
  /** Resolves to whether the objects changed while they were read, so that some may be missing or repeated. */
  readonly interrupted: Promise<boolean>;
  readonly socket: Multiplexer;
  private readonly protocol: number;
  private readonly registration: Registration;
  private resolve!: (interrupted: boolean) => void;
  private reject!: (error: unknown) => void;
  private flags = 0;
  private over = false;
  private messages = 0;

  constructor(
    private readonly call: Call,
    private readonly prepared: Prepared<In, Out>,
    private readonly take: (value: Out) => void,
  ) {
    call.check();
    this.protocol = prepared.operation.protocol ?? call.client.protocol;
    this.socket = call.client.sockets.borrowForDump(this.protocol);
    this.socket.secret ||= prepared.operation.secret === true;
    this.registration = this.socket.register(prepared.bytes, 1, this);
    this.interrupted = new Promise((resolve, reject) => {
      this.resolve = resolve;
      this.reject = reject;
    });
    call.addStep(this);
  }

  start(): Promise<boolean> {
    this.socket.send(this.prepared.bytes, this.registration);
    return this.interrupted;
  }

  message(source: Source, offset: number, length: number, type: number): void {
    const { operation, input, bytes } = this.prepared;
    this.messages++;
    // The kernel may flag any one message, DONE included.
    this.flags |= headerFlags(source.view, offset);
    try {
      if (type > NLMSG.OVERRUN) {
        const value = operation.reply && readPayload(operation.reply, this.call.options, source, offset, length);
        if (value !== undefined) this.take(value);
        else if (operation.replies) {
          for (const one of readPayload(operation.replies, this.call.options, source, offset, length) ?? [])
            this.take(one);
        }
        return;
      }
      if (type === NLMSG.OVERRUN) return this.cancel(lostError(operation.name));
      const status = readStatus(source, offset, length, type);
      const succeeded = status.errno === 0 || operation.emptyOn?.includes(codeOf(status.errno));
      // An error from the start of a dump can leave it running in the kernel.
      this.leave(type === NLMSG.DONE);
      if (!succeeded) return this.reject(refusalOf(operation, input, bytes, status));
      if (status.errno === 0 && status.message !== undefined) this.call.client.warn(operation.name, status.message);
      this.resolve((this.flags & NLM_F.DUMP_INTR) !== 0);
    } catch (error) {
      this.cancel(error as Error);
    }
  }

  // With a full receive buffer the kernel says ENOBUFS, but drops no part of a dump: it goes on at the next read.
  // A multipart answer that is no dump is pushed at us, and what does not fit is lost.
  overflow(): void {
    const { ends, name } = this.prepared.operation;
    if (ends === 'done') this.cancel(lostError(name));
    else this.nudgeIfStalled();
  }

  // Short of memory it says the same, but leaves nothing to read. A fence's ACK is something.
  private nudgeIfStalled(): void {
    const { messages } = this;
    const check = (): void => {
      if (this.over || this.messages !== messages) return;
      if (this.socket.paused) this.nudgeIfStalled();
      else void this.socket.fence();
    };
    setTimeout(check, STALL_MS).unref();
  }

  failed(error: Error): void {
    this.cancel(this.call.socketError(error, false));
  }

  cancel(error: Error): void {
    this.leave(false);
    this.reject(error);
  }

  /** Backpressure. */
  pause(paused: boolean): void {
    if (!this.over) this.socket.pause(paused);
  }

  private leave(ended: boolean): void {
    if (this.over) return;
    this.over = true;
    this.socket.forget(this.registration);
    this.call.removeStep(this);
    void this.call.client.sockets.giveBack(this.protocol, this.socket, ended);
  }
}

export function interruptedError(operation: string, text: string): NetlinkError {
  return new NetlinkError({ operation, errno: -ERRNO.EINTR, text: `the objects changed ${text}` });
}

/** Waits until a dump can start: its references are filled in, and the writes before it are done. */
export async function readyToDump(call: Call, prepared: Prepared, last: boolean): Promise<void> {
  if (prepared.references.length > 0) await call.resolve(prepared);
  const settled = call.client.sockets.fenceIfBusy(call.client.protocol);
  if (last) call.release();
  await settled;
}

/** How a dump is listed. */
export interface ListOptions<Out> {
  /** Keeps only some of the objects. */
  keep?: (value: Out) => boolean;
  /** The call writes nothing after this, so later calls may go ahead. */
  last?: boolean;
}

function withoutRepeats<In, Out>({ keyOf }: Operation<In, Out>, values: Out[]): Out[] {
  return keyOf ? [...new Map(values.map((value) => [keyOf(value), value])).values()] : values;
}

/** Reads a prepared dump to its end, again if it was interrupted. */
export async function listPrepared<In, Out>(
  call: Call,
  prepared: Prepared<In, Out>,
  { keep, last = false }: ListOptions<Out> = {},
): Promise<Out[]> {
  await readyToDump(call, prepared, last);
  return call.client.sockets.limitLists(async () => {
    for (let attempt = 1; ; attempt++) {
      const values: Out[] = [];
      const dump = new Dump(
        call,
        prepared,
        (value) => void ((keep === undefined || keep(value)) && values.push(value)),
      );
      if (!(await dump.start())) return withoutRepeats(prepared.operation, values);
      if (attempt === ATTEMPTS) {
        throw Object.assign(interruptedError(call.name, `during each of ${ATTEMPTS} attempts to list them`), {
          partial: values,
        });
      }
      // Changes come in bursts.
      await new Promise((resolve) => setTimeout(resolve, attempt * attempt));
    }
  });
}

/** Lists a dump within a call. */
export function list<In, Out>(
  call: Call,
  operation: Operation<In, Out>,
  input: In,
  options?: ListOptions<Out>,
): Promise<Out[]> {
  return listPrepared(call, prepareDump(operation, input), options);
}
