// Finding devices by their MAC addresses, and giving them their declared names.
import type { Link } from '../../route';
import { isOurLink } from '../apply/marks';
import { editNotes, notesOf } from '../apply/notes';
import type { ApplyStep, Planning } from '../apply/planning';
import { canonicalMac } from '../config/interfaces';
import type { InterfaceConfig } from '../config/types';

export interface Renaming {
  readonly link: Link;
  readonly name: string;
  readonly key: string;
}

/** The kinds that take their address from another device. */
const BORROWERS = ['bridge', 'bond', 'team', 'vlan', 'ipvlan', 'ipvtap', 'macsec', 'dsa'];

function candidatesFor({ snapshot }: Planning, { name, match, mac }: InterfaceConfig): Link[] {
  const wanted = canonicalMac(match?.mac ?? '');
  const links = snapshot.links.filter((link) => !isOurLink(link) && !BORROWERS.includes(link.kind as string));
  // A bond gives its own address to its ports, and remembers theirs.
  const ownAddress = (link: Link): unknown =>
    (link.port as { permHwaddr?: string } | undefined)?.permHwaddr ?? link.address;
  const tests = [
    (link: Link) => link.permAddress === wanted,
    (link: Link) => ownAddress(link) === wanted,
    // A device with no permanent address is known only by its name once it has been given another.
    (link: Link) =>
      link.name === name && link.permAddress === undefined && mac && ownAddress(link) === canonicalMac(mac),
  ];
  return tests.map((test) => links.filter(test)).find((found) => found.length > 0) ?? [];
}

/** Makes each name with a `match` mean the matching device. Gives the renamings, and the entries that found none. */
export function matchDevices(
  planning: Planning,
  keys: ReadonlyMap<InterfaceConfig, string>,
): { renamings: Renaming[]; unmatched: Set<InterfaceConfig> } {
  const found = new Map<InterfaceConfig, Renaming>();
  const unmatched = new Set<InterfaceConfig>();
  const giveUp = (entry: InterfaceConfig, code: 'ENODEV' | 'EEXIST', text: string): void => {
    planning.obstacle(`${keys.get(entry)}.match`, code, text);
    found.delete(entry);
    unmatched.add(entry);
  };
  for (const [entry, key] of keys) {
    if (entry.match === undefined) continue;
    const [link, rival] = candidatesFor(planning, entry);
    if (link === undefined) giveUp(entry, 'ENODEV', `no device has the address ${entry.match.mac}`);
    else if (rival) giveUp(entry, 'EEXIST', `both ${link.name} and ${rival.name} have the address ${entry.match.mac}`);
    else found.set(entry, { link, name: entry.name, key });
  }
  const isInTheWay = (holder: Link | undefined): boolean =>
    holder !== undefined && !isOurLink(holder) && [...found.values()].every(({ link }) => link !== holder);
  for (let count = -1; count !== found.size;) {
    count = found.size;
    for (const entry of found.keys()) {
      if (isInTheWay(planning.link(entry.name))) giveUp(entry, 'EEXIST', `another device has the name ${entry.name}`);
    }
  }
  const renamings = [...found.values()].filter(({ link, name }) => planning.link(name) !== link);
  for (const { name } of unmatched) planning.assign(name, undefined);
  for (const { name, link } of renamings) planning.assign(name, link);
  return { renamings, unmatched };
}

/** The steps for links that are down. One whose name another is to get first takes a name of no meaning. */
export function renamingSteps({ ip }: Planning, renamings: readonly Renaming[]): ApplyStep[] {
  const rename =
    (link: Link, from: string, to: string): ApplyStep['run'] =>
    (journal) =>
      journal.write(
        // Its notes have its old name in them, which another link may need.
        () => editNotes(ip, link.index, [], notesOf(link)).then(() => ip.link.set(link.index, { name: to })),
        () => ip.link.set(link.index, { name: from, altnames: from === link.name ? link.altnames : undefined }),
      );
  const interimName = ({ index, name }: Link): string =>
    renamings.some((other) => other.name === name) ? `nlkit${index}` : name;
  const aside = renamings.filter(({ link }) => interimName(link) !== link.name);
  return [
    ...aside.map(({ link, key }) => ({
      label: `set link ${link.name} name ${interimName(link)}`,
      changes: [],
      key,
      run: rename(link, link.name, interimName(link)),
    })),
    ...renamings.map(({ link, name, key }): ApplyStep => ({
      changes: [{ action: 'set', type: 'link', description: `${link.name} name ${name}` }],
      key,
      run: rename(link, interimName(link), name),
    })),
  ];
}
