// From a datagram to the description of each message in it.
import {
  align,
  Attributes,
  headerType,
  LITTLE,
  lowered,
  type Message,
  messageLength,
  NLM_F,
  NLMSG,
  parseMessages,
  Source,
} from '../../codec/internal';
import { readStatus } from '../../core';
import type { FamilyDefinition } from '../../genl';
import { codeOf, NETLINK } from '../../socket';
import { auditDialect, isAuditRecord } from './audit';
import { connectorDialect } from './connector';
import { type Dialect, type MessageReading, nameIn } from './dialect';
import { commandIn, genericDialect } from './generic';
import { netfilterDialect } from './netfilter';
import { routeDialect } from './route';
import { sockDiagDialect } from './sockdiag';
import { xfrmDialect } from './xfrm';

/** One message, or what stands in the place of one. */
export interface Described {
  name: string;
  /** Whether it goes to the kernel. */
  request?: boolean;
  type?: number;
  flags?: (string | number)[];
  seq?: number;
  port?: number;
  value?: unknown;
  /** Why `value` is only bytes. */
  problem?: string;
  hex?: string;
}

export interface DescribeOptions {
  details?: boolean;
  hex?: boolean;
  secrets?: boolean;
  specs: readonly FamilyDefinition[];
}

const { REQUEST, MULTI, ACK, ECHO, DUMP_INTR, DUMP_FILTERED, DUMP, REPLACE, EXCL, CREATE, APPEND } = NLM_F;
const CONTROL = { NOOP: NLMSG.NOOP, ERROR: NLMSG.ERROR, DONE: NLMSG.DONE, OVERRUN: NLMSG.OVERRUN };

/** The upper byte means something else for each verb. */
function upperFlags(name: string, flags: number): Record<string, number> {
  if (name.startsWith('NLMSG_')) return { CAPPED: NLM_F.CAPPED, ACK_TLVS: NLM_F.ACK_TLVS };
  if (/_(DEL|DESTROY)/.test(name)) return { NONREC: NLM_F.NONREC, BULK: NLM_F.BULK };
  return (flags & DUMP) === DUMP && !name.includes('_NEW') ? { DUMP } : { REPLACE, EXCL, CREATE, APPEND };
}

function flagNames(name: string, flags: number): (string | number)[] {
  const known = lowered({ REQUEST, MULTI, ACK, ECHO, DUMP_INTR, DUMP_FILTERED, ...upperFlags(name, flags) });
  const present = Object.entries(known).filter(([, bits]) => (flags & bits) === bits);
  const rest = present.reduce((left, [, bits]) => left & ~bits, flags);
  return [...present.map(([word]) => word), ...(rest === 0 ? [] : [rest])];
}

/** A payload that no table fits: its attributes by number if it has that form, or else its bytes. */
function raw(payload: Buffer, headerSize: number | undefined): object {
  try {
    if (headerSize === undefined) return { unknown: payload.toString('hex') };
    const attributes = [...new Attributes(payload, headerSize)].map(({ id, payload }) => [id, payload.toString('hex')]);
    return { ...(headerSize > 0 && { header: payload.toString('hex', 0, headerSize) }), attributes };
  } catch {
    return raw(payload, undefined);
  }
}

/** Describes the datagrams of one input, in order. */
export class Describer {
  private readonly dialects: Map<number, Dialect>;
  /** The names of requests, for their ACKs and errors. */
  private readonly asked = new Map<string, MessageReading>();

  constructor(private readonly options: DescribeOptions) {
    this.dialects = new Map([
      [NETLINK.ROUTE, routeDialect],
      [NETLINK.NETFILTER, netfilterDialect],
      [NETLINK.GENERIC, genericDialect(options.specs.filter(({ raw }) => !raw))],
      [NETLINK.SOCK_DIAG, sockDiagDialect()],
      [NETLINK.AUDIT, auditDialect],
      [NETLINK.XFRM, xfrmDialect],
    ]);
  }

