// What the planners of links, addresses, routes, rules and the firewall share.
import { withBuilder } from '../../codec/builder';
import type { Type } from '../../codec/type';
import { NetlinkError } from '../../core/errors';
import { readBack } from '../../core/filter';
import type { Address, Link, Route, Rtnetlink, Rule } from '../../route';
import { ERRNO } from '../../socket/errno';
import type { Loaded } from '../config/load';
import type { Journal } from './journal';
import { PROTOCOL } from './marks';

/** One difference between the kernel and a config. */
export interface NetworkChange {
  action: 'add' | 'set' | 'del';
  type: 'link' | 'addr' | 'route' | 'rule' | 'firewall';
  /** The object, in a few words, such as `'192.0.2.1/24 on eth1'`. */
  description: string;
}

export interface Step extends NetworkChange {
  /** The key of the config that asks for it. */
  readonly key?: string;
  /** The links whose addresses and routes it may take with it. */
  readonly devices?: readonly number[];
  run(journal: Journal): Promise<void>;
}

export interface Snapshot {
  readonly links: Link[];
  readonly addresses: Address[];
  /** All routes if `whole`, and otherwise only ours. */
  readonly routes: Route[];
  readonly rules: Rule[];
  readonly whole: boolean;
}

export async function takeSnapshot(ip: Rtnetlink, whole: boolean): Promise<Snapshot> {
  const [links, addresses, routes, rules] = await Promise.all([
    ip.link.list({}, { details: true }),
    ip.addr.list(),
    ip.route.list({ table: 'all', protocol: whole ? undefined : PROTOCOL }),
    ip.rule.list(),
  ]);
  return { links, addresses, routes, rules, whole };
}

// Stands for the index of a link that is still to be made.
const FUTURE_INDEX = 0x70000000;
/** Stands for the index of a link that does not exist. */
export const NO_INDEX = 0x7fffffff;

/** The making of one plan. */
export class Planning {
  /** What cannot be done yet, and why. */
  readonly waiting: string[] = [];
  /** The indexes of the links that will be deleted, and perhaps made again. */
  readonly doomed = new Set<number>();
  /** Those of the declared routes. */
  readonly destinations = new Set<string>();
  private readonly byName = new Map<string, Link>();
  private readonly byIndex = new Map<number, Link>();
  private readonly future = new Map<string, number>();

  constructor(
    readonly ip: Rtnetlink,
    readonly loaded: Loaded,
    readonly snapshot: Snapshot,
    readonly partial: boolean,
  ) {
    for (const link of snapshot.links) {
      this.byIndex.set(link.index, link);
      for (const name of [link.name, ...(link.altnames ?? [])]) this.byName.set(name, link);
    }
  }

  /** The link as it is now. */
  link(device: string | number | undefined): Link | undefined {
    return typeof device === 'string' ? this.byName.get(device) : this.byIndex.get(device as number);
  }

  /** The link, unless it is going. */
  surviving(name: string): Link | undefined {
    const link = this.link(name);
    return link && !this.doomed.has(link.index) ? link : undefined;
  }

  willCreate(name: string): void {
    this.future.set(name, FUTURE_INDEX + this.future.size);
  }

  /** Whether a link whose name passes is to be made. */
  creates(test: (name: string) => boolean): boolean {
    return [...this.future.keys()].some(test);
  }

  /** The index that stands for the name once the links are as planned. */
  indexOf(name: string): number {
    return this.future.get(name) ?? this.surviving(name)?.index ?? NO_INDEX;
  }

  /** The first device that a value names and that will not exist. */
  missingDevice(type: Type, value: unknown): string | undefined {
    const names = withBuilder(
      (out) => (type.write(out, value), out.references.map((reference) => reference.value as string)),
    );
    return names.find((name) => this.indexOf(name) === NO_INDEX);
  }

  /** The value as the kernel would list it. */
  canonical<Out>(type: Type<Out, never>, value: unknown, indexOf = (name: string): number => this.indexOf(name)): Out {
    return readBack(type as Type, value, (reference) => indexOf(reference.value as string)) as Out;
  }

  /** Something stands in the way of a key. A partial apply goes on without it, and any other stops before it starts. */
  obstacle(key: string, code: 'ENODEV' | 'EEXIST' | 'EBUSY', text: string): void {
    if (this.partial) return void this.waiting.push(key ? `${key}: ${text}` : text);
    const error = new NetlinkError({ operation: 'applyNetwork', errno: -ERRNO[code], text });
    throw this.loaded.blame(key, error, `${code}: ${text}`);
  }
}

/** Fields in a few words, as `ip` would have them. */
export function describe(fields: object): string {
  const word = (value: unknown): string => (typeof value === 'object' ? JSON.stringify(value) : String(value));
  return Object.entries(fields)
    .flatMap(([key, value]) => (value === undefined ? [] : `${key} ${word(value)}`))
    .join(' ');
}
