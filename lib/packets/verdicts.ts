// Sends the verdicts of one queue, many to a datagram.
//
// Each packet has a message of its own. The kernel's message for a batch decides all lower ids too, which would take in
// packets whose handlers still run, and it would hide how many the kernel no longer had.
import { Builder, type Input, NLM_F, NLMSG, setHeaderSeq, type Source, type Type } from '../codec/internal';
import {
  fenceMessage,
  type Multiplexer,
  type Operation,
  type PendingRequest,
  readStatus,
  refusalOf,
  type Registration,
} from '../core';
import { ERRNO } from '../socket';
import { NFQNL_MSG } from './constants';
import { MAX_IN_FLIGHT, SERVE } from './queue-config';
import { queueConfig, queueType, verdictMessage } from './schema';

/** A verdict as the wire has it. */
export type WireVerdict = Input<typeof verdictMessage>;

/** Hears what became of verdicts. The kernel answers only those that it refuses. */
export interface VerdictListener {
  /** The kernel no longer had the packet. */
  stale(): void;
  /** The kernel refused a verdict, so its packet would wait for ever. */
  refused(error: Error): void;
  /** Verdicts could not be sent. */
  unsent(error: Error): void;
}

const verdict: Operation<number> = {
  name: SERVE,
  type: queueType(NFQNL_MSG.VERDICT),
  request: { write() {} },
  subject: (queue) => `verdict in queue ${queue}`,
};

const ONE = { type: verdict.type, flags: NLM_F.REQUEST };
const ALL = { type: queueType(NFQNL_MSG.VERDICT_BATCH), flags: NLM_F.REQUEST };
const CONFIG = { type: queueType(NFQNL_MSG.CONFIG), flags: NLM_F.REQUEST };
/** This holds the plain verdicts for one batch of reads, and fits the smallest send buffer. */
const DATAGRAM_SIZE = 2048;
const SETTLED = Promise.resolve();

export class VerdictSender implements PendingRequest {
  readonly writes = true;
  private readonly out = new Builder(2 * DATAGRAM_SIZE);
  /** All verdicts share one sequence number, under which their refusals come. */
  private readonly registration: Registration;
  private isScheduled = false;

  constructor(
    private readonly socket: Multiplexer,
    private readonly queue: number,
    private readonly listener: VerdictListener,
  ) {
    this.registration = socket.register(fenceMessage(), 1, this);
  }

  /** Sends a verdict along with all others that are given before the running code returns. Throws if it is invalid. */
  add(fields: WireVerdict): void {
    // A large payload travels alone, so that a datagram is never much larger than a packet.
    if (fields.payload !== undefined && fields.payload.length >= DATAGRAM_SIZE) this.flush();
    this.append(ONE, verdictMessage, fields);
    if (this.out.length >= DATAGRAM_SIZE) return this.flush();
    if (this.isScheduled) return;
    this.isScheduled = true;
    void SETTLED.then(this.onSchedule);
  }

  /** Accepts all that wait, read or not. A queue with no room, which fails open, then lets later packets pass too. */
  acceptRest(lastId: number): void {
    const { queue } = this;
    this.append(CONFIG, queueConfig, { queue, maxInFlight: 0 });
    this.append(ALL, verdictMessage, { queue, decision: { verdict: 'accept', id: (lastId + MAX_IN_FLIGHT) >>> 0 } });
  }

  flush(): void {
    if (this.out.length === 0) return;
    const datagram = this.out.toBuffer();
    this.out.reset();
    this.socket.send(datagram, this.registration);
  }

  private readonly onSchedule = (): void => {
    this.isScheduled = false;
    this.flush();
  };

  private append<In>(header: typeof ONE, table: Type<unknown, In>, fields: In): void {
    const { out } = this;
    const start = out.startMessage(header);
    try {
      table.write(out, fields);
    } catch (error) {
      out.cancel(start);
      throw error;
    }
    out.endMessage(start);
    setHeaderSeq(out.view, start, this.registration.seq);
  }

  message(source: Source, offset: number, length: number, type: number): void {
    if (type !== NLMSG.ERROR) return;
    const status = readStatus(source, offset, length, type);
    if (status.errno === -ERRNO.ENOENT) this.listener.stale();
    else if (status.errno !== 0) this.listener.refused(refusalOf(verdict, this.queue, fenceMessage(), status));
  }

  overflow(): void {
    // The queue's reader hears of it too, and a lost refusal needs no answer.
  }

  failed(error: Error): void {
    this.listener.unsent(error);
  }
}