  *describe(protocol: number, datagram: Buffer): Generator<Described> {
    if (protocol === NETLINK.KOBJECT_UEVENT && /^[a-z]+@/.test(datagram.toString('latin1', 0, 16))) {
      return yield { name: 'uevent', value: datagram.toString().split('\0').filter(Boolean) };
    }
    const { view } = new Source(datagram);
    // `ip` sends its whole buffer, with zeros after the message.
    for (let at = 0; datagram.subarray(at).some(Boolean);) {
      let bytes = datagram.subarray(at);
      try {
        const isRecord =
          protocol === NETLINK.AUDIT && bytes.length >= NLMSG.HDRLEN && isAuditRecord(headerType(view, at));
        // The length of a record to the audit daemon leaves out the header.
        if (isRecord) {
          bytes = Buffer.from(bytes);
          new Source(bytes).view.setUint32(0, bytes.length, LITTLE);
        } else bytes = bytes.subarray(0, messageLength(view, at, datagram.length));
      } catch (error) {
        return yield { name: 'malformed', problem: (error as Error).message, value: { bytes: bytes.length } };
      }
      yield this.message(protocol, bytes);
      at += align(bytes.length);
    }
  }

  private readingOf(protocol: number, message: Message, request: boolean): MessageReading {
    const { type } = message;
    // The connector's messages have the type NLMSG_DONE.
    const connector = protocol === NETLINK.CONNECTOR ? connectorDialect(message, request) : undefined;
    if (connector) return connector;
    if (type < NLMSG.MIN_TYPE) return { name: nameIn(CONTROL, type, 'NLMSG_') ?? `type ${type}` };
    for (const spec of this.options.specs.filter(({ raw }) => raw?.protocol === protocol)) {
      const { name, ...command } = commandIn(spec, type, request);
      if (name !== undefined) return { ...command, name: `${spec.name} ${name}` };
    }
    return this.dialects.get(protocol)?.(message, request) ?? { name: `type ${type}` };
  }

  private message(protocol: number, bytes: Buffer): Described {
    const [message] = parseMessages(bytes);
    const { type, flags, seq, port, payload } = message;
    const request = (flags & REQUEST) !== 0;
    const reading = this.readingOf(protocol, message, request);
    const { name, skip = 0, decoders = [], headerSize } = reading;
    const described: Described = { name, request, type, flags: flagNames(name, flags), seq, port };
    if (request) this.asked.set(`${protocol} ${seq}`, reading);
    const isStatus = (type === NLMSG.ERROR || type === NLMSG.DONE) && decoders.length === 0;
    const cause = isStatus ? this.asked.get(`${protocol} ${seq}`) : undefined;
    // An error echoes its request. For XFRM, that may hold keys even if another socket has used the same number since.
    const secret = (cause ?? reading).secret || (type === NLMSG.ERROR && protocol === NETLINK.XFRM);
    const hidden = secret && !this.options.secrets;
    if (this.options.hex && !hidden) described.hex = payload.toString('hex');
    if (payload.length === 0) return described;
    if (hidden && !isStatus) return { ...described, value: { withheld: payload.length } };
    const source = new Source(bytes, { details: this.options.details, bigint: true });
    source.partial = request && protocol === NETLINK.NETFILTER;
    try {
      if (isStatus) return { ...described, value: statusOf(source, type, cause) };
      for (const decoder of decoders) {
        source.base = NLMSG.HDRLEN + skip;
        const value = decoder.read(source, source.base, payload.length - skip);
        if (value !== undefined) return { ...described, value };
      }
    } catch (error) {
      described.problem = (error as Error).message;
    }
    return hidden ? described : { ...described, value: raw(payload.subarray(skip), headerSize) };
  }
}

function statusOf(source: Source, type: number, cause: MessageReading | undefined): object {
  const { errno, message } = readStatus(source, 0, source.bytes.length, type);
  return {
    status: errno === 0 ? 'ok' : codeOf(errno),
    ...(message && { message }),
    ...(cause && { request: cause.name }),
  };
}
