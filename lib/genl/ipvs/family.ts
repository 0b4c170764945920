// The wire format of IPVS. linux/ip_vs.h.
import {
  attr,
  badInput,
  badInteger,
  be16,
  checkObject,
  constrain,
  convert,
  counter64,
  decode,
  defined,
  encode,
  enumeration,
  fixed,
  flagSet,
  hex,
  inField,
  type Input,
  invalid,
  ipAddress,
  ipv4,
  LITTLE,
  lowered,
  number64,
  type Output,
  schema,
  sizedString,
  struct,
  type Type,
  u16,
  u32,
  u8,
  within,
} from '../../codec/internal';
import { AF } from '../../socket';
import { defineFamily } from '../definition';
import { ALWAYS, READ_ONLY } from '../fields';
import {
  IP_VS_CONN_F as CONN,
  IP_VS_CONN_F_TUNNEL_TYPE,
  IP_VS_SCHEDNAME_MAXLEN,
  IP_VS_SVC_F as F,
  IP_VS_TUNNEL_ENCAP_FLAG,
  IPPROTO,
  IPVS_CMD,
  IPVS_CMD_ATTR,
  IPVS_DEST_ATTR as DEST,
  IPVS_INFO_ATTR,
  IPVS_STATS_ATTR as STATS,
  IPVS_SVC_ATTR as SVC,
} from './constants';

const SERVER = { readOnly: true, always: true } as const;
const ADDRESS_BYTES = 16;

export const addressFamily = enumeration(u16, { inet: AF.INET, inet6: AF.INET6 });
const moduleName = sizedString(1, IP_VS_SCHEDNAME_MAXLEN - 1);
const serviceFlags = flagSet(u32, { ops: F.ONEPACKET, 'flag-1': F.SCHED1, 'flag-2': F.SCHED2, 'flag-3': F.SCHED3 });

/** `union nf_inet_addr`, as hex: always 16 bytes, of which the family beside it says how many count. */
const anyAddress = fixed(hex, ADDRESS_BYTES);

function readAddress(wire: string, family: unknown): string {
  return decode(ipAddress, Buffer.from(wire, 'hex').subarray(0, family === 'inet6' ? ADDRESS_BYTES : 4));
}

/** The fields that carry an address. A family that is given must be the address's own. */
function writeAddress(address: string, given: unknown): { family: 'inet' | 'inet6'; address: string } {
  const bytes = inField('address', () => encode(ipAddress, address));
  const family = bytes.length === 4 ? 'inet' : 'inet6';
  if (given !== undefined && given !== family && given !== (family === 'inet' ? AF.INET : AF.INET6)) {
    throw within('family', invalid(`'${family}' for ${address}`, given));
  }
  return { family, address: bytes.toString('hex').padEnd(2 * ADDRESS_BYTES, '0') };
}

const stats = schema(
  {
    /** The connections so far. */
    connections: attr(STATS.CONNS, counter64(), ALWAYS),
    /** The packets from clients. */
    inPackets: attr(STATS.INPKTS, counter64(), ALWAYS),
    /** The packets to clients. */
    outPackets: attr(STATS.OUTPKTS, counter64(), ALWAYS),
    /** The bytes from clients. */
    inBytes: attr(STATS.INBYTES, counter64(), ALWAYS),
    /** The bytes to clients. */
    outBytes: attr(STATS.OUTBYTES, counter64(), ALWAYS),
    /** The kernel's estimate of new connections per second. */
    connectionsPerSecond: attr(STATS.CPS, number64(), ALWAYS),
    /** The kernel's estimate of packets per second from clients. */
    inPacketsPerSecond: attr(STATS.INPPS, number64(), ALWAYS),
    /** The kernel's estimate of packets per second to clients. */
    outPacketsPerSecond: attr(STATS.OUTPPS, number64(), ALWAYS),
    /** The kernel's estimate of bytes per second from clients. */
    inBytesPerSecond: attr(STATS.INBPS, number64(), ALWAYS),
    /** The kernel's estimate of bytes per second to clients. */
    outBytesPerSecond: attr(STATS.OUTBPS, number64(), ALWAYS),
  },
  { pad: STATS.PAD },
);

