// The kinds of link and port. A file of tables is loaded when one of its kinds is first met.
import { badInput, checked, invalid, show, type Type } from '../../../codec/internal';
import { KindRegistry, type KindRows } from '../../kinds';
import type { LinkKind } from './kind';

type Modules = typeof import('./bond') &
  typeof import('./bridge') &
  typeof import('./can') &
  typeof import('./gre') &
  typeof import('./ip-tunnels') &
  typeof import('./macsec') &
  typeof import('./simple') &
  typeof import('./stacked') &
  typeof import('./udp-tunnels');

type ReplaceableModules = typeof import('./hsr') & typeof import('./managed') & typeof import('./packet-tunnels');

/** The rows of the kinds that one file declares under these names. */
function inFile(
  load: () => Record<string, LinkKind>,
  ...names: (keyof Modules | keyof ReplaceableModules)[]
): KindRows<LinkKind> {
  return Object.fromEntries(names.map((name) => [name, () => load()[name]]));
}

export const linkKinds = new KindRegistry<LinkKind>({
  ...inFile(() => require('./bond'), 'bond'),
  ...inFile(() => require('./bridge'), 'bridge'),
  ...inFile(() => require('./can'), 'can'),
  ...inFile(() => require('./gre'), 'gre', 'gretap', 'erspan', 'ip6gre', 'ip6gretap', 'ip6erspan'),
  ...inFile(() => require('./ip-tunnels'), 'ipip', 'sit', 'ip6tnl', 'vti', 'vti6', 'xfrm'),
  ...inFile(() => require('./macsec'), 'macsec'),
  ...inFile(() => require('./simple'), 'dummy', 'ifb', 'nlmon', 'vcan', 'wireguard'),
  ...inFile(() => require('./simple'), 'veth', 'vxcan', 'netkit', 'vrf', 'tun'),
  ...inFile(() => require('./stacked'), 'vlan', 'macvlan', 'macvtap', 'ipvlan', 'ipvtap'),
  ...inFile(() => require('./udp-tunnels'), 'vxlan', 'geneve'),
  ...inFile(() => require('./hsr'), 'hsr'),
  ...inFile(() => require('./managed'), 'team', 'batadv', 'vsockmon'),
  ...inFile(() => require('./packet-tunnels'), 'gtp', 'bareudp', 'ovpn'),
});

/** The kinds of port, by the kind of their master. */
export const portKinds = new KindRegistry<LinkKind>({
  bond: () => require('./bond').bondPort,
  bridge: () => require('./bridge').bridgePort,
  vrf: () => require('./simple').vrfPort,
});

/**
 * The table of `data` for each kind of link that nlkit knows.
 * @names Data The settings of a link of the kind `'KIND'`
 */
export type BuiltInLinkKinds = { [K in Exclude<keyof Modules, `${string}Port`>]: Modules[K]['table'] };
/**
 * The table of `port` for each kind of master that nlkit knows.
 * @names PortData The settings of a port of a `'KIND'`
 */
export type BuiltInPortKinds = {
  [K in keyof Modules as K extends `${infer Name}Port` ? Name : never]: Modules[K]['table'];
};

/**
 * The table of `data` for each further kind that nlkit knows, unless a program registers its own.
 * @names Data The settings of a link of the kind `'KIND'`
 */
export type ReplaceableLinkKinds = { [K in keyof ReplaceableModules]: ReplaceableModules[K]['table'] };

/** The table of each kind's `data`. To type a kind of your own, add it with `declare module 'nlkit'`. @open */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface LinkKinds extends BuiltInLinkKinds {}

/** The table of `data` that counts for each kind: that in `LinkKinds`, or else that in `ReplaceableLinkKinds`. */
export type KnownLinkKinds = LinkKinds & Omit<ReplaceableLinkKinds, keyof LinkKinds>;

/** The table of `port` for each kind of master. It can be added to as `LinkKinds` can. @open */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface LinkPortKinds extends BuiltInPortKinds {}

/**
 * Teaches all clients of this thread a kind of link. `data` and `port` are tables from `nlkit/codec`, for the link's
 * settings and for those of its ports. Throws if the kind already has such a table, unless that is one of
 * `ReplaceableLinkKinds`.
 */
export function registerLinkKind(
  name: string,
  tables: {
    /** The table of the link's settings. */
    data?: Type<unknown, never>;
    /** The table of the settings of its ports. */
    port?: Type<unknown, never>;
  },
): void {
  const { data, port } = tables ?? {};
  const given = [[linkKinds, data] as const, [portKinds, port] as const].filter(([, table]) => table !== undefined);
  checked('registerLinkKind', () => {
    if (typeof name !== 'string' || name === '') throw invalid("a kind's name", name);
    const isType = (table: Partial<Type> | undefined): boolean => Boolean(table?.read && table.write);
    if (given.length === 0 || !given.every(([, table]) => isType(table as Type))) {
      throw invalid("a table from nlkit/codec under 'data' or 'port'", tables);
    }
    const isTaken = (row: LinkKind | undefined): boolean => row !== undefined && !row.replaceable;
    if (given.some(([registry]) => isTaken(registry.get(name)))) throw badInput(`${show(name)} is already registered`);
  });
  for (const [registry, table] of given) registry.add(name, { table: table as Type, change: 'given' });
}
