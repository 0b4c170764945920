// linux/if_link.h: IFLA_VF_*, the virtual functions of an SR-IOV card. Each struct starts with the function's number.
import {
  convert,
  enumeration,
  hidden,
  inline,
  lowered,
  mac,
  nestedArray,
  s32,
  schema,
  struct,
  u32,
} from '../../codec/internal';
import { IFLA_VF, IFLA_VF_LINK_STATE } from './constants';

const number = hidden(u32);
// A driver that lacks a setting gives all ones.
const setting = convert(s32, { read: (value) => value > 0, write: Number });
// The field is 32 bytes wide whatever the card.
const address = mac;

const vf = schema(
  {
    mac: inline(
      IFLA_VF.MAC,
      struct({
        /** The number of the virtual function. */
        vf: u32,
        /** Its MAC address. */
        address,
      }),
    ),
    vlan: inline(
      IFLA_VF.VLAN,
      struct({
        number,
        /** The VLAN that its packets are tagged with. 0 is none. */
        vlan: u32,
        /** The priority in that tag. */
        qos: u32,
      }),
    ),
    /** The limits of its transmit rate, in Mbit/s. */
    rate: inline(
      IFLA_VF.RATE,
      struct({
        number,
        /** The rate that it is guaranteed, in Mbit/s. */
        minTxRate: u32,
        /** The rate that it may not exceed, in Mbit/s. 0 is no limit. */
        maxTxRate: u32,
      }),
    ),
    spoofchk: inline(
      IFLA_VF.SPOOFCHK,
      struct({
        number,
        /** Whether packets with a false source address are dropped. */
        spoofchk: setting,
      }),
    ),
    trust: inline(
      IFLA_VF.TRUST,
      struct({
        number,
        /** Whether it may change settings that affect others. */
        trust: setting,
      }),
    ),
    rss: inline(
      IFLA_VF.RSS_QUERY_EN,
      struct({
        number,
        /** Whether it may read the settings of receive-side scaling. */
        queryRss: setting,
      }),
    ),
    state: inline(
      IFLA_VF.LINK_STATE,
      struct({
        number,
        /** Whether its link follows the device's, or is forced up or down. */
        linkState: enumeration(u32, lowered(IFLA_VF_LINK_STATE)),
      }),
    ),
  },
  { ignore: [IFLA_VF.TX_RATE] },
);

export const virtualFunctions = nestedArray(vf);
