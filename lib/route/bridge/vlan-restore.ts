// Adds listed VLANs to devices that have the bridge's default VLAN already.
import { type Call, hasCode, list, type Verb } from '../../core';
import type { Plan, Step } from '../restore';
import { type Bridge, bridgeOf } from './links';
import { type BridgeVlan, type BridgeVlanInput, vlanDump } from './vlan-schema';
import { hasOptions } from './vlan-undo';

/** Whether the input has the form of a listed VLAN: an index, one id, and both flags. */
export function isListed(input: BridgeVlanInput): boolean {
  const { dev, vidEnd, pvid, untagged } = input ?? {};
  return (
    Number.isInteger(dev) && (dev as number) > 0 && vidEnd === undefined && pvid !== undefined && untagged !== undefined
  );
}

/** A limit of zero is listed wherever a VLAN snoops, but the kernel refuses it until the VLAN does. */
function withoutIdleLimit(vlan: BridgeVlanInput): BridgeVlanInput {
  return vlan.mcastMaxGroups === 0 ? { ...vlan, mcastMaxGroups: undefined } : vlan;
}

/** Whether a VLAN is as the bridge made it for a new port, or for itself. */
function isDefault(vlan: BridgeVlan, bridge: Bridge | undefined): boolean {
  return vlan.vid === bridge?.data.vlanDefaultPvid && vlan.pvid && vlan.untagged && !hasOptions(withoutIdleLimit(vlan));
}

/** The bridge and the VLANs of a device. One that is missing has neither, and fails when it is written to. */
async function look(call: Call, dev: number): Promise<{ bridge?: Bridge; vlans: Map<number, BridgeVlan | undefined> }> {
  try {
    const bridge = await bridgeOf(call, dev);
    const vlans = await list(call, { ...vlanDump, name: call.name }, { dev });
    return { bridge, vlans: new Map(vlans.map((vlan) => [vlan.vid, vlan])) };
  } catch (error) {
    if (hasCode(error, 'ENODEV')) return { vlans: new Map() };
    throw error;
  }
}

/** The plan of `bridgeVlan.addMany` for an array of listed VLANs. `add` looks first, and `replace` does not. */
export function planRestore(verbs: Record<'add' | 'replace', Verb<BridgeVlanInput>>): Plan<BridgeVlanInput> {
  return async (run, items) => {
    const devices = new Map<unknown, Awaited<ReturnType<typeof look>>>();
    const onBridges: Step<BridgeVlanInput>[] = [];
    const onPorts: Step<BridgeVlanInput>[] = [];
    for (const { index, input } of items) {
      const device = devices.get(input.dev) ?? (await look(run.call, input.dev as number));
      devices.set(input.dev, device);
      const { bridge, vlans } = device;
      const old = vlans.get(input.vid);
      const isFree = old === undefined ? !vlans.has(input.vid) : isDefault(old, bridge);
      // The id is now taken, by no default VLAN.
      vlans.set(input.vid, undefined);
      const step = { index, input: withoutIdleLimit(input), verb: isFree ? verbs.replace : verbs.add };
      (bridge?.index === input.dev ? onBridges : onPorts).push(step);
    }
    // A port's VLAN snoops, and so takes a limit on groups, only once the bridge has that VLAN too.
    await run.write([...onBridges, ...onPorts]);
  };
}
