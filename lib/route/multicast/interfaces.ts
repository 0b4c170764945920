// linux/mroute.h: the IPMRA_* attributes, which tell the virtual interfaces of each IPv4 multicast routing table.
import { attr, inline, nestedArray, type Output, schema, u32 } from '../../codec/internal';
import { type Call, list, type Operation } from '../../core';
import { RTM, RTNL_FAMILY } from '../constants';
import { IFLA } from '../link/constants';
import { ifinfomsg } from '../link/header';
import { IPMRA_TABLE, IPMRA_VIFA } from './constants';

const vif = schema({
  dev: attr(IPMRA_VIFA.IFINDEX, u32, { always: true }),
  id: attr(IPMRA_VIFA.VIF_ID, u32, { always: true }),
});

const table = schema({ table: attr(IPMRA_TABLE.ID, u32), vifs: attr(IPMRA_TABLE.VIFS, nestedArray(vif)) });
const attributes = schema({ table: inline(IFLA.AF_SPEC, table) }, { unknown: 'drop' });

const dump: Omit<Operation<undefined, Output<typeof attributes>>, 'name'> = {
  type: RTM.GETLINK,
  request: { write: (out) => void out.u8(RTNL_FAMILY.IPMR).pad(ifinfomsg.size - 1) },
  reply: {
    // A kernel without multicast routing sends its links instead.
    read: (source, offset, length) =>
      length >= ifinfomsg.size && source.bytes[offset] === RTNL_FAMILY.IPMR
        ? attributes.read(source, offset + ifinfomsg.size, length - ifinfomsg.size)
        : undefined,
  },
};

/** The number of each device's virtual interface in a table, by the device's index. */
export async function virtualInterfaces(call: Call, id: number): Promise<Map<number, number>> {
  const parts = await list(call, { ...dump, name: call.name }, undefined, { keep: (one) => one.table === id });
  return new Map(parts.flatMap(({ vifs = [] }) => vifs.map((one) => [one.dev, one.id])));
}
