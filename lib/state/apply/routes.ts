// The steps that make the routes what the config says.
import type { Route, RouteInput } from '../../route';
import { route as routeTable } from '../../route/internal';
import type { ERRNO } from '../../socket';
import { isIpv6, isLinkLocal, lengthOf, subnetOf, subnetOfPrefix } from '../subnets';
import type { AddressPlan } from './addresses';
import { Gateways } from './gateways';
import { tolerating } from './journal';
import { isOurs, PROTOCOL } from './marks';
import { losesRoute } from './others';
import { type ApplyStep, describe, type Planning } from './planning';
import { asListed, describeRoute, satisfies, slotOf } from './route-values';
import { awaitSource, whyUnusable } from './sources';

interface DeclaredRoute {
  readonly key: string;
  readonly input: RouteInput;
  readonly wanted: Route;
}

/** Why a route or one of its paths cannot be added. With no `code`, the config itself says so, and that is no error. */
interface Hindrance {
  readonly text: string;
  readonly code?: keyof typeof ERRNO;
}

/** A path that can be added. `dev` is given where the kernel must not be left to choose. */
interface Usable {
  readonly dev?: number;
}

/** A route, or one of its next hops. */
interface PlannedPath {
  readonly gateway?: string;
  readonly dev?: number;
  readonly flags: readonly unknown[];
}

const isHindrance = (verdict: Hindrance | Usable): verdict is Hindrance => 'text' in verdict;
const isDirect = ({ wanted }: DeclaredRoute): boolean => wanted.gateway === undefined && wanted.nexthops === undefined;

class RoutePlanner {
  private readonly entries: DeclaredRoute[];
  private readonly gateways: Gateways;
  /** Our routes that will be left once the links are as planned, and that no entry has claimed, by slot. */
  private readonly stale = new Map<string, Route[]>();
  private othersBySlot: Map<string, Route[]> | undefined = undefined;
  private readonly steps: ApplyStep[] = [];

  constructor(
    private readonly planning: Planning,
    private readonly addresses: AddressPlan,
  ) {
    const all = (planning.loaded.config.routes ?? []).map((input, i) => ({
      input,
      key: `routes[${i}]`,
      wanted: asListed(planning, input),
    }));
    // A gateway may be reachable only through another declared route.
    this.entries = [...all.filter(isDirect), ...all.filter((entry) => !isDirect(entry))];
    const direct = all.filter(isDirect).filter(({ wanted }) => wanted.type === 'unicast' && wanted.dev);
    this.gateways = new Gateways(
      planning,
      addresses,
      direct.map(({ wanted }) => wanted),
    );
    for (const route of planning.snapshot.routes.filter((one) => !losesRoute(planning, one))) {
      this.stale.set(slotOf(route), [...(this.stale.get(slotOf(route)) ?? []), route]);
    }
  }

  /** Other programs' routes in a slot. It takes a listing of all routes. */
  private async othersIn(slot: string): Promise<Route[]> {
    if (this.othersBySlot === undefined) {
      const { planning, addresses } = this;
      const slots = new Map(this.entries.map(({ wanted }) => [slotOf(wanted), [] as Route[]]));
      for (const route of await planning.allRoutes()) {
        const goesWithAddress = (): boolean =>
          route.protocol === 'kernel' &&
          !addresses.expected.some((one) => one.dev === route.dev && subnetOf(one) === route.dst);
        if (!planning.destinations.has(route.dst) || isOurs(route) || losesRoute(planning, route)) continue;
        if (!goesWithAddress()) slots.get(slotOf(route))?.push(route);
      }
      this.othersBySlot = slots;
    }
    return this.othersBySlot.get(slot) ?? [];
  }

  private whyDown(dev: number): Hindrance | undefined {
    const { planning } = this;
    if (planning.willBeUp(dev)) return undefined;
    return { text: `${planning.nameAt(dev)} is down`, code: planning.states.has(dev) ? undefined : 'ENETDOWN' };
  }

