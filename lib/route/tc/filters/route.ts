// The filter that matches by a packet's route. linux/pkt_cls.h: TCA_ROUTE4_*.
import { attr, badInput, type Builder, during, schema, u32 } from '../../../codec/internal';
import { type Device, device, deviceIndex, type Resolver } from '../../../core';
import { withDefaults } from '../adapt';
import { referAt } from '../message';
import { filterHeader, oldPolicer, outcome } from './common';
import { TCA_ROUTE4 } from './constants';

export const route = withDefaults(
  schema({
    ...outcome(TCA_ROUTE4),
    /** A policer in the old form, outside `actions`. */
    police: oldPolicer(TCA_ROUTE4.POLICE),
    /** The realm of the packet's destination, from 0 to 255. */
    to: attr(TCA_ROUTE4.TO, u32, { max: 255 }),
    /** The realm of the packet's source, from 0 to 255. */
    from: attr(TCA_ROUTE4.FROM, u32, { max: 255 }),
    /** In place of `from`: the device that the packet came in by, tc's `fromif`. */
    iif: attr(TCA_ROUTE4.IIF, device),
  }),
  ({ from, iif }) => {
    if (from !== undefined && iif !== undefined) throw badInput("takes 'from' or 'iif', but not both");
    return {};
  },
);

interface RouteMatch {
  handle?: number;
  to?: number;
  from?: number;
  iif?: Device;
}

/** In each half of a handle, the bit that says that it holds no realm. */
const NO_REALM = 0x8000;
/** The bits of a handle that order the filters that match the same. */
const ORDER = 0x7f00;

/** A handle says what its filter matches, and a change of that would move the filter to another handle. */
const routeHandles: Resolver<RouteMatch> = {
  async resolve(call, { handle, to = NO_REALM, from = 0xffff, iif }) {
    const source = iif === undefined ? from : NO_REALM | (await deviceIndex(call, iif));
    const implied = (source * 0x10000 + to) >>> 0;
    if (handle === undefined || (handle & ~ORDER) >>> 0 === implied) return handle ?? implied;
    const text = `handle: these 'to', 'from' and 'iif' need 0x${implied.toString(16)}; to change them, delete the filter and add another`;
    throw during(call.name, badInput(text));
  },
};

/** Gives the route filter that was just written the handle that goes with what it matches. */
export function referToRouteHandle(out: Builder, handle: number | undefined, { to, from, iif }: RouteMatch = {}): void {
  referAt(out, filterHeader.offsetOf('handle'), routeHandles, { handle, to, from, iif });
}
