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
    mac: inline(IFLA_VF.MAC, struct({ vf: u32, address })),
    vlan: inline(IFLA_VF.VLAN, struct({ number, vlan: u32, qos: u32 })),
    /** In Mbit/s. */
    rate: inline(IFLA_VF.RATE, struct({ number, minTxRate: u32, maxTxRate: u32 })),
    spoofchk: inline(IFLA_VF.SPOOFCHK, struct({ number, spoofchk: setting })),
    trust: inline(IFLA_VF.TRUST, struct({ number, trust: setting })),
    rss: inline(IFLA_VF.RSS_QUERY_EN, struct({ number, queryRss: setting })),
    state: inline(IFLA_VF.LINK_STATE, struct({ number, linkState: enumeration(u32, lowered(IFLA_VF_LINK_STATE)) })),
  },
  { ignore: [IFLA_VF.TX_RATE] },
);

export const virtualFunctions = nestedArray(vf);
