// The steps that make the addresses what the config says.
import { ipAddress } from '../../codec/addresses';
import { decode, encode } from '../../codec/type';
import type { Address, Rtnetlink } from '../../route';
import { tolerating } from './journal';
import { isOurs, PROTOCOL } from './marks';
import { NO_INDEX, type Planning, type Step } from './planning';

/** An address on a device. */
export type Placed = Pick<Address, 'dev' | 'address' | 'prefixLength' | 'peer'>;

export interface AddressPlan {
  readonly add: Step[];
  readonly del: Step[];
  /** The addresses that there will be. */
  readonly expected: Placed[];
  readonly removed: Address[];
}

/** The subnet that an address puts on its link. */
export function subnetOf({ address, peer, prefixLength }: Omit<Placed, 'dev'>, length = prefixLength): string {
  const bytes = encode(ipAddress, peer ?? address);
  bytes.forEach((byte, i) => (bytes[i] = byte & (0xff00 >> Math.min(8, Math.max(0, length - 8 * i)))));
  return `${decode(ipAddress, bytes)}/${length}`;
}

/** Deletes one address and no other. Left to itself, the kernel takes a primary address's secondaries with it. */
export async function removeAddress(
  ip: Rtnetlink,
  { dev, address, prefixLength, peer }: Omit<Placed, 'dev'> & { dev: number | string },
): Promise<void> {
  const remove = (): Promise<void> => tolerating(ip.addr.del({ dev, address, prefixLength, peer }), 'EADDRNOTAVAIL');
  if (address.includes(':')) return remove();
  const [link, secondaries] = await Promise.all([
    ip.link.get(dev, { details: true }),
    ip.addr.list({ dev, family: 'inet', flags: ['secondary'] }),
  ]);
  if (link.inet?.promoteSecondaries || secondaries.length === 0) return remove();
  await ip.link.set(dev, { inet: { promoteSecondaries: 1 } });
  const reset = (): Promise<void> => ip.link.set(dev, { inet: { promoteSecondaries: 0 } });
  try {
    await remove();
  } finally {
    // If it fails twice, the setting stays on, which does no harm.
    await reset()
      .catch(reset)
      .catch(() => {});
  }
}

export const identityOf = ({ dev, address, prefixLength, peer }: Placed): string =>
  `${dev} ${address}/${prefixLength} ${peer}`;

export function planAddresses(planning: Planning): AddressPlan {
  const { ip, snapshot, loaded } = planning;
  const wanted = new Map<string, Placed & { name: string; key: string }>();
  (loaded.config.interfaces ?? []).forEach(({ name, address, addresses = [] }, i) => {
    const dev = planning.indexOf(name);
    const given = addresses.map((text, j) => [`addresses[${j}]`, text]);
    for (const [key, text] of dev === NO_INDEX
      ? []
      : address === undefined
        ? given
        : [['address', address], ...given]) {
      const [bare, length] = text.split('/');
      const placed = { dev, address: decode(ipAddress, encode(ipAddress, bare)), prefixLength: Number(length) };
      wanted.set(identityOf(placed), { ...placed, name, key: `interfaces[${i}].${key}` });
    }
  });

  const present = snapshot.addresses.filter(({ dev }) => !planning.doomed.has(dev));
  const removed = present.filter((one) => isOurs(one) && !wanted.has(identityOf(one)));
  const plan: AddressPlan = { add: [], del: [], removed, expected: present.filter((one) => !removed.includes(one)) };
  const removal = (old: Address): Step => ({
    action: 'del',
    type: 'addr',
    description: `${old.address}/${old.prefixLength} on ${planning.link(old.dev)?.name}`,
    devices: [old.dev],
    run: (journal) =>
      journal.write(
        () => removeAddress(ip, old),
        () => ip.addr.add(old),
      ),
  });

  const late = new Set(removed);
  const have = new Set(present.map(identityOf));
  for (const [identity, { name, key, ...placed }] of wanted) {
    if (have.has(identity)) continue;
    const { address, prefixLength } = placed;
    // An IPv6 address can be on a device only once, whatever its prefix length.
    const twin = address.includes(':') && present.find((one) => one.dev === placed.dev && one.address === address);
    if (twin && !late.delete(twin)) {
      planning.obstacle(key, 'EEXIST', `${name} has ${address}/${twin.prefixLength}, which is to stay`);
      continue;
    }
    if (twin) plan.add.push(removal(twin));
    const input = { dev: name, address, prefixLength };
    plan.expected.push(placed);
    plan.add.push({
      action: 'add',
      type: 'addr',
      description: `${address}/${prefixLength} on ${name}`,
      key,
      run: (journal) =>
        journal.write(
          () => ip.addr.add({ ...input, protocol: PROTOCOL }),
          () => removeAddress(ip, input),
        ),
    });
  }
  // Secondaries are listed after their primary.
  plan.del.push(...[...late].reverse().map(removal));
  return plan;
}
