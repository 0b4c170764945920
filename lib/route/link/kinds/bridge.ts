// linux/if_link.h: IFLA_BR_*.
import { attr } from '../../../codec/attribute';
import { scaled, u8, u16, u32 } from '../../../codec/numbers';
import { schema } from '../../../codec/schema';
import { boolean } from '../../../codec/words';
import { USER_HZ } from '../../fields';
import { IFLA_BR } from '../constants';

const seconds = scaled(u32, USER_HZ);

export const bridge = schema(
  {
    /** In seconds. */
    forwardDelay: attr(IFLA_BR.FORWARD_DELAY, seconds),
    /** In seconds. */
    helloTime: attr(IFLA_BR.HELLO_TIME, seconds),
    /** In seconds. */
    maxAge: attr(IFLA_BR.MAX_AGE, seconds),
    /** In seconds. */
    ageingTime: attr(IFLA_BR.AGEING_TIME, seconds),
    stpState: attr(IFLA_BR.STP_STATE, u32),
    priority: attr(IFLA_BR.PRIORITY, u16),
    vlanFiltering: attr(IFLA_BR.VLAN_FILTERING, boolean(u8)),
    groupFwdMask: attr(IFLA_BR.GROUP_FWD_MASK, u16),
    mcastSnooping: attr(IFLA_BR.MCAST_SNOOPING, boolean(u8)),
  },
  { unknown: 'report' },
);
