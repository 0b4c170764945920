import type { Output } from '../../codec/internal';
import { adapt, operationOf } from '../operation';
import { ETHTOOL_STATS } from './constants';
import { ethtool, type stats } from './family';
import type { Addressed, GroupTable } from './groups';
import type { StringSets } from './names';
import type { EthtoolStats } from './values';

const { ETH_PHY, ETH_MAC, ETH_CTRL, RMON } = ETHTOOL_STATS;

/** How the standard statistics are read, and named. */
export function statsTable(names: StringSets): GroupTable<EthtoolStats, Output<typeof stats>> {
  return {
    name: 'ethtool.stats',
    get: adapt(operationOf(ethtool, 'getStats'), ({ dev }: Addressed) => ({
      dev,
      requestFlags: 0,
      wanted: { on: [ETH_PHY, ETH_MAC, ETH_CTRL, RMON] },
    })),
    async complete(call, { groups = [], ...rest }) {
      const byId = new Map(groups.map((group) => [group.id, group]));
      const counters = async (id: number): Promise<EthtoolStats['mac']> => {
        const group = byId.get(id);
        if (group?.counters === undefined) return {};
        const name = await names.of(call, group.stringSet);
        return Object.fromEntries(group.counters.flat().map(([index, count]) => [name(index), count]));
      };
      const [phy, mac, control, rmon] = await Promise.all([ETH_PHY, ETH_MAC, ETH_CTRL, RMON].map(counters));
      const { rxHistogram = [], txHistogram = [] } = byId.get(RMON) ?? {};
      return { ...rest, phy, mac, control, rmon, rxHistogram, txHistogram };
    },
  };
}
