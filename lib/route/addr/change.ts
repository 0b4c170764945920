// Changing an address that exists. The kernel changes a few of its fields, and ignores the rest in silence. See
// inet_rtm_newaddr in net/ipv4/devinet.c, and inet6_addr_modify in net/ipv6/addrconf.c.
import { badInput, checked, NLM_F, show, within } from '../../codec/internal';
import {
  type BulkOptions,
  type Call,
  type Many,
  NetlinkError,
  type Operation,
  prepare,
  REPLACE,
  request,
} from '../../core';
import { ERRNO } from '../../socket';
import { sendTogether, writeOf } from '../together';
import { asListed, type GivenAddress, seconds } from './input';
import { AddressListings, Listing, subnetOf } from './listing';
import { addressesOf, create } from './requests';
import type { Address, AddressInput } from './schema';

type Flags = Address['flags'];

export const replace: Operation<AddressInput> = { ...create(REPLACE), name: 'addr.replace' };
export const set: Operation<AddressInput> = { ...create(NLM_F.REPLACE), name: 'addr.set' };

const STATES: Flags = ['secondary', 'temporary', 'dadfailed', 'deprecated', 'tentative', 'permanent', 'stable-privacy'];

/** The flags that an address keeps for life. */
const FIXED_FLAGS: Record<string, Flags> = { inet: ['noprefixroute', 'autojoin'], inet6: ['autojoin'] };

/** Throws if the kernel would ignore one of the given fields. */
function checkChange(present: Address, given: GivenAddress): void {
  const refuse = (key: keyof Address): never => {
    throw within(key, badInput(`cannot be changed in place from ${show(present[key])} to ${show(given[key])}`));
  };
  const kept = { ...present, peer: present.peer ?? present.address, broadcast: present.broadcast ?? '0.0.0.0' };
  for (const key of ['prefixLength', 'label', 'broadcast', 'scope'] as const) {
    if (given[key] !== undefined && given[key] !== kept[key]) refuse(key);
  }
  const changes = (flag: Flags[number]): boolean => given.flags?.includes(flag) === !present.flags.includes(flag);
  if (FIXED_FLAGS[present.family].some(changes)) refuse('flags');
  if (present.family === 'inet' && given.peer !== undefined && given.peer !== kept.peer) refuse('peer');
  if (present.family === 'inet6' && given.metric === 0 && present.metric !== undefined) refuse('metric');
}

/** Whether IPv6 would leave the address's prefix route as it was, as it does for one that expires. */
function strandsRoute(present: Address, { metric, flags }: GivenAddress): boolean {
  const hasRoute = !present.flags.includes('noprefixroute') && !present.flags.includes('temporary');
  if (present.family !== 'inet6' || present.validLft === 'forever' || !hasRoute) return false;
  return (Boolean(metric) && metric !== present.metric) || flags?.includes('noprefixroute') === true;
}

/** The settings of an address, to write back. */
function settingsOf(present: Address): Address {
  return { ...present, flags: present.flags.filter((flag) => !STATES.includes(flag)) };
}

const changesIpv4Protocol = (present: Address, { protocol }: GivenAddress): boolean =>
  present.family === 'inet' && protocol !== undefined && protocol !== (present.protocol ?? 'unspec');

/** Changes the protocol of an IPv4 address alone, and rejects if the kernel has ignored that, as Linux 6.1 does. */
async function changeProtocol(call: Call, present: Address, { protocol }: GivenAddress): Promise<void> {
  await request(call, { ...set, name: call.name }, { ...settingsOf(present), protocol });
  const now = overwrittenIn(new Listing(present.dev, await addressesOf(call, present.dev)), present);
  if (now === undefined || (now.protocol ?? 'unspec') === protocol) return;
  const text = "this kernel cannot change the 'protocol' of an IPv4 address in place";
  throw new NetlinkError({ operation: call.name, subject: present.address, errno: -ERRNO.EOPNOTSUPP, text });
}

