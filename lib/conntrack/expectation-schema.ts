// linux/netfilter/nfnetlink_conntrack.h: the CTA_EXPECT_* attributes.
import {
  attr,
  badInput,
  be16,
  be32,
  type Builder,
  checkKeys,
  convert,
  enumeration,
  flagSet,
  inField,
  type Input,
  lowered,
  type Output,
  schema,
  string,
  type Type,
  within,
} from '../codec/internal';
import { canonical, requireFields } from '../core';
import { CTA_EXPECT, CTA_EXPECT_NAT, NF_CT_EXPECT, NFNL_SUBSYS } from './constants';
import { familyOf, wholeTuple } from './requests';
import { type ConntrackTuple, header, protocol, tuple, tupleProtocol, type WireTuple } from './schema';

/** The netlink type of an `IPCTNL_MSG_EXP_*`. */
export const expectationType = (message: number): number => (NFNL_SUBSYS.CTNETLINK_EXP << 8) | message;

/** A tuple of which the kernel keeps only the source. */
const sourceOnly = convert(tuple, {
  read: ({
    src,
    sport,
  }): {
    /** The source address. */
    src: string;
    /** The source port. */
    sport?: number;
  } => (sport === undefined ? { src } : { src, sport }),
  write: (whole: WireTuple) => whole,
});

const nat = schema({
  /** The direction of the master connection in which the expected one was announced. */
  dir: attr(CTA_EXPECT_NAT.DIR, enumeration(be32, { orig: 0, reply: 1 }), { always: true }),
  /** The address and port to which the expected connection is translated. */
  to: attr(CTA_EXPECT_NAT.TUPLE, sourceOnly, { always: true }),
});

export const expectation = schema(
  {
    /** The transport protocol of the expected connection, such as `'tcp'`. */
    protocol: attr(CTA_EXPECT.TUPLE, tupleProtocol, { readOnly: true, always: true }),
    /** The addresses and ports of the expected connection's first packet. */
    tuple: attr(CTA_EXPECT.TUPLE, tuple, { always: true }),
    /** The bits of the source address and port that must match. Those of the destination all must. */
    mask: attr(CTA_EXPECT.MASK, sourceOnly, { always: true }),
    /** The transport protocol of the connection that expects it. */
    masterProtocol: attr(CTA_EXPECT.MASTER, tupleProtocol, { readOnly: true, always: true }),
    /** The original direction of the connection that expects it, which must have a helper. */
    master: attr(CTA_EXPECT.MASTER, tuple, { always: true }),
    /** Seconds until it expires. */
    timeout: attr(CTA_EXPECT.TIMEOUT, be32, { always: true, max: 2_000_000 }),
    /** Tells it from an earlier or later expectation with the same tuple. */
    id: attr(CTA_EXPECT.ID, be32, { always: true }),
    /** The helper of the master connection, such as `'ftp'`. */
    helper: attr(CTA_EXPECT.HELP_NAME, string, { readOnly: true }),
    /** `'permanent'` if it outlasts its first connection, and `'inactive'` if it matches none yet. */
    flags: attr(CTA_EXPECT.FLAGS, flagSet(be32, lowered(NF_CT_EXPECT)), { always: true }),
    /** Which of its helper's limits it counts against. */
    class: attr(CTA_EXPECT.CLASS, be32, { always: true }),
    /** How the expected connection is translated. */
    nat: attr(CTA_EXPECT.NAT, nat),
    /** The kernel's name for what it does to the expected connection, such as `'nat-follow-master'`. */
    fn: attr(CTA_EXPECT.FN, string),
    zone: attr(CTA_EXPECT.ZONE, be16, { writeOnly: true }),
  },
  { header, unknown: 'report' },
);

/** A connection that a helper expects, such as the data connection of an FTP session. */
export type Expectation = Output<typeof expectation>;

