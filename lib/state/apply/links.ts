// The steps that make the links what the config says.
import { covers } from '../../core/filter';
import type { Link, LinkFields, LinkInput } from '../../route';
import { link as linkTable } from '../../route/link/schema';
import { inDependencyOrder } from '../config/order';
import type { InterfaceConfig } from '../config/types';
import { tolerating } from './journal';
import { ALIAS, isOurLink, NEWBORN_GROUP } from './marks';
import { describe, NO_INDEX, type Planning, type Step } from './planning';
import { restoreLinks } from './restore';

/** Link steps, by when they run. */
export interface LinkSteps {
  /** Before the firewall, which may name them. */
  readonly first: Step[];
  /** After the firewall, which is to guard them. */
  readonly up: Step[];
  /** When nothing needs them any more. These lose the most, so little can fail after them. */
  readonly last: Step[];
}

// Other kinds refuse a change, or worse accept and ignore it, and are made again instead.
const CHANGES_IN_PLACE = ['bridge'];

/** The links of this namespace that a link cannot outlive. */
function foundationsOf(link: Link): number[] {
  if (link.linkNetnsid !== undefined) return [];
  const inData = (link.data as { dev?: number } | undefined)?.dev;
  return [link.link, link.kind === 'vxlan' ? inData : undefined].filter(
    (index): index is number => !!index && index !== link.index,
  );
}

function hasData(planning: Planning, link: Link, { kind, data }: InterfaceConfig): boolean {
  if (data === undefined) return true;
  const wanted = planning.canonical(
    linkTable,
    { kind, data },
    (name) => planning.link(name)?.index ?? NO_INDEX,
  ) as Link;
  // The kernel leaves out some settings that are off.
  return Object.entries(wanted.data ?? {}).every(
    ([key, value]) =>
      key in data === false ||
      covers((link.data as Record<string, unknown> | undefined)?.[key] ?? (value ? undefined : value), value),
  );
}

/** Whether the link is the declared one, or can be made so without being deleted. */
function fits(planning: Planning, link: Link, entry: InterfaceConfig): boolean {
  // A tap is listed as a tun.
  if (link.kind !== entry.kind && !(link.kind === 'tun' && entry.kind === 'tap')) return false;
  const lower = entry.link ?? entry.peer;
  if (lower !== undefined && link.linkNetnsid === undefined && link.link !== planning.link(lower)?.index) return false;
  return hasData(planning, link, entry) || (isOurLink(link) && CHANGES_IN_PLACE.includes(link.kind as string));
}

/** The link and all that the kernel would delete with it. */
function withDependents({ snapshot }: Planning, link: Link): Link[] {
  const going = new Map([[link.index, link]]);
  for (const index of going.keys()) {
    for (const other of snapshot.links) if (foundationsOf(other).includes(index)) going.set(other.index, other);
  }
  return [...going.values()];
}

class LinkPlanner {
  readonly steps: LinkSteps = { first: [], up: [], last: [] };
  private readonly entries: readonly InterfaceConfig[];
  private readonly declared: Set<string>;

  constructor(private readonly planning: Planning) {
    this.entries = planning.loaded.config.interfaces ?? [];
    this.declared = new Set(this.entries.flatMap(({ name, peer }) => [name, peer ?? name]));
  }

  plan(): void {
    const { planning, entries } = this;
    const keyOf = new Map(entries.map((entry, index) => [entry, `interfaces[${index}]`]));
    const blocked = new Set<InterfaceConfig>();
    for (const [entry, key] of keyOf) {
      const link = planning.link(entry.name);
      if (entry.kind === undefined || link === undefined || fits(planning, link, entry)) continue;
      if (!isOurLink(link))
        planning.obstacle(key, 'EEXIST', `${entry.name} exists with other settings, and nlkit did not make it`);
      if (!isOurLink(link) || !this.remove(link, key, this.steps.first)) blocked.add(entry);
    }
    for (const link of planning.snapshot.links) {
      if (!isOurLink(link) || planning.doomed.has(link.index)) continue;
      const group = withDependents(planning, link);
      if (!group.some(({ name }) => this.declared.has(name))) this.remove(link, '', this.steps.last);
      else if (link.group === NEWBORN_GROUP)
        this.steps.first.push(this.set('', link.name, { alias: ALIAS, group: 0 }, link));
    }
    for (const entry of inDependencyOrder(entries))
      if (!blocked.has(entry)) this.configure(entry, keyOf.get(entry) as string);
  }

  private remove(link: Link, key: string, steps: Step[]): boolean {
    const { planning } = this;
    const { ip, snapshot } = planning;
    if (planning.doomed.has(link.index)) return true;
    const group = withDependents(planning, link);
    const foreign = group.find((one) => !isOurLink(one));
    if (foreign) {
      planning.obstacle(key, 'EBUSY', `deleting ${link.name} would delete ${foreign.name}, which nlkit did not make`);
      return false;
    }
    const fresh = group.filter(({ index }) => !planning.doomed.has(index));
    for (const { index } of group) planning.doomed.add(index);
    steps.push({
      action: 'del',
      type: 'link',
      description: fresh.map(({ name }) => name).join(', '),
      key,
      devices: snapshot.links
        .filter((one) => fresh.some(({ index }) => index === one.index || index === one.master))
        .map(({ index }) => index),
      run: (journal) =>
        journal.write(
          () => tolerating(ip.link.del(link.index), 'ENODEV'),
          () => restoreLinks(ip, fresh, snapshot),
        ),
    });
    return true;
  }

