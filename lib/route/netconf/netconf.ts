// linux/netconf.h: struct netconfmsg and the NETCONFA_* attributes.
import {
  attr,
  boolean,
  checkKeys,
  enumeration,
  type Input,
  type Output,
  s32,
  schema,
  struct,
  type Type,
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
import { family } from '../fields';
import { type EventTable, filterOf } from '../verbs';
import { NETCONFA, NETCONFA_IFINDEX } from './constants';

const pseudoDevice = enumeration(s32, { all: NETCONFA_IFINDEX.ALL, default: NETCONFA_IFINDEX.DEFAULT });

/** A device, or one of the two words that the kernel allows no device as its name. */
const scope: Type<number | 'all' | 'default', Device> = {
  size: 4,
  read: pseudoDevice.read,
  write: (out, value) =>
    value === 'all' || value === 'default' ? pseudoDevice.write(out, value) : device.write(out, value),
};

const setting = boolean(s32);

export const netconf = schema(
  {
    /** The device; or `'all'` for the settings of the whole namespace, or `'default'` for those of new devices. */
    dev: attr(NETCONFA.IFINDEX, scope, { always: true }),
    /** Whether packets are forwarded. */
    forwarding: attr(NETCONFA.FORWARDING, setting),
    /** How IPv4 checks that a packet's source can be reached. */
    rpFilter: attr(NETCONFA.RP_FILTER, enumeration(s32, { off: 0, strict: 1, loose: 2 })),
    /** Whether a multicast router forwards packets. */
    mcForwarding: attr(NETCONFA.MC_FORWARDING, setting),
    /** Whether IPv4 forwards directed broadcasts. */
    bcForwarding: attr(NETCONFA.BC_FORWARDING, setting),
    /** Whether this host answers ARP or neighbour discovery for others. */
    proxyNeigh: attr(NETCONFA.PROXY_NEIGH, setting),
    /** Whether routes are passed over while their device has no carrier. */
    ignoreRoutesWithLinkdown: attr(NETCONFA.IGNORE_ROUTES_WITH_LINKDOWN, setting),
    /** Whether MPLS packets are accepted. */
    input: attr(NETCONFA.INPUT, setting),
  },
  {
    header: struct({
      /** The address family: `'inet'`, `'inet6'` or `'mpls'`. */
      family,
    }),
    tolerate: ['devName'],
  },
);

/** The forwarding settings of one device in one family. The event of a change has only the setting that changed. */
export type Netconf = Output<typeof netconf> & { devName?: string };

/** The fields that forwarding settings can be filtered by. */
export type NetconfFilter = Omit<Input<typeof netconf>, 'unknown'>;

/** What identifies the forwarding settings of a device. */
export interface NetconfKey {
  /** The address family: `'inet'`, `'inet6'` or `'mpls'`. */
  family: Netconf['family'];
  /** The device, `'all'` or `'default'`. */
  dev: Device;
}

const table: ListTable<Netconf, NetconfFilter> = {
  name: 'netconf',
  filter: filterOf(netconf),
  dump: {
    type: RTM.GETNETCONF,
    request: requestOf(netconf, (out, { family }) => netconf.write(out, { family })),
    reply: netconf,
  },
};

export const netconfEvents: EventTable<Netconf> = {
  groups: [RTNLGRP.IPV4_NETCONF, RTNLGRP.IPV6_NETCONF, RTNLGRP.MPLS_NETCONF],
  newType: RTM.NEWNETCONF,
  delType: RTM.DELNETCONF,
  read: netconf,
};

const get: Operation<NetconfKey, Netconf> = {
  name: 'netconf.get',
  type: RTM.GETNETCONF,
  request: requestOf(netconf, (out, key) => {
    requireFields(key, 'family', 'dev');
    checkKeys(key, netconf.plan.keys);
    netconf.write(out, { family: key.family, dev: key.dev });
  }),
  reply: netconf,
  ends: 'reply',
  readOnly: true,
  subject: ({ family, dev }) => `${family} on ${dev}`,
};

/** The forwarding settings of each device and family, as in `ip netconf`. They are changed with `sysctl`. */
export class Netconfs extends Listable<Netconf, NetconfFilter> {
  /** @internal */
  constructor(engine: Engine) {
    super(engine, table);
  }

  /**
   * Gives the settings of one device in one family.
   * @throws `ENODEV` if there is no such device, or on some kernels `EINVAL` for an index.
   */
  get(key: NetconfKey, options?: ReadOptions): Promise<Netconf> {
    return this.engine.get(get, key, options);
  }
}