/** What identifies an expectation. */
export interface ExpectationKey {
  /** The transport protocol of the expected connection, such as `'tcp'`. */
  protocol: Expectation['protocol'];
  /** The expected connection's first packet. Without `src` or `sport`, any source address or port is expected. */
  tuple: Partial<ConntrackTuple> & {
    /** The destination address. */
    dst: string;
  };
  /** The zone of the master connection. By default 0. The kernel does not list it. */
  zone?: number;
  /** With it, a later expectation that has the same tuple is not taken for this one. */
  id?: number;
}

/** An expectation to add. */
export type ExpectationInput = ExpectationKey &
  Partial<Pick<Expectation, 'family' | 'helper' | 'flags' | 'class' | 'nat' | 'fn'>> & {
    /** The original direction of the connection that expects it, which must have a helper. */
    master: ConntrackTuple;
    /** The transport protocol of that connection. By default `protocol`. */
    masterProtocol?: Expectation['protocol'];
    /** The bits of the source that must match. By default all of each field that `tuple` has. */
    mask?: Partial<Expectation['mask']>;
    /** Seconds until it expires, up to 2,000,000. By default as many as the helper gives its own. */
    timeout?: number;
  };

type Message = Input<typeof expectation>;

const ANY = { inet: '0.0.0.0', inet6: '::' };
const ALL = { inet: '255.255.255.255', inet6: 'ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff' };

const protocolIn = (key: string, given: Expectation['protocol']): Expectation['protocol'] =>
  inField(key, () => canonical(protocol as Type<Expectation['protocol']>, given));

/** The fields that identify an expectation. Without a tuple, the kernel would take a delete to mean them all. */
export function identify(key: ExpectationKey): Message & { family: 'inet' | 'inet6'; tuple: WireTuple } {
  requireFields(key, 'protocol', 'tuple');
  checkKeys(key, expectation.plan.keys);
  const transport = protocolIn('protocol', key.protocol);
  return inField('tuple', () => {
    requireFields(key.tuple, 'dst');
    const family = familyOf(key.tuple.dst);
    const { src = ANY[family], sport = key.tuple.dport === undefined ? undefined : 0 } = key.tuple;
    return { family, tuple: wholeTuple({ ...key.tuple, src, sport }, transport), zone: key.zone };
  });
}

/** The master connection's tuple, with its protocol. */
export function masterOf(input: ExpectationInput): WireTuple {
  requireFields(input, 'master');
  const transport = protocolIn('masterProtocol', input.masterProtocol ?? input.protocol);
  return inField('master', () => wholeTuple(input.master, transport));
}

/** A whole tuple for the source in `given`, as the kernel insists on one. */
function withSource(usual: WireTuple, given: Partial<Expectation['mask']>): WireTuple {
  checkKeys(given, ['src', 'sport']);
  return { ...usual, src: given.src ?? usual.src, sport: given.sport ?? usual.sport };
}

/** Writes the request that adds an expectation, or that changes its timeout. */
export function writeExpectation(out: Builder, input: ExpectationInput): void {
  const identity = identify(input);
  const { family, tuple: expected } = identity;
  if ((input.family ?? family) !== family) throw within('family', badInput("is not that of 'tuple'"));
  const master = masterOf(input);
  const usualMask = {
    ...expected,
    src: input.tuple.src === undefined ? ANY[family] : ALL[family],
    // A port of zero is how a listing shows that any is expected.
    sport: expected.sport === undefined ? undefined : expected.sport && 0xffff,
    id: expected.id === undefined ? undefined : 0xffff,
  };
  const mask = inField('mask', () => withSource(usualMask, input.mask ?? {}));
  const translation = inField('nat', () => {
    if (input.nat === undefined) return undefined;
    requireFields(input.nat, 'dir', 'to');
    return { ...input.nat, to: inField('to', () => withSource(master, input.nat?.to ?? {})) };
  });
  expectation.write(out, { ...input, ...identity, master, mask, nat: translation, id: undefined });
}
