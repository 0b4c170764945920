// Through which devices a gateway can be reached, once links and addresses are as planned.
import { hasCode } from '../../core';
import type { Route } from '../../route';
import { RT_TABLE } from '../../route/internal';
import { holds, lengthOf, subnetOf } from '../subnets';
import type { AddressPlan } from './addresses';
import { isOurs } from './marks';
import { losesRoute } from './others';
import type { Planning } from './planning';

/** A subnet that is on a link. */
export interface OnLink {
  readonly subnet: string;
  readonly dev: number;
}

export class Gateways {
  private readonly subnets: OnLink[];
  private readonly found = new Map<string, OnLink[]>();

  constructor(
    private readonly planning: Planning,
    private readonly addresses: AddressPlan,
    /** The declared routes that have a device and no gateway. */
    private readonly direct: readonly Route[],
  ) {
    this.subnets = addresses.expected.map((one) => ({ subnet: subnetOf(one), dev: one.dev }));
  }

  /** The planned subnets that hold a gateway of a route in this table, the narrowest first. */
  planned(gateway: string, table: Route['table']): OnLink[] {
    const key = `${gateway} ${table}`;
    if (!this.found.has(key)) {
      const routes = this.direct.filter((route) => route.table === table || route.table === RT_TABLE.MAIN);
      const all = [...routes.map(({ dst, dev }) => ({ subnet: dst, dev: dev as number })), ...this.subnets];
      const holding = all.filter(({ subnet }) => holds(subnet, gateway));
      this.found.set(
        key,
        holding.sort((a, b) => lengthOf(b.subnet) - lengthOf(a.subnet)),
      );
    }
    return this.found.get(key) as OnLink[];
  }

  /** Whether the kernel, left to choose, might take a subnet that is about to go. */
  isMoving(gateway: string): boolean {
    const stale = this.planning.snapshot.routes.filter((route) => route.gateway === undefined && route.dev);
    const subnets = [...this.addresses.leaving.map((one) => subnetOf(one)), ...stale.map(({ dst }) => dst)];
    return subnets.some((subnet) => holds(subnet, gateway));
  }

  /**
   * The devices of other programs' routes that put a gateway on a link. One look-up finds the usual one. Finding any
   * takes all routes, and is done only if `thorough`.
   */
  async byOthers(gateway: string, table: Route['table'], thorough: boolean): Promise<number[]> {
    const { planning } = this;
    const { ip, host } = planning;
    const leadsThere = (route: Route): boolean =>
      route.type === 'unicast' &&
      route.gateway === undefined &&
      route.dev !== undefined &&
      route.protocol !== 'kernel' &&
      [table, RT_TABLE.MAIN].includes(route.table) &&
      !isOurs(route) &&
      !losesRoute(planning, route) &&
      holds(route.dst, gateway);
    const orNone = (error: unknown): Route[] | Promise<never> =>
      hasCode(error, 'ENETUNREACH', 'EHOSTUNREACH', 'EACCES', 'EINVAL', 'ENOENT') ? [] : Promise.reject(error);
    let routes = host.canLook ? await ip.route.get(gateway, { fibmatch: true }).then((route) => [route], orNone) : [];
    if (!routes.some(leadsThere)) {
      if (thorough || !host.canLook) routes = await planning.allRoutes();
      else if (table !== RT_TABLE.MAIN) routes = await ip.route.list({ table }).catch(orNone);
    }
    return routes.filter(leadsThere).map(({ dev }) => dev as number);
  }
}