  /** A change of fields. Without `before`, the link is new, and deleting it undoes all. */
  private set(key: string, name: string, changes: LinkFields, before: Link | undefined, words: object = changes): Step {
    const { ip } = this.planning;
    const old = (field: string, value: unknown): unknown => {
      const was = (before as Record<string, unknown>)[field];
      if (field === 'kind') return value;
      if (field !== 'data' && field !== 'inet') return was ?? (field === 'alias' ? '' : null);
      return Object.fromEntries(
        Object.keys(value as object).map((inner) => [inner, (was as Record<string, unknown>)?.[inner]]),
      );
    };
    const undo = async (): Promise<void> => {
      if (before)
        await ip.link.set(
          name,
          Object.fromEntries(Object.entries(changes).map(([field, value]) => [field, old(field, value)])),
        );
    };
    const description = `${name} ${describe(words)}`;
    return {
      action: 'set',
      type: 'link',
      description,
      key,
      devices: before && [before.index],
      run: (journal) => journal.write(() => ip.link.set(name, changes), undo),
    };
  }

  private create({ name, kind, data, link, peer }: InterfaceConfig, key: string): boolean {
    const { planning } = this;
    const { ip } = planning;
    const missing = planning.missingDevice(linkTable, { kind, data, link });
    const taken = peer !== undefined && planning.surviving(peer) !== undefined;
    if (missing) planning.obstacle(key, 'ENODEV', `no device '${missing}'`);
    else if (taken) planning.obstacle(`${key}.peer`, 'EEXIST', `${peer} exists already`);
    if (missing || taken) return false;

    const names = peer === undefined ? [name] : [name, peer];
    names.forEach((one) => planning.willCreate(one));
    const group = NEWBORN_GROUP;
    const input = {
      name,
      kind,
      data,
      link,
      group,
      peer: peer === undefined ? undefined : { name: peer, group },
    } as LinkInput;
    this.steps.first.push({
      action: 'add',
      type: 'link',
      description: `${name} ${describe({ kind, link, peer, ...data })}`,
      key,
      async run(journal) {
        await journal.write(
          () => ip.link.add(input),
          () => ip.link.del(name),
        );
        for (const one of names) await ip.link.set(one, { alias: ALIAS, group: 0 });
      },
    });
    return true;
  }

  private configure(entry: InterfaceConfig, key: string): void {
    const { planning, steps } = this;
    const { name, kind, data, mtu, forwarding } = entry;
    const link = planning.surviving(name);
    if (planning.indexOf(name) === NO_INDEX) {
      if (kind === undefined) return planning.obstacle(`${key}.name`, 'ENODEV', `no device '${name}'`);
      if (!this.create(entry, key)) return;
    }
    const change = (changes: object, words?: object, when = steps.first): void =>
      void when.push(this.set(key, name, changes as LinkFields, link, words));
    if (link && kind !== undefined && !hasData(planning, link, entry)) change({ kind, data }, data);

    let isUp = link?.up ?? false;
    const master = this.masterOf(entry, link, key);
    if (master !== undefined) {
      const masterKind =
        planning.link(master ?? undefined)?.kind ?? this.entries.find((one) => one.name === master)?.kind;
      // A bond takes only a port that is down, and brings it up; it leaves it down when it lets go.
      if (isUp && (masterKind === 'bond' || link?.portKind === 'bond')) change({ up: (isUp = false) });
      change({ master }, { master: master ?? 'none' });
    }
    if (mtu !== undefined && mtu !== link?.mtu) change({ mtu });
    if (forwarding !== undefined && (link === undefined || forwarding !== Boolean(link.inet?.forwarding))) {
      change({ inet: { forwarding: Number(forwarding) } }, { forwarding }, forwarding ? steps.up : steps.first);
    }
    const up = entry.state !== 'down';
    if (up !== isUp) change({ up }, { state: up ? 'up' : 'down' }, up ? steps.up : steps.last);
  }

  /** The master to give it, `null` to release it from one of ours, or `undefined` to leave it. */
  private masterOf({ master }: InterfaceConfig, link: Link | undefined, key: string): string | null | undefined {
    const { planning } = this;
    const present = planning.link(link?.master);
    if (master === undefined)
      return present && isOurLink(present) && !planning.doomed.has(present.index) ? null : undefined;
    const index = planning.indexOf(master);
    if (index === NO_INDEX) planning.obstacle(`${key}.master`, 'ENODEV', `no device '${master}'`);
    return index === NO_INDEX || index === present?.index ? undefined : master;
  }
}

export function planLinks(planning: Planning): LinkSteps {
  const planner = new LinkPlanner(planning);
  planner.plan();
  return planner.steps;
}
