// linux/if_bridge.h: the MDBA_ROUTER_* attributes.
import { attr, nestedArray, type Output, scaled, schema, struct, u16, u32, u8 } from '../../codec/internal';
import { type Device, device } from '../../core';
import { USER_HZ } from '../fields';
import { MDBA_ROUTER_PATTR as PATTR } from './constants';

/** The seconds until something that was learnt is forgotten. */
export const timer = scaled(u32, USER_HZ);

export const routerPort = schema(
  {
    /** The VLAN, if the router is one of a single VLAN. */
    vlan: attr(PATTR.VID, u16),
    /** The port's `mcastRouter` setting: 1 if the router was heard, 2 if it always counts, 3 if it was set for a time. */
    mcastRouter: attr(PATTR.TYPE, u8),
    /** The seconds until the router is forgotten, or 0 if it is not. Read with `{ details: true }`. */
    timer: attr(PATTR.TIMER, timer, { details: true }),
    /** The seconds until an IPv4 router is forgotten. Read with `{ details: true }`. */
    inetTimer: attr(PATTR.INET_TIMER, timer, { details: true }),
    /** The seconds until an IPv6 router is forgotten. Read with `{ details: true }`. */
    inet6Timer: attr(PATTR.INET6_TIMER, timer, { details: true }),
  },
  {
    header: struct({
      /** The port. */
      dev: device,
    }),
  },
);

export const routerPorts = nestedArray(routerPort);

/** A port of a bridge that has a multicast router, and so gets the traffic of every group. */
export type MdbRouter = {
  /** The bridge. */
  master: number;
  masterName?: string;
  devName?: string;
} & Output<typeof routerPort>;

/** The fields that router ports can be filtered by. */
export interface MdbRouterFilter {
  /** Only the ports of this bridge. */
  master?: Device;
  /** Only this port. */
  dev?: Device;
  /** Only the ports with this `mcastRouter` setting. */
  mcastRouter?: number;
}
