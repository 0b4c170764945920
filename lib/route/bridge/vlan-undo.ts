// The kernel adds a VLAN, or changes its flags, before it looks at the options, and keeps that if it refuses one.
import { isDeepStrictEqual } from 'node:util';
import { bulk, type Call, type Verb } from '../../core';
import { RTM } from '../constants';
import { MDB_RTR_TYPE } from './constants';
import type { BridgeVlan, BridgeVlanInput } from './vlan-schema';

/** What each option is while it is not listed. */
const UNLISTED = {
  state: 'forwarding',
  tunnelId: null,
  mcastRouter: MDB_RTR_TYPE.TEMP_QUERY,
  mcastMaxGroups: 0,
  neighSuppress: false,
  neighForwardGrat: false,
} as const;

const OPTIONS = Object.keys(UNLISTED) as (keyof typeof UNLISTED)[];

export function hasOptions(input: BridgeVlanInput): boolean {
  return OPTIONS.some((key) => input[key] !== undefined);
}

/** The write that turns a VLAN back into `old`. It names only the options that differ, as the others may be refused. */
function reversal(old: BridgeVlan, present: BridgeVlan): BridgeVlanInput {
  const { dev, vid, pvid, untagged } = old;
  const changed = OPTIONS.filter((key) => old[key] !== present[key]);
  return { dev, vid, pvid, untagged, ...Object.fromEntries(changed.map((key) => [key, old[key] ?? UNLISTED[key]])) };
}

/** Makes the VLANs of a device, which are `present`, what they were `before`. `write` overwrites one. */
export async function restoreVlans(
  call: Call,
  write: Verb<BridgeVlanInput>,
  before: readonly BridgeVlan[],
  present: readonly BridgeVlan[],
): Promise<void> {
  const old = new Map(before.map((vlan) => [vlan.vid, vlan]));
  const added = present.filter(({ vid }) => !old.has(vid)).map(({ dev, vid }) => ({ dev, vid }));
  const changed = present.flatMap((vlan) => {
    const was = old.get(vlan.vid);
    return was === undefined || isDeepStrictEqual(was, vlan) ? [] : [reversal(was, vlan)];
  });
  // A tunnel id can be given back only once the VLAN that took it has let go of it.
  const unmapped = changed.filter(({ tunnelId }) => tunnelId !== undefined).map((one) => ({ ...one, tunnelId: null }));
  await bulk(call, { ...write, name: call.name, type: RTM.DELVLAN }, added);
  await bulk(call, { ...write, name: call.name }, [...unmapped, ...changed]);
}
