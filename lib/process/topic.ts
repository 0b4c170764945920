// A subscription to the process connector, which has a handshake of its own and answers no request as netlink does.
import { messageLength, NLMSG, type Source } from '../codec/internal';
import { type Call, type Multiplexer, NetlinkError, type Operation, prepare, readStatus, type Topic } from '../core';
import { ERRNO, type SystemError } from '../socket';
import { CN } from './constants';
import { control, type ProcessEvent, processMessage } from './events';

const NAME = 'process.watch';

/** Tells the answers to nlkit's subscriptions from those to other programs'. It is fixed, so that recordings replay. */
const TOKEN = 0x6e6c6b74;

const request: Operation<'listen' | 'ignore'> = {
  name: NAME,
  // The connector ignores the type. Its usual one, NLMSG_DONE, would not count as a request in a recording or a script.
  type: NLMSG.MIN_TYPE,
  ends: 'reply',
  request: {
    // The longer form, which selects events, is newer than Linux 6.1, and makes the kernel withhold its answer.
    write: (out, operation) =>
      control.write(out, { idx: CN.IDX_PROC, val: CN.VAL_PROC, ack: TOKEN, len: 4, operation }),
  },
};

// The kernel refuses some subscribers by saying nothing. Any answer is queued by the time that the request has been
// sent, so the wait is only for the event loop or the way to an agent. It is counted in ticks, which a stall does not use up.
const TICK_MS = 100;
const TICKS = { local: 10, remote: 100 };

function refusal(errno: number, kernelMessage?: string): NetlinkError {
  if (errno === -ERRNO.ECONNREFUSED) {
    const text = 'process events need the initial user namespace, and the initial network and PID namespaces';
    return new NetlinkError({ operation: NAME, errno, text, hint: 'the kernel also needs CONFIG_PROC_EVENTS' });
  }
  const hint = errno === -ERRNO.EPERM ? 'needs CAP_NET_ADMIN in the initial user namespace' : undefined;
  return new NetlinkError({ operation: NAME, errno, kernelMessage, hint });
}

export class ProcessTopic implements Topic<ProcessEvent> {
  readonly name = NAME;
  readonly groups = [CN.IDX_PROC];
  readonly event = { read: (): undefined => undefined };
  private state: 'asking' | 'listening' | 'refused' = 'asking';
  private answered: Promise<Error | undefined> | undefined;
  private settle: (error?: Error) => void = () => {};

  constructor(private readonly keep: (event: ProcessEvent) => boolean) {}

  opened(call: Call, socket: Multiplexer): void {
    const { bytes } = prepare(request, 'listen');
    const registration = socket.register(bytes, 1, {
      writes: true,
      // Only a stand-in for the kernel answers with an error message.
      message: (source, offset, length, type) => {
        const status = type === NLMSG.ERROR ? readStatus(source, offset, length, type) : undefined;
        if (status?.errno) this.settle(refusal(status.errno, status.message));
      },
      // The answer may be among what was dropped, and only a subscriber is sent enough to overflow.
      overflow: () => this.settle(),
      failed: (error) => {
        const isRefused = (error as SystemError).errno === -ERRNO.ECONNREFUSED;
        this.settle(isRefused ? refusal(-ERRNO.ECONNREFUSED) : call.socketError(error, false));
      },
    });
    let ticks = call.client.transport.local ? TICKS.local : TICKS.remote;
    const timer = setInterval(() => --ticks === 0 && this.settle(refusal(-ERRNO.ECONNREFUSED)), TICK_MS);
    this.answered = new Promise((resolve) => {
      this.settle = (error) => {
        if (this.state !== 'asking') return;
        this.state = error ? 'refused' : 'listening';
        clearInterval(timer);
        socket.forget(registration);
        resolve(error);
      };
    });
    socket.send(bytes, registration);
  }

  async setUp(call: Call): Promise<void> {
    const error = await this.answered;
    call.check();
    if (error) throw error;
  }

  // Each event fills a datagram and has the type NLMSG_DONE, which the core would take for the end of a dump.
  datagram(source: Source, start: number, end: number, group: number, emit: (event: ProcessEvent) => void): boolean {
    if (group === 0) return false;
    const length = messageLength(source.view, start, end) - NLMSG.HDRLEN;
    const message = processMessage.read(source, start + NLMSG.HDRLEN, length);
    if (message?.type === 'ack') {
      const { ack, errno } = message.value;
      if (ack === TOKEN + 1) this.settle(errno === 0 ? undefined : refusal(-errno));
    } else if (message !== undefined && this.state === 'listening' && this.keep(message)) {
      // A socket that was refused still gets the events that others asked for, with ids that mean nothing to it.
      emit(message);
    }
    return true;
  }

  // The kernel counts its subscribers, and makes events while it has any. Closing the socket does not lower the count,
  // and Linux 6.1 lowers it for anyone who asks, which would take the events from another program.
  tearDown(socket: Multiplexer): void {
    const isCounted = this.state !== 'refused';
    this.settle();
    if (!isCounted || socket.broken) return;
    socket.channel.send(prepare(request, 'ignore').bytes, { writes: true, secret: false });
  }
}
