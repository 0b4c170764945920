// Which of our links must go, and the step that deletes each.
import { covers } from '../../core';
import type { Link } from '../../route';
import { link as linkTable } from '../../route/internal';
import { tolerating } from '../apply/journal';
import { isOurLink, NEWBORN_GROUP, QDISC_HANDLE } from '../apply/marks';
import { type ApplyStep, NO_INDEX, type Planning } from '../apply/planning';
import { restoreLinks } from '../apply/restore';
import type { InterfaceConfig } from '../config/types';
import { BRIDGE_DEFAULTS, dataKeysIn, keyNotesOf, keysThatLeft } from './declared-keys';
import { hasUsualMtu } from './mtu';
import { qdiscNotesOf } from './qdisc';

/** A link to delete, with those that the kernel deletes along with it. */
export interface Removal {
  readonly link: Link;
  readonly group: readonly Link[];
  readonly key: string;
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

export function hasData(planning: Planning, link: Link, { kind, data }: InterfaceConfig): boolean {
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

/** Whether a key has left that only a new link is without. */
function hasOutgrown(link: Link, entry: InterfaceConfig | undefined, entries: readonly InterfaceConfig[]): boolean {
  const left = keysThatLeft(link, keyNotesOf(entry, entries));
  const canBeReset = (key: string): boolean => link.kind === 'bridge' && Object.hasOwn(BRIDGE_DEFAULTS, key);
  return (
    left.includes('mac') ||
    left.includes('link') ||
    (left.includes('mtu') && !hasUsualMtu(link)) ||
    !dataKeysIn(left).every(canBeReset)
  );
}

/** Decides which links go. Gives them, and the entries that cannot be configured because something is in their way. */
export function chooseRemovals(
  planning: Planning,
  keys: ReadonlyMap<InterfaceConfig, string>,
): { removals: Removal[]; blocked: Set<InterfaceConfig> } {
  const entries = [...keys.keys()];
  const [removals, blocked] = [[] as Removal[], new Set<InterfaceConfig>()];
  const remove = (link: Link, key: string): boolean => {
    const all = withDependents(planning, link);
    const foreign = all.find((one) => !isOurLink(one));
    if (foreign) {
      planning.obstacle(key, 'EBUSY', `deleting ${link.name} would delete ${foreign.name}, which nlkit did not make`);
      return false;
    }
    const group = all.filter(({ index }) => !planning.isDoomed(index));
    for (const { index } of group) planning.fates.set(index, 'deleted');
    if (group.length > 0) removals.push({ link, group, key });
    return true;
  };
  const entryOf = (name: string): InterfaceConfig | undefined => entries.find((entry) => entry.name === name);

  for (const [entry, key] of keys) {
    if (entry.kind === undefined) continue;
    const [link, peer] = [planning.link(entry.name), planning.link(entry.peer)];
    const isFitting = link !== undefined && fits(planning, link, entry);
    if (link !== undefined && !isOurLink(link)) {
      if (isFitting) continue;
      planning.obstacle(key, 'EEXIST', `${entry.name} exists with other settings, and nlkit did not make it`);
      blocked.add(entry);
      continue;
    }
    // An apply that was killed while it made a link has not noted its keys.
    const isSound = (end: Link | undefined): boolean =>
      end === undefined || (end.group !== NEWBORN_GROUP && !hasOutgrown(end, entryOf(end.name), entries));
    if (isFitting && isSound(link) && isSound(peer)) continue;
    const inTheWay = [link, peer].filter((one): one is Link => one !== undefined && isOurLink(one));
    if (!inTheWay.every((one) => remove(one, key))) blocked.add(entry);
  }

  const declared = new Set(entries.flatMap(({ name, peer }) => [name, peer ?? name]));
  const isWanted = (link: Link): boolean => declared.has(link.name) && planning.surviving(link.name) === link;
  for (const link of planning.snapshot.links.filter(isOurLink)) {
    if (!withDependents(planning, link).some(isWanted)) remove(link, '');
  }
  return { removals, blocked };
}

/** What deletes a link, and can bring it back. */
export function deletion({ ip, host, snapshot }: Planning, { link, group }: Removal): ApplyStep['run'] {
  return async (journal) => {
    const tunnels = group.filter(({ kind }) => kind === 'wireguard');
    const configs = await Promise.all(tunnels.map(({ index }) => host.wireGuard.device.get(index)));
    const shaped = group.filter((one) => qdiscNotesOf(one).length > 0);
    const qdiscs = await Promise.all(shaped.map(({ index }) => ip.tc.qdisc.list({ dev: index, handle: QDISC_HANDLE })));
    const undo = async (): Promise<void> => {
      await restoreLinks(ip, group, snapshot);
      for (const config of configs) await host.wireGuard.device.replace(config.dev, config);
      await ip.tc.qdisc.replaceMany(qdiscs.flat());
    };
    await journal.write(() => tolerating(ip.link.del(link.index), 'ENODEV'), undo, 'closes');
  };
}
