// What a listed link needs besides being created: settings that wait for other links, and devices that are always there.
import { setTimeout as sleep } from 'node:timers/promises';
import { checked, type Fields } from '../../codec/internal';
import { type Call, hasCode, maybeApplied, NetlinkError, request } from '../../core';
import { ERRNO } from '../../socket';
import { LinkSet } from './arrange';
import { inspect, type Inspected } from './editor';
import { check, isEmpty, isListed, select, snapshot, without } from './input';
import { linkKinds } from './kinds';
import { del } from './operations';
import { applyChanges } from './set';
import { GROUPS, kindOf, nestOf } from './settings';

/** Requests that finish a link. */
export type LinkStep = (call: Call) => Promise<void>;

/** The kernel acts on a change of carrier up to a second late. Times are in milliseconds. */
const CARRIER_WAIT = 2000;
const POLL_INTERVAL = 20;
const MAX_MTU = 0xffff;

const isRunning = ({ up, operstate }: Fields): boolean =>
  up === true && (operstate === 'up' || operstate === 'unknown');

/** Waits until a link that has carrier is ready, for a limited time. Gives it as it is then. */
async function whenReady(call: Call, index: number, isReady: (link: Fields) => boolean, wait = 0): Promise<Inspected> {
  for (let waited = 0; ; waited += POLL_INTERVAL) {
    const link = await inspect(call, index);
    if (isReady(link) || !link.up || !link.carrier || waited >= CARRIER_WAIT + wait) return link;
    await sleep(POLL_INTERVAL);
  }
}

/** The step that gives a bridge's port a state that was set by hand. */
function portStateSteps(link: Fields, set: LinkSet): LinkStep[] {
  const { state } = nestOf(link, 'port');
  if (link.portKind !== 'bridge' || !link.master || !isRunning(link)) return [];
  // A port forwards by itself, and is also disabled while its bridge is down.
  if (state === undefined || state === 'forwarding' || (state === 'disabled' && !set.find(link.master)?.up)) return [];
  const restore: LinkStep = async (call) => {
    if (nestOf(await inspect(call, link.master as number), 'data').stpState) return;
    const present = await whenReady(call, link.index as number, isRunning);
    if (isRunning(present)) await applyChanges(call, present.index, { port: { state } });
  };
  return [restore];
}

/** The step that makes a bond use the port that it used. */
function activePortSteps(link: Fields, set: LinkSet): LinkStep[] {
  const { activeSlave, miimon = 0, updelay = 0 } = nestOf(link, 'data') as Record<string, number | undefined>;
  if (link.kind !== 'bond' || activeSlave === undefined || set.find(activeSlave)?.master !== link.index) return [];
  if (set.portsOf(link).length < 2) return [];
  const isUsable = (port: Fields): boolean => nestOf(port, 'port').miiStatus === 'up';
  const restore: LinkStep = async (call) => {
    // A bond that is down does not watch its ports.
    const port = await whenReady(call, activeSlave, (one) => !link.up || isUsable(one), miimon + updelay);
    if (isUsable(port) && port.carrier) await applyChanges(call, link.index as number, { data: { activeSlave } });
  };
  return [restore];
}

/**
 * The step that gives a bond's port an address that joining does not give it. It may have been set later, and with
 * `failOverMac: 'follow'` the bond moves addresses among its ports and draws one at random where two are equal.
 */
function portAddressSteps(link: Fields, set: LinkSet): LinkStep[] {
  const { portKind, master, index, address } = link as Inspected;
  const bond = portKind === 'bond' ? set.find(master) : undefined;
  if (bond === undefined || address === undefined) return [];
  const isUsual = address === bond.address || address === nestOf(link, 'port').permHwaddr;
  if (isUsual && nestOf(bond, 'data').failOverMac !== 'follow') return [];
  const restore: LinkStep = async (call) => {
    if ((await inspect(call, index)).address !== address) await applyChanges(call, index, { address });
  };
  return [restore];
}

/** A bond or a team brings a port up as it joins. */
function portDownSteps({ portKind, master, index, up }: Fields): LinkStep[] {
  const wasRaised = (portKind === 'bond' || portKind === 'team') && Boolean(master) && up === false;
  return wasRaised ? [(call) => applyChanges(call, index as number, { up })] : [];
}

