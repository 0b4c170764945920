// The kernel is told what it can select by. Old ones ignore most of that, so every entry is tested here as well.
import { be16, be32, type Builder, checkKeys, type Input, string, u8 } from '../codec/internal';
import { canonical, compileFilterNow, fieldCovers, fieldWithin, filterBy, type Predicate } from '../core';
import { filterBits } from './constants';
import { familyOf, type Mark, markFields } from './requests';
import {
  type ConntrackEntry,
  type ConntrackTuple,
  coveredFamily,
  family,
  message,
  protocol,
  sctp,
  status,
  tcp,
  type WireTuple,
} from './schema';

/** The fields that entries can be filtered by. */
export interface ConntrackFilter {
  /** Only entries of this address family. */
  family?: Input<typeof family>;
  /** Only entries of this transport protocol, such as `'tcp'`. */
  protocol?: Input<typeof protocol>;
  /** `src` and `dst` may be prefixes. */
  orig?: Partial<ConntrackTuple>;
  /** `src` and `dst` may be prefixes. */
  reply?: Partial<ConntrackTuple>;
  /** The whole mark, or the bits in `mask`. */
  mark?: Mark;
  /** The zone of both directions or of either. 0 selects the entries that have none. */
  zone?: number;
  /** Flags that must all be set. */
  status?: Input<typeof status>;
  /** Only entries whose TCP state has these fields. */
  tcp?: Input<typeof tcp>;
  /** Only entries whose SCTP state has these fields. */
  sctp?: Input<typeof sctp>;
  /** Only entries that this helper follows, such as `'ftp'`. */
  helper?: string;
  /** Only the entry with this id. */
  id?: number;
}

const tupleFilter = filterBy<ConntrackTuple>({
  src: fieldWithin('src'),
  dst: fieldWithin('dst'),
  sport: fieldCovers('sport', be16),
  dport: fieldCovers('dport', be16),
  type: fieldCovers('type', u8),
  code: fieldCovers('code', u8),
  id: fieldCovers('id', be16),
  zone: fieldCovers('zone', be16),
});

/** Tests that the tuple under this key has the wanted fields. */
export function tupleTest<Key extends string>(
  direction: Key,
): (wanted: unknown) => Predicate<Record<Key, ConntrackTuple>> {
  return (wanted) => {
    checkKeys(wanted, tupleFilter.keys);
    const test = compileFilterNow(tupleFilter, wanted);
    return (entry) => test(entry[direction]);
  };
}

export const entryFilter = filterBy<ConntrackEntry>({
  family: fieldCovers('family', coveredFamily),
  protocol: fieldCovers('protocol', protocol),
  orig: tupleTest('orig'),
  reply: tupleTest('reply'),
  mark(wanted: Mark) {
    const { mark, markMask = 0xffffffff } = markFields(wanted);
    // Events leave out a mark of 0.
    return (entry) => ((entry.mark ?? 0) & markMask) >>> 0 === mark;
  },
  zone(wanted: number) {
    const zone = canonical(be16, wanted);
    return (entry) => (entry.zone ?? entry.orig.zone ?? entry.reply.zone ?? 0) === zone;
  },
  status: fieldCovers('status', status),
  tcp: fieldCovers('tcp', tcp),
  sctp: fieldCovers('sctp', sctp),
  helper: fieldCovers('helper', string),
  id: fieldCovers('id', be32),
});

/** The kernel compares tuples only within one family. So a filter with a protocol and no family takes two dumps. */
export function splitByFamily(filter: ConntrackFilter): ConntrackFilter[] {
  if (filter.family !== undefined) return [filter];
  const address = filter.orig?.src ?? filter.orig?.dst ?? filter.reply?.src ?? filter.reply?.dst;
  if (address !== undefined) return [{ ...filter, family: familyOf(address) }];
  if (filter.protocol === undefined) return [filter];
  return (['inet', 'inet6'] as const).map((one) => ({ ...filter, family: one }));
}

/** The part of a tuple's filter that the kernel can apply, and its `CTA_FILTER` bits. */
function forKernel(filter: ConntrackFilter, wanted: Partial<ConntrackTuple> = {}): [WireTuple | undefined, number] {
  const ip = canonical(family, filter.family ?? 0);
  if (typeof ip === 'number') return [undefined, 0];
  const tuple: WireTuple = { protocol: filter.protocol };
  // It knows no prefixes, and some kernels compare IPv6 addresses the wrong way round.
  for (const key of ['src', 'dst'] as const)
    if (ip === 'inet' && !/[/:]/.test(wanted[key] ?? '')) tuple[key] = wanted[key];
  const transport = canonical(protocol, filter.protocol ?? 0);
  if (transport === 'tcp' || transport === 'udp') Object.assign(tuple, { sport: wanted.sport, dport: wanted.dport });
  let bits = 0;
  for (const [key, bit] of Object.entries(filterBits)) if (tuple[key as keyof WireTuple] !== undefined) bits |= bit;
  return [bits === 0 ? undefined : tuple, bits];
}

/** Writes the dump request for a filter that has been checked. */
export function writeDump(out: Builder, filter: ConntrackFilter): void {
  const [orig, origBits] = forKernel(filter, filter.orig);
  const [reply, replyBits] = forKernel(filter, filter.reply);
  message.write(out, {
    family: filter.family,
    ...(filter.mark !== undefined && markFields(filter.mark)),
    // A kernel without zones refuses even zone 0.
    zone: filter.zone || undefined,
    orig,
    reply,
    filter: orig || reply ? { orig: origBits, reply: replyBits } : undefined,
  });
}