/** The traffic of a service or a destination. The rates are the kernel's estimates, renewed every two seconds. */
export type IpvsStats = Output<typeof stats>;

export const serviceTable = schema(
  {
    family: attr(SVC.AF, addressFamily, ALWAYS),
    protocol: attr(SVC.PROTOCOL, enumeration(u16, lowered(IPPROTO))),
    address: attr(SVC.ADDR, anyAddress),
    port: attr(SVC.PORT, be16),
    fwmark: attr(SVC.FWMARK, u32, { min: 1 }),
    scheduler: attr(SVC.SCHED_NAME, moduleName, ALWAYS),
    flags: attr(SVC.FLAGS, struct({ bits: u32, mask: u32 })),
    persistence: attr(SVC.TIMEOUT, u32),
    netmask: attr(SVC.NETMASK, u32),
    persistenceEngine: attr(SVC.PE_NAME, moduleName),
    stats: attr(SVC.STATS64, stats, SERVER),
  },
  { ignore: [SVC.STATS] },
);

type ServiceFamily = Output<typeof addressFamily>;
type ServiceProtocol = 'tcp' | 'udp' | 'sctp' | number;

/** What identifies a service: a protocol, an address and a port; or a firewall mark and a family, by default `'inet'`. */
export interface IpvsServiceKey {
  /** The address family. */
  family?: ServiceFamily;
  /** The service's transport protocol. */
  protocol?: ServiceProtocol;
  /** The address that clients connect to. */
  address?: string;
  /** The port that clients connect to. */
  port?: number;
  /** In place of protocol, address and port: the mark of the packets that it takes. */
  fwmark?: number;
}

/** What can be set on a service. */
export interface IpvsServiceSettings {
  /** How a destination is chosen for each connection, such as `'rr'` or `'mh'`. By default `'wlc'`. */
  scheduler?: string;
  /** `'ops'` schedules each packet by itself. The meaning of the others is the scheduler's. */
  flags?: Input<typeof serviceFlags>;
  /** For how many seconds a client stays with its destination. `null` ends persistence. */
  persistence?: number | null;
  /** Which clients count as one for persistence: a mask for IPv4, and a prefix length for IPv6. */
  netmask?: string | number;
  /** What tells clients apart in place of their address, such as `'sip'`. By default none; `null` removes it. */
  persistenceEngine?: string | null;
}

/** A service to write. */
export type IpvsServiceInput = IpvsServiceKey & IpvsServiceSettings;

/** A virtual service. */
export interface IpvsService extends IpvsServiceKey, IpvsServiceSettings {
  /** The address family. */
  family: ServiceFamily;
  scheduler: string;
  flags: Output<typeof serviceFlags>;
  persistence?: number;
  netmask: string | number;
  persistenceEngine?: string;
  /** Its counters and rates. */
  stats: IpvsStats;
  /** The attributes of a newer kernel, as hex. */
  unknown?: string;
}

function writeServiceKey({ family, protocol, address, port, fwmark }: IpvsServiceKey): Input<typeof serviceTable> {
  const [missing] = Object.entries({ protocol, address, port }).find(([, value]) => value === undefined) ?? [];
  if (fwmark === undefined) {
    if (missing) throw within(missing, badInput("is required, unless the service has an 'fwmark'"));
    return writeAddress(address as string, family);
  }
  if ((protocol ?? address ?? port) === undefined) return { family: family ?? 'inet' };
  throw within('fwmark', badInput("cannot be given with 'protocol', 'address' or 'port'"));
}

function writeNetmask(netmask: unknown, inet6: boolean): number {
  if (!inet6) return encode(ipv4, (netmask ?? '255.255.255.255') as string)[LITTLE ? 'readUInt32LE' : 'readUInt32BE']();
  const length = (netmask ?? 128) as number;
  if (Number.isInteger(length) && length >= 1 && length <= 128) return length;
  throw badInteger(length, 1, 128);
}

