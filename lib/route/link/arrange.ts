// The order in which many links are added: each after those that it stands on or is a port of.
import type { Fields } from '../../codec/internal';
import { linkKinds } from './kinds';
import { nestOf } from './settings';

/** The links of one call, perhaps with bad ones among them, and how they name one another by index. */
export class LinkSet {
  readonly links: readonly Fields[];
  private readonly positions = new Map<unknown, number>();
  private readonly ports = new Map<unknown, number[]>();

  constructor(inputs: readonly unknown[]) {
    this.links = inputs.map((input) => (input ?? {}) as Fields);
    this.links.forEach(({ index, master }, position) => {
      if (typeof index === 'number') this.positions.set(index, position);
      if (typeof master !== 'number') return;
      if (!this.ports.has(master)) this.ports.set(master, []);
      this.ports.get(master)?.push(position);
    });
  }

  /** The link with this index, if it is one of them. */
  find(index: unknown): Fields | undefined {
    return this.links[this.positions.get(index) ?? -1];
  }

  portsOf({ index }: Fields): Fields[] {
    return (this.ports.get(index) ?? []).map((position) => this.links[position]);
  }

  /** Whether the link's master takes it as it is made, as HSR does, so that the link must come first. */
  isTakenByMaster({ index, master }: Fields): boolean {
    const upper = this.find(master);
    return index !== undefined && upper !== undefined && lowerDevicesOf(upper).includes(index);
  }

  /** The positions of the links in an order that works. The two ends of a pair come together. */
  arrange(): number[][] {
    const seen = new Set<number>();
    const groups: number[][] = [];
    const visit = (position: number | undefined): void => {
      if (position === undefined || seen.has(position)) return;
      seen.add(position);
      const other = this.otherEnd(this.links[position]);
      const ends = other === undefined || seen.has(other) ? [position] : [position, other];
      for (const end of ends) seen.add(end);
      for (const link of ends.map((end) => this.links[end])) {
        const master = this.isTakenByMaster(link) ? undefined : link.master;
        for (const index of [master, ...lowerDevicesOf(link)]) visit(this.positions.get(index));
      }
      // A netkit pair is made from its primary end.
      groups.push(nestOf(this.links[position], 'data').primary === false ? ends.reverse() : ends);
    };
    for (const position of this.byPortNumber()) visit(position);
    return groups;
  }

  private otherEnd({ index, link, kind, peer, linkNetnsid }: Fields): number | undefined {
    const other = this.positions.get(link);
    if (other === undefined || (peer ?? linkNetnsid) !== undefined || !linkKinds.get(kind)?.paired) return undefined;
    return this.links[other].link === index && this.links[other].linkNetnsid === undefined ? other : undefined;
  }

  /** All positions in order, except that a bridge's ports swap places so that they join in the order that they did. */
  private byPortNumber(): number[] {
    const order = [...this.links.keys()];
    const numberAt = (position: number): number => nestOf(this.links[position], 'port').no as number;
    for (const ports of this.ports.values()) {
      const numbered = ports.filter((position) => typeof numberAt(position) === 'number');
      const sorted = numbered.toSorted((a, b) => numberAt(a) - numberAt(b));
      for (const [at, position] of numbered.entries()) order[position] = sorted[at];
    }
    return order;
  }
}

/** The indexes of the devices that a link stands on. With `linkNetnsid`, those are another namespace's. */
function lowerDevicesOf(link: Fields): unknown[] {
  if (link.linkNetnsid !== undefined) return [];
  const keys = linkKinds.get(link.kind)?.lower ?? ['dev'];
  return [link.link, ...keys.map((key) => nestOf(link, 'data')[key])];
}
