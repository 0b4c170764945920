// linux/if_link.h: the IFLA_* attributes.
import { attr, inline, select } from '../../codec/attribute';
import { lowered } from '../../codec/numbered';
import { s32, u8, u32 } from '../../codec/numbers';
import { schema } from '../../codec/schema';
import { sizedString, string } from '../../codec/strings';
import { convert, derive, type Input, lazy, type Output, type Type } from '../../codec/type';
import { boolean, enumeration } from '../../codec/words';
import { type Device, device, deviceAltname, deviceName } from '../../core/devices';
import { IF_LINK_MODE, IF_OPER, IFLA, IFLA_INFO, VETH_INFO } from './constants';
import { hardwareAddress, ifinfomsg } from './header';
import { bridge } from './kinds/bridge';
import { linkStats } from './stats';

// The peer is a whole link message, header and all.
const peer: Type = derive(
  lazy((): Type => link),
  { nested: false },
);
const veth = schema({ peer: attr(VETH_INFO.PEER, peer, { writeOnly: true }) });

const kinds = { bridge, veth };

const linkInfo = schema({
  /** Such as `'veth'`. A physical device has none. */
  kind: attr(IFLA_INFO.KIND, string),
  /** The settings of its kind. */
  data: select(IFLA_INFO.DATA, 'kind', kinds),
  /** The kind of its master. */
  portKind: attr(IFLA_INFO.SLAVE_KIND, string, { readOnly: true }),
  /** Its settings as a port of its master. */
  port: select(IFLA_INFO.SLAVE_DATA, 'portKind', {}, { readOnly: true }),
});

const properties = schema({ altnames: attr(IFLA.ALT_IFNAME, deviceAltname, { repeated: true, readOnly: true }) });

const master = convert(device, { read: (index) => index, write: (value: Device | null) => value ?? 0 });
const readOnly = { readOnly: true } as const;
const detail = { readOnly: true, details: true } as const;

export const link = schema(
  {
    name: attr(IFLA.IFNAME, deviceName, { always: true }),
    info: inline(IFLA.LINKINFO, linkInfo),
    mtu: attr(IFLA.MTU, u32, { always: true }),
    address: attr(IFLA.ADDRESS, hardwareAddress),
    broadcast: attr(IFLA.BROADCAST, hardwareAddress),
    permAddress: attr(IFLA.PERM_ADDRESS, hardwareAddress, readOnly),
    /** The bridge or bond that it is a port of. `null` releases it. */
    master: attr(IFLA.MASTER, master),
    /** The device that it stands on, or a veth's peer. With `linkNetnsid`, that is in another namespace. */
    link: attr(IFLA.LINK, device),
    linkNetnsid: attr(IFLA.LINK_NETNSID, s32, readOnly),
    operstate: attr(IFLA.OPERSTATE, enumeration(u8, lowered(IF_OPER)), { always: true, readOnly: true }),
    carrier: attr(IFLA.CARRIER, boolean(u8), readOnly),
    linkmode: attr(IFLA.LINKMODE, enumeration(u8, lowered(IF_LINK_MODE))),
    qdisc: attr(IFLA.QDISC, string, readOnly),
    txqlen: attr(IFLA.TXQLEN, u32),
    group: attr(IFLA.GROUP, u32),
    alias: attr(IFLA.IFALIAS, sizedString(0, 254)),
    properties: inline(IFLA.PROP_LIST, properties, readOnly),
    numTxQueues: attr(IFLA.NUM_TX_QUEUES, u32),
    numRxQueues: attr(IFLA.NUM_RX_QUEUES, u32),
    stats: attr(IFLA.STATS64, linkStats, readOnly),
    minMtu: attr(IFLA.MIN_MTU, u32, detail),
    maxMtu: attr(IFLA.MAX_MTU, u32, detail),
    promiscuity: attr(IFLA.PROMISCUITY, u32, detail),
    carrierChanges: attr(IFLA.CARRIER_CHANGES, u32, detail),
  },
  // Each kernel release adds read-only attributes, which it refuses in a request.
  { header: ifinfomsg, pad: IFLA.PAD, unknown: 'drop', tolerate: ['masterName'] },
);

/** A network device. */
export type Link = Output<typeof link> & { masterName?: string };

/** Fields of a link to write. */
export type LinkFields = Input<typeof link>;

/** A link to add. */
export type LinkInput = LinkFields & {
  /** The other end of a veth. */
  peer?: LinkFields;
};
