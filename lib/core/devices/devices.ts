// Device names and indexes. Every family takes and gives devices, so this much of rtnetlink lives in the core.
import {
  attr,
  badInteger,
  type Builder,
  encodeText,
  type Endian,
  hidden,
  integer,
  invalid,
  isLittle,
  outOfRange,
  type Output,
  s32,
  schema,
  sizedString,
  struct,
  type Type,
  u32,
} from '../../codec/internal';
import { NETLINK } from '../../socket';
import type { Call, Resolver } from '../call/call';
import type { ClientContext } from '../call/context';
import { hasCode, NetlinkError } from '../call/errors';
import { runUnordered } from '../call/run';
import type { Operation } from '../send/operation';
import { onlyReply, request } from '../send/request';
import { IFLA, RTEXT_FILTER, RTM } from './constants';

/** A network device: its name, one of its alternative names, or its index. */
export type Device = string | number;

const MAX_NAME = 15;
const MAX_ALTNAME = 127;

/** A device's name. */
export const deviceName = sizedString(1, MAX_NAME);
/** One of a device's alternative names. */
export const deviceAltname = sizedString(1, MAX_ALTNAME);

const nameBytes = Buffer.alloc(3 * MAX_ALTNAME);

/** Checks a name or index. Gives the size of a name in bytes, and 0 for an index. */
function measure(value: Device): number {
  if (typeof value === 'number') {
    if (Number.isInteger(value) && value > 0 && value <= 0x7fffffff) return 0;
    throw badInteger(value, 1, 0x7fffffff);
  }
  if (typeof value !== 'string') throw invalid('a device name or index', value);
  const size = value.length > MAX_ALTNAME ? value.length : encodeText(value, nameBytes, 0);
  if (size <= 0) throw invalid('a device name or index', value);
  if (size > MAX_ALTNAME) throw outOfRange(`a device name of at most ${MAX_ALTNAME} bytes`, value);
  return size;
}

/** The fields of a link message that identify a device. Either kind of name finds either, but they differ in limit. */
export function identify(device: Device): { index: number } | { name: string } | { altname: string } {
  const size = measure(device);
  if (typeof device === 'number') return { index: device };
  return size > MAX_NAME ? { altname: device } : { name: device };
}

const identity = schema(
  {
    name: attr(IFLA.IFNAME, deviceName, { always: true }),
    altname: attr(IFLA.ALT_IFNAME, deviceAltname),
    mask: attr(IFLA.EXT_MASK, u32),
  },
  { header: struct({ type: hidden(u32), index: s32, flags: hidden(u32), change: hidden(u32) }), unknown: 'drop' },
);

const lookup: Operation<Device, Output<typeof identity>> = {
  name: 'link.get',
  protocol: NETLINK.ROUTE,
  type: RTM.GETLINK,
  request: { write: (out, device) => identity.write(out, { ...identify(device), mask: RTEXT_FILTER.SKIP_STATS }) },
  reply: identity,
  ends: 'reply',
  readOnly: true,
  subject: String,
};

/** The index and name of a device. Rejects with `ENODEV`, as the error of the call. */
export async function findDevice(call: Call, device: Device): Promise<{ index: number; name: string }> {
  try {
    return onlyReply(lookup, await request(call, lookup, device));
  } catch (error) {
    if (!hasCode(error, 'ENODEV')) throw error;
    throw new NetlinkError({ operation: call.name, errno: error.errno, text: `no device '${device}'` });
  }
}

const indexes: Resolver<string> = { resolve: async (call, name) => (await findDevice(call, name)).index };

/** The index of a device, looked up at most once in a call. */
export function deviceIndex(call: Call, device: Device): Promise<number> {
  return measure(device) === 0 ? Promise.resolve(device as number) : call.lookUp(indexes, device as string);
}

/** A device in 32 bits of this byte order: written from a name or an index, read as the index. */
export function deviceIn(endian: Endian): Type<number, Device> {
  const index = integer('u32', endian);
  const little = isLittle(endian);
  return {
    ...index,
    write(out: Builder, value) {
      // Zero is the kernel's word for no device, and is listed as such.
      if (value === 0 || measure(value) === 0) index.write(out, value as number);
      else out.refer(indexes, value, little);
    },
  };
}

/** A device: written from a name or an index, read as the index. */
export const device = deviceIn('native');

const PACKET_DEVICES = new Set(['inDev', 'outDev', 'physInDev', 'physOutDev']);

/** Whether the field holds a device of this namespace. */
export function holdsDevice(holder: object, key: string): boolean {
  if (PACKET_DEVICES.has(key)) return true;
  return key === 'dev' || key === 'master' || (key === 'link' && 'operstate' in holder && !('linkNetnsid' in holder));
}

/** Whether the field holds a link's settings whose devices are those of another namespace. */
export function holdsForeignDevices(holder: object, key: string): boolean {
  return key === 'data' && 'linkNetnsid' in holder;
}

type NamesByIndex = Map<number, Promise<string | undefined>>;

function* holders(value: unknown): Generator<[Record<string, unknown>, string]> {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return;
  for (const [key, item] of Object.entries(value)) {
    if (holdsForeignDevices(value, key)) continue;
    if (typeof item === 'object') yield* holders(item);
    else if (typeof item === 'number' && item > 0 && holdsDevice(value, key))
      yield [value as Record<string, unknown>, key];
  }
}

/** Adds `devName` beside each `dev` at any depth, and `masterName` and `linkName` likewise, for the devices that still exist. */
export async function addDeviceNames(call: Call, value: unknown, names: NamesByIndex = new Map()): Promise<void> {
  const found = [...holders(value)];
  const wanted = new Set(found.map(([holder, key]) => holder[key] as number));
  const known = new Map<number, string | undefined>();
  const nameOf = (index: number): Promise<string | undefined> =>
    findDevice(call, index).then(
      ({ name }) => name,
      (error) => (hasCode(error, 'ENODEV') ? undefined : Promise.reject(error)),
    );
  for (const index of wanted) if (!names.has(index)) names.set(index, nameOf(index));
  await Promise.all([...wanted].map(async (index) => known.set(index, await names.get(index))));
  for (const [holder, key] of found) {
    const name = known.get(holder[key] as number);
    if (name !== undefined) holder[`${key}Name`] = name;
  }
}

/** Names the devices of one value at a time. Without `names` to remember them in, it asks the kernel each time. */
export function deviceNamer(
  client: ClientContext,
  operation: string,
  names?: NamesByIndex,
): (value: unknown) => Promise<void> {
  return (value) => runUnordered(client, operation, undefined, (call) => addDeviceNames(call, value, names));
}
