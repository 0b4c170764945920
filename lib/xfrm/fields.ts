// linux/xfrm.h: the fields that states and policies share.
import {
  badInput,
  binary,
  convert,
  counter64,
  defined,
  derive,
  enumeration,
  formatIp,
  inField,
  inline,
  number64,
  outOfRange,
  struct,
  type Type,
  u16,
  u32,
  u64,
  u8,
  withBuilder,
  within,
  writeIp,
} from '../codec/internal';
import { canonical, type Matcher } from '../core';
import { AF } from '../socket';
import { IPPROTO, XFRM_MODE, XFRMA } from './constants';
import type { XfrmLifetime, XfrmScope, XfrmUsage } from './types';

export type XfrmFamily = 'inet' | 'inet6' | number;

export const ALL_BITS = 0xffffffff;

export const family = enumeration(u16, { inet: AF.INET, inet6: AF.INET6 });

export const protocol = enumeration(u8, {
  esp: IPPROTO.ESP,
  ah: IPPROTO.AH,
  comp: IPPROTO.COMP,
  route2: IPPROTO.ROUTING,
  hao: IPPROTO.DSTOPTS,
});

export const mode = enumeration(u8, {
  transport: XFRM_MODE.TRANSPORT,
  tunnel: XFRM_MODE.TUNNEL,
  ro: XFRM_MODE.ROUTEOPTIMIZATION,
  in_trigger: XFRM_MODE.IN_TRIGGER,
  beet: XFRM_MODE.BEET,
});

/** A member that follows a struct with 64-bit members, and so that struct's padding. */
export const afterPadding = <Out, In>(type: Type<Out, In>): Type<Out, In> => derive(type, { align: u64.align });

const ADDRESS_SIZE = 16;

/** `xfrm_address_t`. It is written from text but read as bytes, because another member has its family. */
export const address: Type<Buffer, string> = {
  size: ADDRESS_SIZE,
  align: 4,
  read: (source, offset, length) =>
    Buffer.concat([binary.read(source, offset, Math.min(length, ADDRESS_SIZE))], ADDRESS_SIZE),
  write: (out, text) => out.pad(ADDRESS_SIZE - writeIp(out, text)),
};

export const addressText = (bytes: Buffer, of: XfrmFamily): string =>
  formatIp(bytes, 0, of === 'inet' ? 4 : ADDRESS_SIZE);

/** The address, or nothing if it is all zeros. */
export const addressIfSet = (bytes: Buffer, of: XfrmFamily): string | undefined =>
  bytes.some(Boolean) ? addressText(bytes, of) : undefined;

/** The one family of these addresses and of the field `family`, if any of them is given. */
export function commonFamily(
  given: XfrmFamily | undefined,
  addresses: Record<string, unknown>,
): XfrmFamily | undefined {
  let common = given === undefined ? undefined : inField('family', () => canonical(family, given));
  let origin = 'family';
  for (const [key, text] of Object.entries(addresses)) {
    if (text === undefined) continue;
    const own = inField(key, () => withBuilder((out) => writeIp(out, text))) === 4 ? 'inet' : 'inet6';
    if (common !== undefined && own !== common) throw within(key, badInput(`is ${own}, but ${origin} is ${common}`));
    if (common === undefined) [common, origin] = [own, key];
  }
  return common;
}

export const marks = inline(XFRMA.MARK, struct({ mark: u32, markMask: u32 }));

/** Whether the object came from a listing, whose values the kernel is known to take. */
export const isListed = (input: object): boolean => 'stats' in input;

/** The mark with its default mask. A bit outside the mask is refused, since it would match no packet. */
export function marksOf(input: XfrmScope): Pick<XfrmScope, 'mark' | 'markMask'> {
  const { mark, markMask = mark === undefined ? undefined : ALL_BITS } = input;
  if (typeof mark === 'number' && typeof markMask === 'number' && (mark & ~markMask) !== 0 && !isListed(input)) {
    throw within('mark', outOfRange(`no bit outside markMask 0x${markMask.toString(16)}`, mark));
  }
  return { mark, markMask };
}

function scopeMatcher(key: keyof XfrmScope): Matcher<XfrmScope> {
  return (wanted: number) => {
    canonical(u32, wanted);
    return (object) => (object[key] ?? 0) === wanted;
  };
}

/** The filters for the fields that the kernel leaves out when they are zero. */
export const scopeMatchers = {
  mark: scopeMatcher('mark'),
  markMask: scopeMatcher('markMask'),
  ifId: scopeMatcher('ifId'),
};

/** `XFRM_INF`, as `number64` reads and writes it. */
const INFINITE = 2 ** 64;

/** A limit for which the kernel has the value `none` when there is no limit. */
const limit = (none: number): Type<number | undefined, number> =>
  convert(number64(), {
    read: (value) => (value === none ? undefined : value),
    write: (value: number) => (value === Infinity ? none : value),
  });

const [amount, seconds] = [limit(INFINITE), limit(0)];
const limits = struct({
  softBytes: amount,
  hardBytes: amount,
  softPackets: amount,
  hardPackets: amount,
  softSeconds: seconds,
  hardSeconds: seconds,
  softUseSeconds: seconds,
  hardUseSeconds: seconds,
});
const UNLIMITED = { softBytes: Infinity, hardBytes: Infinity, softPackets: Infinity, hardPackets: Infinity };

/** `xfrm_lifetime_cfg`. It must always be written: left at zero, it would expire with the first packet. */
export const lifetime: Type<XfrmLifetime | undefined, XfrmLifetime> = {
  size: limits.size,
  align: limits.align,
  read(...where) {
    const set = defined(limits.read(...where));
    return Object.keys(set).length > 0 ? set : undefined;
  },
  write: (out, value) => limits.writeWith(out, value, UNLIMITED),
};

/** Seconds since 1970, read as milliseconds. */
export const time = convert(number64(), { read: (value) => value * 1000, write: (value: number) => value / 1000 });

/** `xfrm_lifetime_cur` */
export const usage = convert(struct({ bytes: counter64(), packets: counter64(), added: time, used: time }), {
  read: ({ used, ...rest }): XfrmUsage => (used === 0 ? rest : { ...rest, used }),
  write: (value: XfrmUsage) => value,
});