/** A whole service, with the defaults of `ipvsadm`. The kernel reads only its key where it needs no more. */
export const service: Type<IpvsService, IpvsServiceInput> = convert(serviceTable, {
  read(wire) {
    const { family, address, flags, netmask } = wire;
    const bits = flags?.bits ?? 0;
    return defined({
      ...wire,
      address: address && readAddress(address, family),
      flags: flags && decode(serviceFlags, encode(u32, (bits & ~(F.PERSISTENT | F.HASHED)) >>> 0)),
      persistence: bits & F.PERSISTENT ? wire.persistence : undefined,
      netmask: family === 'inet6' || netmask === undefined ? netmask : decode(ipv4, encode(u32, netmask)),
    }) as IpvsService;
  },
  write(input: IpvsServiceInput) {
    checkObject(input);
    const { scheduler = 'wlc', flags = [], persistence, netmask, persistenceEngine }: IpvsServiceInput = input;
    const key = writeServiceKey(input);
    const bits = inField('flags', () => decode(u32, encode(serviceFlags, flags)));
    const persistent = persistence !== undefined && persistence !== null;
    return {
      ...input,
      ...key,
      scheduler,
      flags: { bits: (bits | (persistent ? F.PERSISTENT : 0)) >>> 0, mask: 0xffffffff },
      persistence: persistence ?? 0,
      netmask: inField('netmask', () => writeNetmask(netmask, key.family === 'inet6' || key.family === AF.INET6)),
      persistenceEngine: persistenceEngine ?? undefined,
    };
  },
});

const { MASQ: masq, LOCALNODE: local, TUNNEL: tunnel, DROUTE: route, BYPASS: bypass } = CONN;
const method = enumeration(constrain(u32, { max: CONN.FWD_MASK }), { masq, local, tunnel, route, bypass });
const tunnelType = enumeration(u8, lowered(IP_VS_CONN_F_TUNNEL_TYPE));
const tunnelFlags = flagSet(u16, lowered(IP_VS_TUNNEL_ENCAP_FLAG));

export const destinationTable = schema(
  {
    /** The address family. */
    family: attr(DEST.ADDR_FAMILY, addressFamily, ALWAYS),
    /** The real server's address. */
    address: attr(DEST.ADDR, anyAddress, ALWAYS),
    /** The real server's port. */
    port: attr(DEST.PORT, be16, { required: true }),
    /** How packets are passed to it. */
    method: attr(DEST.FWD_METHOD, method, ALWAYS),
    /** Its share of new connections. With 0 it gets none. */
    weight: attr(DEST.WEIGHT, u32, { always: true, max: 0x7fffffff }),
    /** The connections above which it gets no new ones. 0 is no limit. */
    upperThreshold: attr(DEST.U_THRESH, u32, ALWAYS),
    /** The connections below which it gets new ones again. */
    lowerThreshold: attr(DEST.L_THRESH, u32, ALWAYS),
    /** The kind of tunnel, for the tunnel method. */
    tunnelType: attr(DEST.TUN_TYPE, tunnelType),
    /** The UDP port of a GUE tunnel. */
    tunnelPort: attr(DEST.TUN_PORT, be16),
    /** The checksums of a tunnel. */
    tunnelFlags: attr(DEST.TUN_FLAGS, tunnelFlags),
    /** Its established connections. */
    activeConnections: attr(DEST.ACTIVE_CONNS, u32, SERVER),
    /** Its connections in other states. */
    inactiveConnections: attr(DEST.INACT_CONNS, u32, SERVER),
    /** The clients that are bound to it. */
    persistentConnections: attr(DEST.PERSIST_CONNS, u32, SERVER),
    /** Its counters and rates. */
    stats: attr(DEST.STATS64, stats, SERVER),
  },
  { ignore: [DEST.STATS] },
);

