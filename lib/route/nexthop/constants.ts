// linux/nexthop.h
import { numbered } from '../../codec/internal';

export const NHA = numbered(`
  UNSPEC ID GROUP GROUP_TYPE BLACKHOLE OIF GATEWAY ENCAP_TYPE ENCAP GROUPS MASTER FDB RES_GROUP RES_BUCKET OP_FLAGS
`);

export const NHA_RES_GROUP = numbered('PAD BUCKETS IDLE_TIMER UNBALANCED_TIMER UNBALANCED_TIME');

export const NEXTHOP_GRP_TYPE = numbered('MPATH RES');

export const NHA_RES_BUCKET = numbered('PAD INDEX IDLE_TIME NH_ID');
