// linux/nexthop.h: the NHA_RES_BUCKET_* attributes.
import {
  attr,
  checkKeys,
  flagSet,
  hidden,
  inline,
  lowered,
  number64,
  type Output,
  scaled,
  schema,
  struct,
  u16,
  u32,
  u8,
} from '../../codec/internal';
import {
  type Device,
  device,
  type Engine,
  Listable,
  type ListTable,
  type Operation,
  type ReadOptions,
  requestOf,
  requireFields,
} from '../../core';
import { RTM, RTNLGRP } from '../constants';
import { protocol, USER_HZ } from '../fields';
import { RTNH_F } from '../route/constants';
import { type EventTable, filterOf, withTypes } from '../verbs';
import { NHA, NHA_RES_BUCKET } from './constants';

const header = struct({
  family: hidden(u8),
  scope: hidden(u8),
  /** Who added the group. */
  protocol,
  reserved: hidden(u8),
  /** Its states in hardware: `'offload'` or `'trap'`. */
  flags: flagSet(u32, lowered(RTNH_F)),
});

const slot = schema(
  {
    /** Its position in the group's hash table, from 0. */
    index: attr(NHA_RES_BUCKET.INDEX, u16, { always: true }),
    /** The id of the member that its flows take. */
    nhid: attr(NHA_RES_BUCKET.NH_ID, u32, { always: true, min: 1 }),
    /** The seconds since it last carried a packet. */
    idleTime: attr(NHA_RES_BUCKET.IDLE_TIME, scaled(number64(), USER_HZ), { always: true, readOnly: true }),
  },
  { pad: NHA_RES_BUCKET.PAD },
);

export const bucket = schema(
  {
    /** The id of the group. */
    id: attr(NHA.ID, u32, { always: true, min: 1 }),
    slot: inline(NHA.RES_BUCKET, slot, { always: true }),
  },
  { header },
);

/** One slot in the hash table of a resilient next-hop group. */
export type NexthopBucket = Output<typeof bucket>;

/** What identifies a bucket. */
export interface NexthopBucketKey {
  /** The id of the group. */
  id: number;
  /** The bucket's position in the group's hash table, from 0. */
  index: number;
}

/** The fields that buckets can be filtered by. */
export type NexthopBucketFilter = Partial<Omit<NexthopBucket, 'unknown' | 'idleTime'>> & {
  /** Only the buckets whose member leaves by this device. */
  dev?: Device;
};

const table: ListTable<NexthopBucket, NexthopBucketFilter> = {
  name: 'nexthop.bucket',
  // A bucket does not name its device, so the kernel alone selects by that.
  filter: withTypes(filterOf(bucket, { omit: ['idleTime'], matchers: { dev: () => () => true } }), { dev: device }),
  dump: {
    type: RTM.GETNEXTHOPBUCKET,
    request: requestOf(bucket, (out, { id, nhid, dev }) => {
      bucket.write(out, { id, nhid });
      if (dev !== undefined) out.attribute(NHA.OIF, device, dev);
    }),
    reply: bucket,
  },
};

/** The kernel announces only the buckets that it moves by a timer, not those that a write to the group moves. */
export const bucketEvents: EventTable<NexthopBucket> = {
  groups: [RTNLGRP.NEXTHOP],
  newType: RTM.NEWNEXTHOPBUCKET,
  delType: RTM.DELNEXTHOPBUCKET,
  read: bucket,
};

const get: Operation<NexthopBucketKey, NexthopBucket> = {
  name: 'nexthop.bucket.get',
  type: RTM.GETNEXTHOPBUCKET,
  request: requestOf(bucket, (out, key) => {
    requireFields(key, 'id', 'index');
    checkKeys(key, bucket.plan.keys);
    bucket.write(out, { id: key.id, index: key.index });
  }),
  reply: bucket,
  ends: 'reply',
  readOnly: true,
  subject: ({ id, index }) => `id ${id} index ${index}`,
};

/** The buckets of resilient next-hop groups, as in `ip nexthop bucket`. Only the kernel changes them. */
export class NexthopBuckets extends Listable<NexthopBucket, NexthopBucketFilter> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, table);
  }

  /**
   * Gives one.
   * @throws `ENOENT` if the group or the bucket is missing.
   */
  get(key: NexthopBucketKey, options?: ReadOptions): Promise<NexthopBucket> {
    return this.engine.get(get, key, options);
  }
}
