// Deleting one address and no other. The kernel compares few of the fields that it is given, and takes the secondary
// addresses of an IPv4 subnet along with the primary one, unless the device is set to promote one of them.
import { attr, type Input, type Output, schema, u32 } from '../../codec/internal';
import {
  bulk,
  type BulkOptions,
  type Call,
  hasCode,
  type Many,
  maybeApplied,
  onlyReply,
  prepare,
  request,
  type Substitute,
  type Verb,
} from '../../core';
import { RTM } from '../constants';
import { IFLA, RTEXT_FILTER } from '../link/constants';
import { families } from '../link/families';
import { ifinfomsg } from '../link/header';
import { sendTogether, type Write, writeOf } from '../together';
import { asListed, type GivenAddress } from './input';
import { AddressListings, type Listing, plainest, subnetOf } from './listing';
import { notFound, remove, subject } from './requests';
import type { Address, AddressInput } from './schema';

/** The codes by which a delete says that the address is not there. */
export const GONE = ['EADDRNOTAVAIL', 'ENODEV', 'ENXIO'];

const linkSettings = schema(
  { settings: attr(IFLA.AF_SPEC, families), mask: attr(IFLA.EXT_MASK, u32) },
  { header: ifinfomsg, unknown: 'drop' },
);

const getSettings: Verb<Input<typeof linkSettings>, Output<typeof linkSettings>> = {
  type: RTM.GETLINK,
  request: linkSettings,
  reply: linkSettings,
  ends: 'reply',
  readOnly: true,
};

const setSettings: Verb<Input<typeof linkSettings>> = { type: RTM.NEWLINK, request: linkSettings };

/** Deletes a primary address while its device promotes secondary ones. */
async function removePrimary(call: Call, address: Address): Promise<void> {
  const index = address.dev;
  const replies = await request(call, { ...getSettings, name: call.name }, { index, mask: RTEXT_FILTER.SKIP_STATS });
  const promotes = onlyReply(call, replies).settings?.inet?.promoteSecondaries;
  const promote = (promoteSecondaries: number): Write =>
    writeOf(setSettings, { index, settings: { inet: { promoteSecondaries } } });
  const removal = writeOf(remove, address);
  const refusals = await sendTogether(call, promotes ? [removal] : [promote(1), removal, promote(0)]);
  for (const error of refusals.values()) throw refusals.has(promotes ? 0 : 1) ? error : maybeApplied(error);
}

/** The fields that a delete must find as it gives them. The others change while an address lives. */
const COMPARED = ['prefixLength', 'peer', 'label', 'broadcast', 'scope', 'protocol'] as const;

/** The address that has the given fields. */
function choose(listing: Listing, given: GivenAddress): Address | undefined {
  const unset: Partial<Address> = { peer: given.address, broadcast: '0.0.0.0', protocol: 'unspec' };
  const fits = (one: Address): boolean =>
    COMPARED.every((key) => given[key] === undefined || given[key] === (one[key] ?? unset[key]));
  return plainest(listing.withAddress(given.address).filter(fits));
}

/** Takes the address that a delete means out of the listing. */
function takeFrom(
  listing: Listing,
  input: AddressInput,
  given: GivenAddress,
): { address: Address; isPrimary: boolean } {
  const address = choose(listing, given);
  if (address === undefined) throw notFound(remove.name, subject(input));
  const isPrimary = listing.hasSecondaries(address);
  listing.delete(address);
  return { address, isPrimary };
}

/** Whether the kernel would delete just the address that has all the given fields. */
function isPlain(given: GivenAddress): boolean {
  if (COMPARED.some((key) => key !== 'prefixLength' && given[key] !== undefined)) return false;
  return given.family === 'inet6' || given.prefixLength === 32;
}

function stepsOf(listings: AddressListings, input: AddressInput, given: GivenAddress): (call: Call) => Promise<void> {
  const copy = { ...input };
  return async (call) => {
    const { address, isPrimary } = takeFrom(await listings.of(call, copy.dev), copy, given);
    if (isPrimary) await removePrimary(call, address);
    else await request(call, remove, address);
  };
}

function check(input: AddressInput): GivenAddress {
  prepare(remove, input);
  return asListed(input);
}

/** Checks the input of a delete that needs a look, and gives its steps. */
export function planRemoval(input: AddressInput): ((call: Call) => Promise<void>) | undefined {
  const given = check(input);
  return isPlain(given) ? undefined : stepsOf(new AddressListings([]), input, given);
}

/** Lists each device once, and pipelines all items of `delMany` but the primary addresses that have secondaries. */
export function checkedRemovals(items: Many<AddressInput>): BulkOptions<AddressInput>['alone'] {
  const listings = new AddressListings(items);
  return (input) => {
    const given = check(input);
    if (listings.isEmpty && isPlain(given)) return undefined;
    const listing = listings.known(input.dev);
    if (listing === undefined) return stepsOf(listings, input, given);
    const { address, isPrimary } = takeFrom(listing, input, given);
    return isPrimary ? (call) => removePrimary(call, address) : { instead: address };
  };
}

/** Deletes those of the listed addresses that match, and gives their count. */
export function removeMatching(
  call: Call,
  all: readonly Address[],
  matches: (one: Address) => boolean,
): Promise<number> {
  const doomed = new Set(all.filter(matches));
  const keyOf = (one: Address): string => `${one.dev} ${subnetOf(one)}`;
  const isSecondary = ({ flags }: Address): boolean => flags.includes('secondary');
  const kept = new Set(all.filter((one) => isSecondary(one) && !doomed.has(one)).map(keyOf));
  const isPrimary = (one: Address): boolean => one.family === 'inet' && !isSecondary(one) && kept.has(keyOf(one));
  const primaries = new Map<AddressInput, Substitute<AddressInput>>();
  if (kept.size > 0 && call.client.transport.readsRoutesBack) {
    for (const one of [...doomed].filter(isPrimary)) primaries.set(one, (steps) => removePrimary(steps, one));
  }
  // Secondary addresses are listed after their primary. If they all go first, none needs promoting.
  return bulk<AddressInput>(call, remove, [...doomed].reverse(), {
    last: true,
    alone: (one) => primaries.get(one),
    tolerate: (error) => hasCode(error, ...GONE),
  });
}