/** What can be set on a destination. */
export interface IpvsDestinationSettings {
  /** `'route'` (the default) is direct routing, and `'masq'` is NAT. */
  method?: Input<typeof method>;
  /** Its share of the connections, relative to the others. By default 1. With 0 it gets no new connections. */
  weight?: number;
  /** With more connections than this it gets no new ones. 0 is no limit. */
  upperThreshold?: number;
  /** It gets new connections again when it has fewer than this. */
  lowerThreshold?: number;
  /** The kind of tunnel, for the method `'tunnel'`. By default `'ipip'`; `'gue'` needs a `tunnelPort`. */
  tunnelType?: Input<typeof tunnelType>;
  /** The UDP port of a GUE tunnel. */
  tunnelPort?: number;
  /** The checksums of a tunnel. */
  tunnelFlags?: Input<typeof tunnelFlags>;
}

/** A real server's own fields, without its service. */
export type Server = Output<typeof destinationTable>;
/** A real server as it is written. */
export type ServerInput = IpvsDestinationSettings & { family?: ServiceFamily; address: string; port?: number };

/** A whole destination, with the defaults of `ipvsadm`. */
const destination: Type<Server, ServerInput> = convert(destinationTable, {
  read(wire) {
    // The kernel keeps these under any method, so they are left out only where they say nothing.
    const hasTunnel = (wire.tunnelType ?? 'ipip') !== 'ipip' || wire.tunnelPort || wire.tunnelFlags?.length;
    const tunnelled =
      wire.method === 'tunnel' || hasTunnel
        ? {}
        : { tunnelType: undefined, tunnelPort: undefined, tunnelFlags: undefined };
    return defined({ ...wire, ...tunnelled, address: wire.address && readAddress(wire.address, wire.family) });
  },
  write(input: ServerInput) {
    const { method = 'route', weight = 1, upperThreshold = 0, lowerThreshold = 0, port } = input;
    const settings = { method, weight, upperThreshold, lowerThreshold, port: port as number };
    return { ...input, ...settings, ...writeAddress(input.address, input.family) };
  },
});

const timeouts = schema({
  /** The seconds for an established TCP connection. */
  tcp: attr(IPVS_CMD_ATTR.TIMEOUT_TCP, u32, { min: 1 }),
  /** The seconds for a TCP connection after a FIN. */
  tcpFin: attr(IPVS_CMD_ATTR.TIMEOUT_TCP_FIN, u32, { min: 1 }),
  /** The seconds for a UDP flow. */
  udp: attr(IPVS_CMD_ATTR.TIMEOUT_UDP, u32, { min: 1 }),
});

/** For how many seconds idle connections are kept. */
export type IpvsTimeouts = Output<typeof timeouts>;

const version = convert(u32, {
  read: (code) => [code >> 16, (code >> 8) & 0xff, code & 0xff].join('.'),
  write: Number,
});

export const ipvs = defineFamily({
  name: 'IPVS',
  module: 'ip_vs',
  attributes: { service: attr(IPVS_CMD_ATTR.SERVICE, service), destination: attr(IPVS_CMD_ATTR.DEST, destination) },
  operations: {
    newService: { command: IPVS_CMD.NEW_SERVICE },
    setService: { command: IPVS_CMD.SET_SERVICE },
    delService: { command: IPVS_CMD.DEL_SERVICE },
    getService: { command: IPVS_CMD.GET_SERVICE, readOnly: true },
    newDestination: { command: IPVS_CMD.NEW_DEST },
    setDestination: { command: IPVS_CMD.SET_DEST },
    delDestination: { command: IPVS_CMD.DEL_DEST },
    getDestination: { command: IPVS_CMD.GET_DEST, readOnly: true },
    setConfig: { command: IPVS_CMD.SET_CONFIG, request: timeouts },
    getConfig: { command: IPVS_CMD.GET_CONFIG, reply: timeouts, readOnly: true },
    getInfo: {
      command: IPVS_CMD.GET_INFO,
      reply: {
        version: attr(IPVS_INFO_ATTR.VERSION, version, READ_ONLY),
        connectionTableSize: attr(IPVS_INFO_ATTR.CONN_TAB_SIZE, u32),
      },
      readOnly: true,
    },
    zero: { command: IPVS_CMD.ZERO },
    flush: { command: IPVS_CMD.FLUSH },
  },
});
