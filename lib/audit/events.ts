// Puts records together into events.
import { decodeText, headerType, NLMSG, type Source } from '../codec/internal';
import { type Call, type Multiplexer, prepare, type Refusal, request, type Topic } from '../core';
import { ERRNO } from '../socket';
import { AUDIT, AUDIT_NLGRP, AUDIT_STATUS } from './constants';
import { hint, INSPECT, isUserType } from './operations';
import { type AuditRecord, parseRecord } from './record';
import { setStatus } from './status';

/** The records that have one serial number, in the order in which they came. */
export interface AuditEvent {
  /** Tells an event from an overflow. */
  type: 'audit';
  /** The kernel's number for the event, which all of its records share. */
  serial: number;
  /** When it happened, in milliseconds since 1970. */
  time: number;
  /** The event's records, in the kernel's order. */
  records: AuditRecord[];
  /** Set if records may be missing, because some were dropped before it had ended. */
  partial?: true;
}

// Only an event of a system call ends with an EOE record. Any other has ended when no more of it has come for a while.
// That is counted in ticks of a timer, so that a stalled event loop ends none whose rest is waiting to be read.
const TICK_MS = 100;
const QUIET_TICKS = 5;
const MAX_OPEN = 4096;

/** The log, as any number of readers get it. */
export class LogTopic implements Topic<AuditEvent> {
  readonly name: string = 'audit.watch';
  readonly groups: readonly number[] = [AUDIT_NLGRP.READLOG];
  readonly event = { read: (): undefined => undefined };
  private readonly open = new Map<number, { event: AuditEvent; quiet: number }>();
  private emit: (event: AuditEvent) => void = () => {};
  private timer: NodeJS.Timeout | undefined;
  private socket: Multiplexer | undefined;

  async setUp(_call: Call, socket: Multiplexer): Promise<void> {
    this.socket = socket;
  }

  // A record fills its datagram. Its header's length is no guide: for the daemon, it leaves out the header.
  datagram(
    { bytes, view }: Source,
    start: number,
    end: number,
    _group: number,
    emit: (event: AuditEvent) => void,
  ): boolean {
    if (end - start < NLMSG.HDRLEN) return false;
    const type = headerType(view, start);
    if (type < NLMSG.MIN_TYPE) return false;
    // This one is no text. It tests that the daemon is alive.
    const stamped =
      type === AUDIT.REPLACE ? undefined : parseRecord(type, decodeText(bytes, start + NLMSG.HDRLEN, end));
    if (stamped === undefined) return true;
    this.emit = emit;
    const { serial, time, record } = stamped;
    if (type === AUDIT.EOE) this.finish(serial);
    else if (isUserType(type) && !this.open.has(serial)) emit({ type: 'audit', serial, time, records: [record] });
    else this.gather(serial, time, record);
    return true;
  }

  private gather(serial: number, time: number, record: AuditRecord): void {
    const entry = this.open.get(serial);
    if (entry !== undefined) {
      entry.event.records.push(record);
      entry.quiet = 0;
      return;
    }
    if (this.open.size === MAX_OPEN) this.finish(this.open.keys().next().value as number);
    this.open.set(serial, { event: { type: 'audit', serial, time, records: [record] }, quiet: 0 });
    this.timer ??= setInterval(() => this.tick(), TICK_MS).unref();
  }

  private finish(serial: number): void {
    const entry = this.open.get(serial);
    if (entry === undefined) return;
    this.open.delete(serial);
    this.emit(entry.event);
  }

  private tick(): void {
    if (this.socket?.paused) return;
    for (const [serial, entry] of this.open) if (++entry.quiet > QUIET_TICKS) this.finish(serial);
    if (this.open.size === 0) this.stopTimer();
  }

  private stopTimer(): void {
    clearInterval(this.timer);
    this.timer = undefined;
  }

  overflow(): void {
    for (const [serial, { event }] of this.open) {
      event.partial = true;
      this.finish(serial);
    }
  }

  tearDown(_line: Multiplexer): void {
    this.stopTimer();
  }
}

const register = {
  ...setStatus,
  name: 'audit.register',
  capability: INSPECT.capability,
  hint: (refusal: Readonly<Refusal>) =>
    refusal.errno === -ERRNO.EEXIST ? 'another daemon is registered' : hint(refusal),
};

/** The log, as the daemon gets it: on the socket that it registered from. */
export class DaemonTopic extends LogTopic {
  override readonly name = register.name;
  override readonly groups = [];
  private registered = false;

  override async setUp(call: Call, socket: Multiplexer): Promise<void> {
    await super.setUp(call, socket);
    await request(call, register, { mask: AUDIT_STATUS.PID, pid: process.pid }, { socket });
    this.registered = true;
  }

  override tearDown(socket: Multiplexer): void {
    super.tearDown(socket);
    // Any socket of the daemon's process may unregister it, so one that was refused must not try.
    if (this.registered && !socket.broken)
      socket.channel.send(prepare(register, { mask: AUDIT_STATUS.PID, pid: 0 }).bytes, { writes: true, secret: false });
  }
}
