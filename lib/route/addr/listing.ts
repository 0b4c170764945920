// The addresses of the devices that a call writes to, listed once and then kept up to date by the call itself.
import { type Call, type Device, deviceIndex, type Many } from '../../core';
import { split, withHostBits } from './input';
import { addressesOf } from './requests';
import type { Address } from './schema';

/** The subnet by which IPv4 tells addresses apart, and makes all but the first of them secondary. */
export function subnetOf({ address, peer, prefixLength }: Pick<Address, 'address' | 'peer' | 'prefixLength'>): string {
  return `${withHostBits(split('address', peer ?? address).bytes, prefixLength, false)}/${prefixLength}`;
}

/** The address that a key means, among those that fit it: one with no peer goes before one with a peer. */
export function plainest(fitting: readonly Address[]): Address | undefined {
  return fitting.find(({ peer }) => peer === undefined) ?? fitting.at(0);
}

function addTo<T>(groups: Map<string, Set<T>>, key: string, member: T): void {
  groups.set(key, (groups.get(key) ?? new Set<T>()).add(member));
}

/** The addresses of one device. */
export class Listing {
  private readonly byAddress = new Map<string, Set<Address>>();
  private readonly bySubnet = new Map<string, Set<Address>>();

  constructor(
    readonly dev: number,
    addresses: readonly Address[],
  ) {
    for (const one of addresses) this.add(one);
  }

  add(one: Address): void {
    addTo(this.byAddress, one.address, one);
    if (one.family === 'inet') addTo(this.bySubnet, subnetOf(one), one);
  }

  delete(one: Address): void {
    this.byAddress.get(one.address)?.delete(one);
    if (one.family === 'inet') this.bySubnet.get(subnetOf(one))?.delete(one);
  }

  /** IPv4 can have an address several times, in different subnets. */
  withAddress(address: string): Address[] {
    return [...(this.byAddress.get(address) ?? [])];
  }

  /** Whether it is the primary address of a subnet that has others. */
  hasSecondaries(one: Address): boolean {
    const subnet = one.family === 'inet' ? this.bySubnet.get(subnetOf(one)) : undefined;
    return subnet !== undefined && subnet.size > 1 && subnet.values().next().value === one;
  }
}

/** The listings of a call, by each name or index that its items have for a device. */
export class AddressListings {
  private readonly byDevice = new Map<Device, Listing>();
  /** A listing would go stale while an async iterable takes its time. */
  private readonly keeps: boolean;

  constructor(items: Many<unknown>) {
    this.keeps = Symbol.iterator in Object(items);
  }

  get isEmpty(): boolean {
    return this.byDevice.size === 0;
  }

  known(dev: Device): Listing | undefined {
    return this.byDevice.get(dev);
  }

  async of(call: Call, dev: Device): Promise<Listing> {
    const index = await deviceIndex(call, dev);
    const listing = this.byDevice.get(index) ?? new Listing(index, await addressesOf(call, index));
    if (this.keeps) this.byDevice.set(index, listing).set(dev, listing);
    return listing;
  }
}