/** A bridge takes the least MTU of its ports until its own is changed once. A new link's MTU does not count as that. */
function ownMtuSteps(link: Fields, set: LinkSet): LinkStep[] {
  const { kind, index, mtu } = link as Inspected;
  const ports = kind === 'bridge' ? set.portsOf(link) : [];
  if (ports.length === 0 || mtu === undefined || mtu === Math.min(...ports.map((port) => port.mtu as number)))
    return [];
  const other = mtu < MAX_MTU ? mtu + 1 : mtu - 1;
  return [other, mtu].map((value) => (call) => applyChanges(call, index, { mtu: value }));
}

/** A listed link, divided by when each part can be written. */
export interface RestorationPlan {
  /** What it is added with. */
  readonly fields: Fields;
  /** The steps that follow at once. */
  readonly next: readonly LinkStep[];
  /** The steps that wait until all the links are there. */
  readonly last: readonly LinkStep[];
}

/** Divides a link of the set. One that was not listed with its index is added as it is. */
export function planRestoration(link: Fields, set: LinkSet): RestorationPlan {
  if (!isListed(link) || typeof link.index !== 'number' || link.netns !== undefined) {
    return { fields: link, next: [], last: [] };
  }
  const fields = set.isTakenByMaster(link) ? without(link, ['master', 'portKind']) : { ...link };
  const references: Fields = {};
  for (const group of GROUPS) {
    const keys = kindOf(link, group)?.namesPorts ?? [];
    const waiting = select(nestOf(link, group), (key, index) => keys.includes(key) && set.find(index));
    if (isEmpty(waiting)) continue;
    references[group] = waiting;
    fields[group] = without(nestOf(link, group), Object.keys(waiting));
  }
  const refer: LinkStep[] = isEmpty(references) ? [] : [(call) => applyChanges(call, link.index as number, references)];
  const last = [
    ...refer,
    ...activePortSteps(link, set),
    ...portDownSteps(link),
    ...portAddressSteps(link, set),
    ...portStateSteps(link, set),
  ];
  return { fields, next: ownMtuSteps(link, set), last };
}

/** The steps that give a link which is added alone, and its `peer`, the states that they were listed with. */
export function stateSteps(link: Fields): LinkStep[] {
  if (!isListed(link) || typeof link.index !== 'number' || link.netns !== undefined) return [];
  const ends = link.peer === undefined ? [link] : [link, link.peer as Fields];
  return ends.flatMap((end) => planRestoration(end, new LinkSet([])).last);
}

/** Takes the steps for a link that has just been made, and removes it if one fails. */
export async function finishOrRemove(call: Call, index: number, steps: readonly LinkStep[]): Promise<void> {
  try {
    for (const step of steps) await step(call);
  } catch (error) {
    await request(call, { ...del, name: call.name }, index).catch(() => maybeApplied(error as Error));
    throw error;
  }
}

/** Whether a listed link is one that cannot be deleted: the loopback, hardware, or a tunnel module's fallback device. */
export function isPermanent(link: Fields): boolean {
  if (!isListed(link) || typeof link.name !== 'string' || link.netns !== undefined) return false;
  return link.kind === undefined || link.kind === 'can' || linkKinds.get(link.kind)?.fallback === link.name;
}

/** Gives a permanent device its listed settings. `create` tries to make a fallback device, which loads its module. */
export async function restorePermanent(call: Call, link: Fields, create: LinkStep): Promise<void> {
  const fields = checked(call.name, () => snapshot(link));
  checked(call.name, () => check({ ...fields, port: undefined }));
  const name = fields.name as string;
  const isFallback = linkKinds.get(fields.kind)?.fallback === name;
  let present: Inspected;
  try {
    present = await inspect(call, name);
  } catch (error) {
    if (!isFallback || !hasCode(error, 'ENODEV')) throw error;
    try {
      return await create(call);
    } catch (refusal) {
      present = await inspect(call, name).catch(() => Promise.reject(refusal));
    }
  }
  // The kernel numbers fallback devices as their modules are loaded, and draws their `permAddress` at random.
  const isSame = isFallback || (present.index === fields.index && present.permAddress === fields.permAddress);
  if (!isSame || present.kind !== fields.kind) {
    const text = 'another device has this name';
    throw new NetlinkError({ operation: call.name, subject: name, errno: -ERRNO.EEXIST, text });
  }
  // A fallback device has no settings for IPv4 and IPv6 until it is set up or given an MTU.
  const lacking = ['inet', 'inet6'].filter((key) => fields[key] !== undefined && present[key] === undefined);
  if (lacking.length > 0) await applyChanges(call, present.index, without(fields, ['index', ...lacking]));
  await applyChanges(call, present.index, without(fields, ['index']));
}
