import { badInput, within } from '../../codec/internal';
import type { InterfaceConfig } from './types';

/** The interfaces, each after those that it needs: what it stands on, its master, and the veth that it is the peer of. */
export function inDependencyOrder(interfaces: readonly InterfaceConfig[]): InterfaceConfig[] {
  const declared = new Map(interfaces.map((entry) => [entry.name, entry]));
  const makers = new Map(interfaces.filter(({ peer }) => peer !== undefined).map((entry) => [entry.peer, entry]));
  const ordered = new Set<InterfaceConfig>();
  const visit = (entry: InterfaceConfig | undefined, trail: readonly InterfaceConfig[]): void => {
    if (entry === undefined || ordered.has(entry)) return;
    if (trail.includes(entry)) {
      const names = [...trail.slice(trail.indexOf(entry)), entry].map(({ name }) => name);
      throw within(interfaces.indexOf(entry), badInput(`depends on itself: ${names.join(' needs ')}`));
    }
    const inData = Object.values(entry.data ?? {}).filter((value) => value !== entry.name);
    for (const name of [entry.link, entry.master, ...inData] as string[]) {
      visit(declared.get(name) ?? (name === undefined ? undefined : makers.get(name)), [...trail, entry]);
    }
    visit(makers.get(entry.name), [...trail, entry]);
    ordered.add(entry);
  };
  for (const entry of interfaces) visit(entry, []);
  return [...ordered];
}