  /** Judges one path. `present` is the device that our route in the slot has for its gateway. */
  private async judge(
    wanted: Route,
    { gateway, dev, flags }: PlannedPath,
    present?: number,
  ): Promise<Hindrance | Usable> {
    const { planning, gateways } = this;
    const down = dev && wanted.type === 'unicast' ? this.whyDown(dev) : undefined;
    if (down || gateway === undefined) return down ?? {};
    if (flags.includes('onlink') || isLinkLocal(gateway)) {
      return dev ? {} : { code: 'EINVAL', text: `the gateway ${gateway} needs a 'dev'` };
    }
    if (isIpv6(gateway) && this.addresses.expected.some(({ address }) => address === gateway)) {
      return { code: 'EINVAL', text: `the gateway ${gateway} is this host` };
    }
    // Each VRF may have the same subnets.
    const vrfOf = (index: number): unknown =>
      planning.link(index)?.portKind === 'vrf' ? planning.link(index)?.master : 0;
    const subnets = gateways.planned(gateway, wanted.table).filter((one) => !dev || one.dev === dev);
    const usable = subnets.filter((one) => planning.willBeUp(one.dev));
    const rivals = usable.filter((one) => present === undefined || vrfOf(one.dev) === vrfOf(present));
    const best = rivals.filter(({ subnet }) => lengthOf(subnet) === lengthOf(rivals[0].subnet)).map((one) => one.dev);
    if (present === undefined ? best.length > 0 : best.includes(present)) {
      return present === undefined && !dev && gateways.isMoving(gateway) ? { dev: best[0] } : {};
    }
    const thorough = present !== undefined || (!planning.partial && subnets.length === 0);
    const others = (await gateways.byOthers(gateway, wanted.table, thorough)).filter((one) => !dev || one === dev);
    if (present === undefined ? others.length > 0 : others.includes(present)) return {};
    const other = best[0] ?? usable[0]?.dev ?? others[0];
    if (other !== undefined) return { dev: other };
    const code = isIpv6(gateway) ? 'EHOSTUNREACH' : 'ENETUNREACH';
    return (subnets[0] && this.whyDown(subnets[0].dev)) ?? { code, text: `no subnet holds the gateway ${gateway} yet` };
  }

  private judgeSource({ prefsrc }: Route): Hindrance | undefined {
    const { planning } = this;
    const copies = this.addresses.expected.filter(({ address }) => address === prefsrc);
    if (prefsrc === undefined) return undefined;
    if (copies.length === 0) return { code: 'EINVAL', text: `no address ${prefsrc} yet` };
    if (!isIpv6(prefsrc)) return undefined;
    const listed = planning.snapshot.addresses.find((one) => copies.includes(one));
    const link = planning.link(listed?.dev);
    const text = listed && link?.up ? whyUnusable(listed, link) : undefined;
    return this.whyDown(copies[0].dev) ?? (text === undefined ? undefined : { text });
  }

  /** The route to write, without the paths that are parked, or why there is none. */
  private async resolve(
    { input, wanted }: DeclaredRoute,
    old: Route | undefined,
  ): Promise<{ route: RouteInput } | Hindrance> {
    const { planning } = this;
    const source = this.judgeSource(wanted);
    if (source) return source;
    if (wanted.nhid !== undefined) {
      const exists = old?.nhid === wanted.nhid || (await planning.ip.nexthop.list({ id: wanted.nhid })).length > 0;
      return exists ? { route: input } : { code: 'EINVAL', text: `no next hop ${wanted.nhid} yet` };
    }
    const oldPaths = old === undefined ? [] : (old.nexthops ?? [old]);
    const verdicts: (Hindrance | Usable)[] = [];
    for (const path of wanted.nexthops ?? [wanted]) {
      const present = oldPaths.find(({ gateway, dev }) => gateway === path.gateway && (!path.dev || path.dev === dev));
      verdicts.push(await this.judge(wanted, path, present?.dev));
    }
    const hindrances = verdicts.filter(isHindrance);
    const fatal = hindrances.find(({ code }) => code !== undefined);
    if (fatal || hindrances.length === verdicts.length) return fatal ?? hindrances[0];
    const placed = <T>(path: T, { dev }: Usable): T => (dev ? { ...path, dev: planning.nameAt(dev) } : path);
    if (input.nexthops === undefined) return { route: placed(input, verdicts[0] as Usable) };
    const nexthops = input.nexthops.flatMap((path, i) => {
      const verdict = verdicts[i];
      return isHindrance(verdict) ? [] : [placed(path, verdict)];
    });
    return { route: { ...input, nexthops } };
  }

