// Some or all of a set's elements as a set of their own, read with or without resetting their counts.
import { type Call, hasCode, NetlinkError } from '../core';
import { ERRNO } from '../socket';
import { elementsOf } from './compile/element-writer';
import type { KeyRange, SetEntry } from './compile/elements';
import { NFT_MSG } from './constants';
import { setFor } from './decompile/objects';
import { entryFor } from './has-element';
import type { NftName } from './model/objects';
import { resetting } from './read';
import { DeviceNames, readElements, readSet, subjectOf } from './requests';
import { isInterval, isPaired, readSetType, type SetType } from './set-type';
import { findElement, findRanges } from './stored-elements';
import * as M from './wire/messages';

type PickedSet = ReturnType<typeof setFor>;

/** The element that holds every key of an entry, and for a range the element that ends it. */
async function holderOf(call: Call, name: NftName, type: SetType, entry: SetEntry): Promise<M.WireElement[]> {
  const start = await findElement(call, name, type, entry.low);
  const last = entry.ranged ? await findElement(call, name, type, entry.high) : start;
  if (start === undefined || start.key !== last?.key) {
    throw new NetlinkError({ operation: call.name, subject: subjectOf(name), errno: -ERRNO.ENOENT });
  }
  if (!isPaired(type) || entry.low === undefined) return [start];
  const ranges = await findRanges(call, name, type, [(entry as KeyRange).low]);
  const ends = ranges.flatMap((range) => elementsOf(range, type).slice(1));
  return [start, ...ends.map(({ key, flags }) => ({ key: key?.value, flags }))];
}

/** The set with these elements. Those of each group are converted together, and the groups keep their order. */
async function setWith(call: Call, wire: M.WireSet, groups: M.WireElement[][]): Promise<PickedSet> {
  const devices = new DeviceNames(call);
  const parts = await devices.map(groups, (elements) => setFor({ wire, elements }, devices, true));
  const [[kind, set]] = Object.entries(setFor({ wire }, devices, true));
  const elem = parts.flatMap((part) => Object.values(part)[0].elem ?? []);
  return { [kind]: elem.length > 0 ? { ...set, elem } : set } as PickedSet;
}

async function resetAll(call: Call, { family, table, name }: NftName): Promise<M.WireElement[]> {
  const messages = await resetting(call, NFT_MSG.GETSETELEM_RESET, M.elementsMessage, { family, table, set: name });
  return messages.flatMap(({ elem = [] }) => elem);
}

async function pick(
  call: Call,
  name: NftName,
  keys: readonly unknown[] | undefined,
  reset: boolean,
): Promise<PickedSet> {
  const wire = await readSet(call, name);
  if (keys === undefined) return setWith(call, wire, [await (reset ? resetAll : readElements)(call, name)]);
  const type = readSetType(wire);
  const entries = await Promise.all(keys.map((key) => entryFor(call, type, key)));
  // All are found first, so that a missing one leaves every count as it is.
  const groups = await Promise.all(entries.map((entry) => holderOf(call, name, type, entry)));
  for (const [i, { low }] of reset ? entries.entries() : []) {
    groups[i][0] = (await findElement(call, name, type, low, NFT_MSG.GETSETELEM_RESET)) ?? groups[i][0];
  }
  // nft sorts single keys, and gives ranges in the order in which they were asked for.
  return setWith(call, { ...wire, count: undefined }, isInterval(type) ? groups : [groups.flat()]);
}

/** The set with the elements that hold `keys`, or with all of its elements. */
export function pickElements(call: Call, name: NftName, keys?: readonly unknown[]): Promise<PickedSet> {
  return pick(call, name, keys, false);
}

/** Like `pickElements`, and the kernel clears the counters and quotas of each element as it reads it. */
export async function resetElements(call: Call, name: NftName, keys?: readonly unknown[]): Promise<PickedSet> {
  try {
    return await pick(call, name, keys, true);
  } catch (error) {
    if (!hasCode(error, 'EINVAL')) throw error;
    const text = 'this kernel cannot reset elements: that takes Linux 6.5';
    throw new NetlinkError({ operation: call.name, subject: subjectOf(name), errno: -ERRNO.EOPNOTSUPP, text });
  }
}