async function overwrite(call: Call, operation: typeof set, present: Address, input: AddressInput): Promise<void> {
  const given = asListed(input);
  if (changesIpv4Protocol(present, given)) {
    // Bad input must be found before the protocol changes.
    prepare(operation, input);
    await changeProtocol(call, present, given);
  }
  if (!strandsRoute(present, given)) {
    await request(call, operation, input);
    return;
  }
  const permanent = writeOf(set, { ...settingsOf(present), validLft: 'forever' });
  const refusals = await sendTogether(call, [permanent, writeOf(operation, input)]);
  if (refusals.has(1)) await request(call, set, settingsOf(present));
  for (const error of refusals.values()) throw error;
}

/** Changes the given fields of an address. The kernel resets what is left out, so all the others are sent too. */
export async function change(call: Call, present: Address, changes: AddressInput): Promise<void> {
  const given = Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined));
  const whole = { ...settingsOf(present), ...given, dev: present.dev };
  // An address that was preferred for all its life stays so.
  const followsValid = present.family === 'inet' && whole.validLft === 'forever' && present.preferredLft !== 0;
  const wasAlwaysPreferred = followsValid && present.preferredLft === present.validLft;
  if (changes.preferredLft === undefined) {
    if (wasAlwaysPreferred || seconds(whole.preferredLft) > seconds(whole.validLft))
      whole.preferredLft = whole.validLft;
  }
  checkChange(present, asListed(whole));
  if (call.client.transport.readsRoutesBack) await overwrite(call, set, present, whole);
  else await request(call, set, whole, { last: true });
}

/** The address that the kernel would overwrite. IPv4 goes by the address and its subnet, IPv6 by the address alone. */
function overwrittenIn(listing: Listing, given: GivenAddress): Address | undefined {
  const candidates = listing.withAddress(given.address);
  if (given.family === 'inet6') return candidates.at(0);
  const subnet = subnetOf({ ...given, prefixLength: given.prefixLength ?? 32 });
  return candidates.find((one) => subnetOf(one) === subnet);
}

function check(input: AddressInput): GivenAddress {
  prepare(replace, input);
  return asListed(input);
}

/** Whether the kernel applies all the given fields to an address that exists. */
function isPlain({ family, label, broadcast, scope, flags, peer, protocol }: GivenAddress): boolean {
  return family === 'inet' && (label ?? broadcast ?? scope ?? flags ?? peer ?? protocol) === undefined;
}

/** Checks a replace against the listing, and notes it there. Gives the address if one request will not do. */
function admit(listing: Listing, given: GivenAddress): Address | undefined {
  const present = overwrittenIn(listing, given);
  if (present === undefined) {
    const prefixLength = given.family === 'inet' ? 32 : 128;
    listing.add({ prefixLength, flags: [], scope: 'global', validLft: 'forever', ...given } as Address);
    return undefined;
  }
  checked(replace.name, () => checkChange(present, given));
  return strandsRoute(present, given) || changesIpv4Protocol(present, given) ? present : undefined;
}

function stepsOf(listings: AddressListings, input: AddressInput, given: GivenAddress): (call: Call) => Promise<void> {
  const copy = structuredClone({ ...input });
  return async (call) => {
    const present = admit(await listings.of(call, copy.dev), given);
    if (present) await overwrite(call, replace, present, copy);
    else await request(call, replace, copy);
  };
}

/** Checks the input of a replace that needs a look, and gives its steps. */
export function planReplacement(input: AddressInput): ((call: Call) => Promise<void>) | undefined {
  const given = check(input);
  return isPlain(given) ? undefined : stepsOf(new AddressListings([]), input, given);
}

/** Lists each device once, and pipelines the items of `replaceMany`. */
export function checkedReplacements(items: Many<AddressInput>): BulkOptions<AddressInput>['alone'] {
  const listings = new AddressListings(items);
  return (input) => {
    const given = check(input);
    const listing = listings.known(input.dev);
    if (listing === undefined) return isPlain(given) ? undefined : stepsOf(listings, input, given);
    const present = admit(listing, given);
    const copy = present && structuredClone({ ...input });
    return copy && ((call) => overwrite(call, replace, present, copy));
  };
}
