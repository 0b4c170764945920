// The steps that make the addresses what the config says.
import type { Address } from '../../route';
import { canonicalAddress, isIpv6, subnetOf } from '../subnets';
import { identityOf, type Placed, removeAddress } from './address-removal';
import { tolerating } from './journal';
import { isOurs, PROTOCOL } from './marks';
import { losesAddress, type Others } from './others';
import { type ApplyStep, NO_INDEX, type Planning } from './planning';

export const IPV6_MIN_MTU = 1280;

export interface AddressPlan {
  readonly add: ApplyStep[];
  /** The removals. They go last, so that the host is never left without an address, nor a route without its subnet. */
  readonly del: ApplyStep[];
  /** The addresses that there will be. */
  readonly expected: Placed[];
  /** The addresses that are there while routes are added, and go afterwards. */
  readonly leaving: Address[];
}

/** A declared address, with its device's name and its key in the config. */
type DeclaredAddress = Placed & { name: string; key: string };

/** The declared addresses by `identityOf`, in the config's order. */
export function declaredAddresses(planning: Planning): Map<string, DeclaredAddress> {
  const declared = new Map<string, DeclaredAddress>();
  (planning.loaded.config.interfaces ?? []).forEach(({ name, address, addresses = [] }, i) => {
    const dev = planning.indexOf(name);
    const given = addresses.map((text, j) => [`addresses[${j}]`, text]);
    if (address !== undefined) given.unshift(['address', address]);
    for (const [key, text] of dev === NO_INDEX ? [] : given) {
      const [bare, length] = text.split('/');
      const placed = { dev, address: canonicalAddress(bare), prefixLength: Number(length) };
      declared.set(identityOf(placed), { ...placed, name, key: `interfaces[${i}].${key}` });
    }
  });
  return declared;
}

const textOf = ({ address, prefixLength }: Placed, name: string | undefined): string =>
  `${address}/${prefixLength} on ${name}`;

class AddressPlanner {
  private readonly declared: Map<string, DeclaredAddress>;
  /** What will be left once the links are as planned. */
  private readonly present: Address[];
  private readonly leaving: Set<Address>;
  private readonly add: ApplyStep[] = [];
  private readonly added: Placed[] = [];

  constructor(
    private readonly planning: Planning,
    private readonly others: Others,
    private readonly mtuOf: (name: string) => number | undefined,
  ) {
    const isLost = (one: Address): boolean => {
      const link = planning.link(one.dev);
      return link !== undefined && losesAddress(link, planning.fates.get(one.dev), one);
    };
    this.declared = declaredAddresses(planning);
    this.present = planning.snapshot.addresses.filter((one) => !isLost(one));
    this.leaving = new Set(this.present.filter((one) => isOurs(one) && !this.declared.has(identityOf(one))));
  }

  private removal(old: Address): ApplyStep {
    const { planning } = this;
    return {
      changes: [{ action: 'del', type: 'addr', description: textOf(old, planning.nameAt(old.dev)) }],
      devices: [old.dev],
      run: (journal) =>
        journal.write(
          () => removeAddress(planning.ip, old),
          () => planning.ip.addr.add(old),
        ),
    };
  }

  private addition({ name, key, ...placed }: DeclaredAddress): ApplyStep {
    const { ip, fates } = this.planning;
    const input = { dev: name, address: placed.address, prefixLength: placed.prefixLength };
    // A setting for all devices can make one keep its addresses when it goes down.
    const survivable = fates.has(placed.dev) ? ['EEXIST'] : [];
    return {
      changes: [{ action: 'add', type: 'addr', description: textOf(placed, name) }],
      key,
      run: (journal) =>
        journal.write(
          () => tolerating(ip.addr.add({ ...input, protocol: PROTOCOL }), ...survivable),
          () => removeAddress(ip, input),
        ),
    };
  }

  /** Makes an address that the device has on a lease permanent, and ours. */
  private adoption({ name, key }: DeclaredAddress, leased: Address): ApplyStep {
    const { ip } = this.planning;
    const { dev, address, prefixLength, broadcast, label, scope } = leased;
    const permanent = { dev, address, prefixLength, broadcast, label, scope, protocol: PROTOCOL };
    return {
      changes: [{ action: 'set', type: 'addr', description: `${textOf(leased, name)} validLft forever` }],
      key,
      run: (journal) =>
        journal.write(
          () => ip.addr.replace({ ...permanent, validLft: 'forever', preferredLft: 'forever' }),
          () => ip.addr.replace(leased),
        ),
    };
  }

