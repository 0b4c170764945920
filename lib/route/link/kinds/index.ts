// The kinds of link and port. A file of tables is loaded when one of its kinds is first met.
import { badInput, during, invalid, show, type Type } from '../../../codec/internal';
import type { Kind } from './kind';

type Modules = typeof import('./bond') &
  typeof import('./bridge') &
  typeof import('./can') &
  typeof import('./gre') &
  typeof import('./ip-tunnels') &
  typeof import('./macsec') &
  typeof import('./simple') &
  typeof import('./stacked') &
  typeof import('./udp-tunnels');

const files: readonly (readonly [() => Record<string, Kind>, readonly (keyof Modules)[]])[] = [
  [() => require('./bond'), ['bond', 'bondPort']],
  [() => require('./bridge'), ['bridge', 'bridgePort']],
  [() => require('./can'), ['can']],
  [() => require('./gre'), ['gre', 'gretap', 'erspan', 'ip6gre', 'ip6gretap', 'ip6erspan']],
  [() => require('./ip-tunnels'), ['ipip', 'sit', 'ip6tnl', 'vti', 'vti6', 'xfrm']],
  [() => require('./macsec'), ['macsec']],
  [
    () => require('./simple'),
    ['dummy', 'ifb', 'nlmon', 'vcan', 'wireguard', 'veth', 'vxcan', 'netkit', 'vrf', 'vrfPort', 'tun'],
  ],
  [() => require('./stacked'), ['vlan', 'macvlan', 'macvtap', 'ipvlan', 'ipvtap']],
  [() => require('./udp-tunnels'), ['vxlan', 'geneve']],
];

/** Kinds by name. */
export class Registry {
  /** The tables, for `select`. */
  readonly tables: Record<string, Type> = {};
  private readonly loaders = new Map<string, () => Kind>();

  add(name: string, load: () => Kind): void {
    let loaded: Kind | undefined;
    const once = (): Kind => (loaded ??= load());
    this.loaders.set(name, once);
    Object.defineProperty(this.tables, name, { enumerable: true, get: () => once().data });
  }

  get(name: unknown): Kind | undefined {
    return this.loaders.get(name as string)?.();
  }
}

export const linkKinds = new Registry();
export const portKinds = new Registry();

for (const [load, names] of files) {
  for (const name of names) {
    (name.endsWith('Port') ? portKinds : linkKinds).add(name.replace(/Port$/, ''), () => load()[name]);
  }
}

type BuiltInLinks = { [K in Exclude<keyof Modules, `${string}Port`>]: Modules[K]['data'] };
type BuiltInPorts = { [K in keyof Modules as K extends `${infer Name}Port` ? Name : never]: Modules[K]['data'] };

/** The table of each kind's `data`. To type a kind of your own, add it with `declare module 'nlkit'`. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface LinkKinds extends BuiltInLinks {}

/** The table of `port` for each kind of master. It can be added to as `LinkKinds` can. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface LinkPortKinds extends BuiltInPorts {}

/**
 * Teaches all clients of this thread a kind of link. `data` and `port` are tables from `nlkit/codec`, for the link's
 * settings and for those of its ports. Throws if the kind already has such a table.
 */
export function registerLinkKind(
  name: string,
  tables: { data?: Type<unknown, never>; port?: Type<unknown, never> },
): void {
  const { data, port } = tables ?? {};
  const given = [[linkKinds, data] as const, [portKinds, port] as const].filter(([, table]) => table !== undefined);
  try {
    if (typeof name !== 'string' || name === '') throw invalid("a kind's name", name);
    const isType = (table: Partial<Type> | undefined): boolean => Boolean(table?.read && table.write);
    if (given.length === 0 || !given.every(([, table]) => isType(table as Type))) {
      throw invalid("a table from nlkit/codec under 'data' or 'port'", tables);
    }
    if (given.some(([registry]) => registry.get(name))) throw badInput(`${show(name)} is already registered`);
  } catch (error) {
    throw during('registerLinkKind', error);
  }
  for (const [registry, table] of given) registry.add(name, () => ({ data: table as Type, change: 'given' }));
}