  private write(
    { key, input }: DeclaredRoute,
    resolved: RouteInput,
    old: Route | undefined,
    prefsrc: string | undefined,
  ): ApplyStep {
    const { ip } = this.planning;
    const [route, { dst, ...fields }] = [{ ...resolved, protocol: PROTOCOL }, input];
    return {
      changes: [{ action: old ? 'set' : 'add', type: 'route', description: `${dst} ${describe(fields)}`.trim() }],
      key,
      async run(journal) {
        const reason = prefsrc && isIpv6(prefsrc) ? await awaitSource(ip, prefsrc) : undefined;
        if (reason) return `${key}: ${String(dst)} waits: ${reason}`;
        return journal.write(
          () => (old ? ip.route.replace(route) : ip.route.add(route)),
          () => (old ? ip.route.replace(old) : ip.route.del(route)),
        );
      },
    };
  }

  private async planEntry(entry: DeclaredRoute): Promise<void> {
    const { planning } = this;
    const { key, input, wanted } = entry;
    const missing = planning.missingDevice(routeTable, input);
    if (missing) return planning.obstacle(key, 'ENODEV', `no device '${missing}'`);
    if (wanted.family === 'inet' && subnetOfPrefix(wanted.dst) !== wanted.dst) {
      return planning.refuse(key, 'route.add', 'EINVAL', `${wanted.dst} has bits set beyond its prefix length`);
    }
    const slot = slotOf(wanted);
    const own = this.stale.get(slot) ?? [];
    const outcome = await this.resolve(entry, own.find((route) => satisfies(route, wanted, input)) ?? own[0]);
    if ('text' in outcome) {
      const { code, text } = outcome;
      if (code === undefined) return void planning.waiting.push(`${key}: ${wanted.dst} waits: ${text}`);
      if (planning.partial) return void planning.waiting.push(`${key}: ${text}`);
      if ((await this.othersIn(slot)).some((route) => satisfies(route, wanted, input))) return;
      return planning.refuse(key, `route.add ${wanted.dst}`, code, text.replace(/ yet$/, ''));
    }
    const resolved = outcome.route === input ? wanted : asListed(planning, outcome.route);
    const fits = (route: Route): boolean => satisfies(route, resolved, input);
    if (own.some(fits)) return void own.splice(own.findIndex(fits), 1);
    const others = await this.othersIn(slot);
    if (others.some(fits)) return;
    if (others.length > 0) {
      const text = `${describeRoute(planning, others[0])} is in its place, and nlkit did not make it`;
      return planning.obstacle(key, 'EEXIST', text);
    }
    this.steps.push(this.write(entry, outcome.route, own.shift(), wanted.prefsrc));
  }

  async plan(): Promise<ApplyStep[]> {
    const { planning } = this;
    const claimed = new Set<string>();
    for (const { key, wanted } of this.entries) {
      if (claimed.has(slotOf(wanted))) {
        throw planning.loaded.blame(key, new TypeError('an earlier route has the same destination, table and metric'));
      }
      claimed.add(slotOf(wanted));
      planning.destinations.add(wanted.dst);
    }
    for (const entry of this.entries) await this.planEntry(entry);
    const removals = [...this.stale.values()].flat().map((old): ApplyStep => ({
      changes: [{ action: 'del', type: 'route', description: describeRoute(planning, old) }],
      // Routes come back at the end of a rollback, when the addresses that they need are there.
      run: (journal) =>
        journal.write(
          () => tolerating(planning.ip.route.del(old), 'ESRCH'),
          async () => {},
        ),
    }));
    return [...this.steps, ...removals];
  }
}

export function planRoutes(planning: Planning, addresses: AddressPlan): Promise<ApplyStep[]> {
  return new RoutePlanner(planning, addresses).plan();
}