  private async planMissing(wanted: DeclaredAddress): Promise<void> {
    const { planning } = this;
    const { address, name, key, dev } = wanted;
    if (isIpv6(address)) {
      if (Number(this.mtuOf(name)) < IPV6_MIN_MTU) {
        return planning.refuse(key, 'addr.add', 'EINVAL', `IPv6 needs an MTU of ${IPV6_MIN_MTU} on ${name}`);
      }
      if (planning.link(dev)?.inet6?.conf?.disableIpv6) {
        return planning.refuse(key, 'addr.add', 'EACCES', `IPv6 is disabled on ${name}`);
      }
      // An IPv6 address can be on a device only once, whatever its prefix length. On another, it would be a duplicate.
      for (const twin of this.present.filter((one) => one.address === address)) {
        if (this.leaving.delete(twin)) {
          this.present.splice(this.present.indexOf(twin), 1);
          this.add.push(...(await this.others.releaseSource(twin)), this.removal(twin));
        } else if (twin.dev === dev) {
          return planning.obstacle(key, 'EEXIST', `${name} has ${address}/${twin.prefixLength}, which is to stay`);
        }
      }
    }
    this.added.push(wanted);
    this.add.push(this.addition(wanted));
  }

  /**
   * The first declared address of an IPv4 subnet is its primary, the source of what the host sends there. Our own that
   * stand ahead of it go to the back of the line, unless another program's route needs them at every moment.
   */
  private async reordering(staying: readonly Address[]): Promise<ApplyStep[]> {
    const subnet = (one: Placed): string => `${one.dev} ${subnetOf(one)}`;
    const primaries = new Map([...this.declared.values()].reverse().map((one) => [subnet(one), identityOf(one)]));
    const queues = new Map<string, Address[]>();
    for (const one of staying.filter(({ family }) => family === 'inet')) {
      queues.set(subnet(one), [...(queues.get(subnet(one)) ?? []), one]);
    }
    const steps: ApplyStep[] = [];
    for (const [name, queue] of queues) {
      const position = queue.findIndex((one) => identityOf(one) === primaries.get(name));
      const ahead = position < 0 ? queue : queue.slice(0, position);
      const isAdded = this.added.some((one) => identityOf(one) === primaries.get(name));
      if ((position < 0 && !isAdded) || !ahead.every(isOurs)) continue;
      const users = await Promise.all(ahead.map((one) => this.others.routesFrom(one)));
      if (users.flat().length > 0) continue;
      steps.push(
        ...ahead.flatMap((one) => [
          this.removal(one),
          this.addition(this.declared.get(identityOf(one)) as DeclaredAddress),
        ]),
      );
    }
    return steps;
  }

  private async removals(expected: readonly Placed[]): Promise<ApplyStep[]> {
    const { planning, others } = this;
    // Secondaries are listed after their primary.
    const leaving = [...this.leaving].reverse();
    const steps: ApplyStep[] = [];
    for (const [position, old] of leaving.entries()) {
      const step = this.removal(old);
      const isFellow = (one: Placed): boolean => one.dev === old.dev && !isIpv6(one.address);
      const isLast = !isIpv6(old.address) && ![...expected, ...leaving.slice(position + 1)].some(isFellow);
      if (!expected.some(({ address }) => address === old.address)) steps.push(...(await others.releaseSource(old)));
      if (isLast && planning.willBeUp(old.dev)) {
        const { changes, comeback } = await others.lostWithLastAddress(old.dev);
        steps.push({ ...step, changes: [...step.changes, ...changes] }, ...comeback);
      } else steps.push(step);
    }
    return steps;
  }

  async plan(): Promise<AddressPlan> {
    const held = new Map(this.present.map((one) => [identityOf(one), one]));
    for (const [identity, wanted] of this.declared) {
      const present = held.get(identity);
      if (present === undefined) await this.planMissing(wanted);
      else if (present.validLft !== 'forever') this.add.push(this.adoption(wanted, present));
      else if (present.flags.includes('dadfailed')) {
        this.planning.waiting.push(`${wanted.key}: another host on ${wanted.name} has ${wanted.address}`);
      }
    }
    const staying = this.present.filter((one) => !this.leaving.has(one));
    const expected = [...staying, ...this.added];
    const add = [...this.add, ...(await this.reordering(staying))];
    return { add, del: await this.removals(expected), expected, leaving: [...this.leaving] };
  }
}

/** `mtuOf` gives the MTU that a device will have, where that is known. */
export function planAddresses(
  planning: Planning,
  others: Others,
  mtuOf: (name: string) => number | undefined,
): Promise<AddressPlan> {
  return new AddressPlanner(planning, others, mtuOf).plan();
}
