// What the planners of links, addresses, routes, rules and the firewall share.
import { type Type, withBuilder } from '../../codec/internal';
import { NetlinkError, readBack } from '../../core';
import type { Address, Link, Route, Rtnetlink, Rule } from '../../route';
import { ERRNO } from '../../socket';
import type { LoadedConfig } from '../config/load';
import type { Host } from './host';
import type { Journal } from './journal';
import { PROTOCOL } from './marks';

/** One difference between the kernel and a config. */
export interface NetworkChange {
  /** Whether the object is made, changed or removed. */
  action: 'add' | 'set' | 'del';
  /** A link's qdisc, neighbours and WireGuard settings count as `'link'`, and next-hop objects as `'route'`. */
  type: 'link' | 'addr' | 'route' | 'rule' | 'firewall';
  /** The object, in a few words, such as `'192.0.2.1/24 on eth1'`. */
  description: string;
}

export interface ApplyStep {
  /** What it does, and then what the kernel does along with that. A step that only keeps marks has none. */
  readonly changes: readonly NetworkChange[];
  /** Names a step that has no changes. */
  readonly label?: string;
  /** The key of the config that asks for it. */
  readonly key?: string;
  /** The links whose addresses and routes it may take with it. */
  readonly devices?: readonly number[];
  /** Gives the reason if it turns out that it has to wait. */
  run(journal: Journal): Promise<string | void>;
}

export interface Snapshot {
  readonly links: Link[];
  readonly addresses: Address[];
  /** Only ours. Other programs may have a million. */
  readonly routes: Route[];
  readonly rules: Rule[];
}

export async function takeSnapshot(ip: Rtnetlink): Promise<Snapshot> {
  const [links, addresses, routes, rules] = await Promise.all([
    ip.link.list({}, { details: true }),
    ip.addr.list(),
    ip.route.list({ table: 'all', protocol: PROTOCOL }),
    ip.rule.list(),
  ]);
  return { links, addresses, routes, rules };
}

/**
 * `'strict'` refuses what cannot be done, `'partial'` waits where that may help, and `'persistent'`, which is the
 * daemon's, also goes on past what can never be done.
 */
export type ApplyMode = 'strict' | 'partial' | 'persistent';

/** What a link is about to go through. Each takes some of the objects on it along. */
export type Fate = 'deleted' | 'down' | 'restarted' | 'too small for IPv6';

/** The errors for writes that the kernel is sure to refuse. */
const foreseen = new WeakSet<object>();
export const isForeseen = (error: unknown): boolean => foreseen.has(error as object);

// Stands for the index of a link that is still to be made.
const FUTURE_INDEX = 0x70000000;
/** Stands for the index of a link that does not exist. */
export const NO_INDEX = 0x7fffffff;

type Code = keyof typeof ERRNO;

/** The making of one plan. */
export class Planning {
  readonly ip: Rtnetlink;
  /** What cannot be done yet, and why. */
  readonly waiting: string[] = [];
  /** In the persistent mode, what can never be done. */
  readonly errors: Error[] = [];
  /** What will happen to each link, by its index. */
  readonly fates = new Map<number, Fate>();
  /** Whether each declared link will be up, by its planned index. */
  readonly states = new Map<number, boolean>();
  /** The destinations of the declared routes. */
  readonly destinations = new Set<string>();
  /** Every route of the namespace, if the plan needed them. */
  everyRoute: Route[] | undefined = undefined;
  private readonly byName = new Map<string, Link>();
  private readonly byIndex = new Map<number, Link>();
  private readonly newNames = new Map<Link, string>();
  private readonly future = new Map<string, number>();

  constructor(
    readonly host: Host,
    readonly loaded: LoadedConfig,
    readonly snapshot: Snapshot,
    private readonly mode: ApplyMode,
  ) {
    this.ip = host.ip;
    for (const link of snapshot.links) {
      this.byIndex.set(link.index, link);
      for (const name of [link.name, ...(link.altnames ?? [])]) this.byName.set(name, link);
    }
  }

  get partial(): boolean {
    return this.mode !== 'strict';
  }

  async allRoutes(): Promise<Route[]> {
    this.everyRoute ??= await this.ip.route.list({ table: 'all' });
    return this.everyRoute;
  }

  /** The link as it is now, by its index or by the name that it will have. */
  link(device: string | number | undefined): Link | undefined {
    return typeof device === 'string' ? this.byName.get(device) : this.byIndex.get(device as number);
  }

  /** The name that a link will have. */
  nameOf(link: Link | undefined): string | undefined {
    return link && (this.newNames.get(link) ?? link.name);
  }

  /** Notes that a name will be this link's, or with none that it does not mean the link that has it. */
  assign(name: string, link: Link | undefined): void {
    if (link === undefined) return void this.byName.delete(name);
    if (this.byName.get(link.name) === link) this.byName.delete(link.name);
    this.byName.set(name, link);
    this.newNames.set(link, name);
  }

  isDoomed(index: number | undefined): boolean {
    return this.fates.get(index as number) === 'deleted';
  }

  /** The link, unless it is going. */
  surviving(name: string): Link | undefined {
    const link = this.link(name);
    return link && !this.isDoomed(link.index) ? link : undefined;
  }

  willCreate(name: string): void {
    this.future.set(name, FUTURE_INDEX + this.future.size);
  }

  /** The index that stands for the name once the links are as planned. */
  indexOf(name: string): number {
    return this.future.get(name) ?? this.surviving(name)?.index ?? NO_INDEX;
  }

  /** The reverse of `indexOf`. */
  nameAt(index: number): string | undefined {
    return this.nameOf(this.link(index)) ?? [...this.future].find(([, planned]) => planned === index)?.[0];
  }

  willBeUp(index: number): boolean {
    return this.states.get(index) ?? this.link(index)?.up ?? false;
  }

  /** The first device that a value names and that will not exist. */
  missingDevice(type: Type, value: unknown): string | undefined {
    const names = withBuilder((out) => {
      type.write(out, value);
      return out.references.map((reference) => reference.value as string);
    });
    return names.find((name) => this.indexOf(name) === NO_INDEX);
  }

  /** The value as the kernel would list it. */
  canonical<Out>(type: Type<Out, never>, value: unknown, indexOf = (name: string): number => this.indexOf(name)): Out {
    return readBack(type as Type, value, (reference) => indexOf(reference.value as string)) as Out;
  }

  /** Something stands in the way of a key. A partial apply goes on without it, and any other stops before it starts. */
  obstacle(key: string, code: Code, text: string): void {
    if (this.partial) return void this.waiting.push(key ? `${key}: ${text}` : text);
    const error = new NetlinkError({ operation: 'applyNetwork', errno: -ERRNO[code], text });
    throw this.loaded.blame(key, error, `${code}: ${text}`);
  }

  /** The kernel would refuse the write for a key with this error. Only the daemon goes on without it. */
  foresee(key: string, error: Error): void {
    foreseen.add(error);
    this.loaded.blame(key, error);
    if (this.mode !== 'persistent') throw error;
    this.errors.push(error);
  }

  /** As `foresee`, with the error that `operation` would give. */
  refuse(key: string, operation: string, code: Code, text: string): void {
    this.foresee(key, new NetlinkError({ operation, errno: -ERRNO[code], text }));
  }
}

/** Fields in a few words, as `ip` would have them. */
export function describe(fields: object): string {
  const word = (value: unknown): string => (typeof value === 'object' ? JSON.stringify(value) : String(value));
  return Object.entries(fields)
    .flatMap(([key, value]) => (value === undefined ? [] : `${key} ${word(value)}`))
    .join(' ');
}
