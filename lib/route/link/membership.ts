// What a port has in its bridge besides its settings, and loses when it leaves.
import { bulk, type Call, list, type Verb } from '../../core';
import { fdb, type FdbEntry } from '../bridge/fdb';
import { bridgeVlans } from '../bridge/vlans';

export interface Membership {
  /** Gives it all back to the port, which has just joined the bridge again. */
  restore(): Promise<void>;
}

/** Reads the VLANs of a bridge's port, and the forwarding entries that the bridge would not learn again. */
export async function saveMembership(call: Call, dev: number): Promise<Membership> {
  const { name } = call;
  const vlanDump = { ...bridgeVlans.dump, name };
  const isConfigured = ({ master, state, flags }: FdbEntry): boolean =>
    master !== undefined && (state === 'static' || state === 'permanent' || flags.includes('extern_learn'));
  const vlans = await list(call, vlanDump, { dev });
  const entries = await list(call, { ...fdb.dump, name }, { dev }, { keep: isConfigured });
  const write = <In>(verb: Verb<In>, items: In[]): Promise<number> => bulk(call, { ...verb, name }, items);
  const [untagged, tagged] = [true, false].map((none) => entries.filter(({ vlan }) => (vlan === undefined) === none));

  return {
    async restore() {
      await write(bridgeVlans.del, await list(call, vlanDump, { dev }));
      // An entry with no VLAN would be added to each VLAN that the port has by then.
      await write(fdb.replace, untagged);
      await write(bridgeVlans.replace, vlans);
      await write(fdb.replace, tagged);
    },
  };
}
