// A filter becomes one dump for each protocol and family. The kernel selects by state and port; all is tested here too.
import {
  be16,
  type Builder,
  decode,
  encode,
  type Input,
  outOfRange,
  string,
  struct,
  u32,
  u8,
  unknownWord,
} from '../codec/internal';
import { type NumberRange, respell } from '../common';
import {
  canonical,
  fieldAmong,
  fieldCovers,
  fieldWithin,
  filterBy,
  type ListTable,
  oneOrMore,
  type Predicate,
  requestOf,
} from '../core';
import { ERRNO } from '../socket';
import { IPPROTO, SOCK } from './constants';
import { family, state, STATES } from './fields';
import {
  extensionsOf,
  type InetProtocol,
  inetRequest,
  type InetSocket,
  inetSockets,
  portProgram,
  type PortRange,
  protocol,
} from './inet';
import { showOf, socketType, unixDiagReq, type UnixSocket, unixSockets } from './unix';

/** One value, or several of which any may match. */
export type OneOrMore<T> = T | readonly T[];
type PortSelection = OneOrMore<number | Partial<NumberRange>>;

/** A socket of any family. */
export type Socket = InetSocket | UnixSocket;

/** The fields that sockets can be filtered by. An array matches any of its elements. */
export interface SocketFilter<Protocol = Socket['protocol']> {
  /** The protocols to list. By default TCP, UDP and Unix. */
  protocol?: OneOrMore<Protocol>;
  /** Only sockets of this family. */
  family?: 'inet' | 'inet6' | 'unix';
  /** Only sockets in this state, or in any of these. Input takes `-` or `_` between words. */
  state?: OneOrMore<Input<typeof state>>;
  /** A port, or `{ min, max }` with both included. */
  localPort?: PortSelection;
  /** A port, or `{ min, max }` with both included. */
  remotePort?: PortSelection;
  /** An address or a prefix. */
  localAddress?: string;
  /** An address or a prefix. */
  remoteAddress?: string;
  /** Only sockets of this user. */
  uid?: OneOrMore<number>;
  /** Only the socket with this inode. */
  inode?: OneOrMore<number>;
  /** Only sockets with this mark. */
  mark?: number;
  /** The path of a Unix socket. */
  path?: OneOrMore<string>;
  /** The type of a Unix socket. */
  type?: OneOrMore<Input<typeof socketType>>;
}

/** The input of one dump. */
type ProtocolQuery = SocketFilter & { protocol: Socket['protocol']; details: boolean };

const INET_KEYS = ['localPort', 'remotePort', 'localAddress', 'remoteAddress', 'mark'] as const;
const UNIX_KEYS = ['path', 'type'] as const;
const PROTOCOLS = [...Object.keys(IPPROTO).map((name) => name.toLowerCase()), 'unix'];
const FAMILIES = ['inet', 'inet6', 'unix'];
const portRange = struct({ min: be16, max: be16 });

function rangesOf(ports: PortSelection): PortRange[] {
  return oneOrMore(ports, (port) => {
    if (typeof port !== 'object') return { min: canonical(be16, port), max: port };
    const { min = 0, max = 0xffff } = respell(port, 'min', 'max');
    const range = canonical(portRange, { min, max });
    if (range.min > range.max) throw outOfRange('a range whose min is at most its max', port);
    return range;
  });
}

function portTest(key: 'localPort' | 'remotePort'): (ports: PortSelection) => Predicate<Socket> {
  return (ports) => {
    const ranges = rangesOf(ports);
    return (socket) =>
      socket.protocol !== 'unix' && ranges.some(({ min, max }) => socket[key] >= min && socket[key] <= max);
  };
}

/** The one range that holds all these ports. */
function spanOf(ports: PortSelection | undefined): PortRange | undefined {
  if (ports === undefined) return undefined;
  return rangesOf(ports).reduce((a, b) => ({ min: Math.min(a.min, b.min), max: Math.max(a.max, b.max) }));
}

function protocolsOf(wanted: SocketFilter['protocol'] = ['tcp', 'udp', 'unix']): Socket['protocol'][] {
  const protocols = oneOrMore(wanted, (one) => {
    if (typeof one !== 'number' && !PROTOCOLS.includes(one)) throw unknownWord('protocol', one, PROTOCOLS);
    return one === 'unix' ? one : canonical(protocol, one);
  });
  return [...new Set(protocols)];
}

function stateMask(wanted: SocketFilter['state'] = Object.values(STATES)): number {
  return oneOrMore(wanted, (one) => decode(u8, encode(state, one))).reduce((mask, bit) => mask | (1 << bit), 0) >>> 0;
}

function writeDump(out: Builder, part: ProtocolQuery): void {
  const states = stateMask(part.state);
  if (part.protocol === 'unix') return unixDiagReq.write(out, { family: 'unix', states, show: showOf(part.details) });
  inetRequest.write(out, {
    family: part.family,
    protocol: part.protocol,
    states,
    extensions: part.details ? extensionsOf(part.protocol) : 0,
    bytecode: portProgram(spanOf(part.localPort), spanOf(part.remotePort)),
  });
}

export const sockets: ListTable<Socket, SocketFilter> = {
  name: 'socket',
  filter: filterBy<Socket>({
    protocol(wanted: SocketFilter['protocol']) {
      const protocols = protocolsOf(wanted);
      return (socket) => protocols.includes(socket.protocol);
    },
    family(wanted: string) {
      if (!FAMILIES.includes(wanted)) throw unknownWord('family', wanted, FAMILIES);
      return fieldCovers('family', family)(wanted);
    },
    state: fieldAmong('state', state),
    localPort: portTest('localPort'),
    remotePort: portTest('remotePort'),
    localAddress: fieldWithin('localAddress'),
    remoteAddress: fieldWithin('remoteAddress'),
    uid: fieldAmong('uid', u32),
    inode: fieldAmong('inode', u32),
    mark: fieldCovers('mark', u32),
    path: fieldAmong('path', string),
    type: fieldAmong('type', socketType),
  }),
  dump: {
    type: SOCK.DIAG_BY_FAMILY,
    request: requestOf(inetRequest, (out, part) => writeDump(out, part as ProtocolQuery)),
    subject: (part) => String(part.protocol),
    hint: ({ errno }) => (errno === -ERRNO.ENOENT ? 'this kernel cannot list sockets of that protocol' : undefined),
  },
  split(call, filter) {
    const details = call.options.details === true;
    const possible = (one: string): boolean =>
      (filter.family ?? one) === one &&
      (one === 'unix' ? INET_KEYS : UNIX_KEYS).every((key) => filter[key] === undefined);
    return protocolsOf(filter.protocol).flatMap((one) => {
      const families = one === 'unix' ? (['unix'] as const) : (['inet', 'inet6'] as const);
      return families
        .filter(possible)
        .map((each): ProtocolQuery => ({ ...filter, protocol: one, family: each, details }));
    });
  },
  replyTo: (part) => (part.protocol === 'unix' ? unixSockets : inetSockets(part.protocol as InetProtocol)),
};
