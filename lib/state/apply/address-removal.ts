// Deleting one address and no other.
import type { Address, Rtnetlink } from '../../route';
import { isIpv6 } from '../subnets';
import { tolerating } from './journal';
import { editNotes, notesOf } from './notes';
import type { ApplyStep, Planning } from './planning';

/** An address on a device. */
export type Placed = Pick<Address, 'dev' | 'address' | 'prefixLength' | 'peer'>;

export const identityOf = ({ dev, address, prefixLength, peer }: Placed): string =>
  `${dev} ${address}/${prefixLength} ${peer}`;

/** The note on a link whose `promote_secondaries` is on only for the moment. */
export const PROMOTING = 'promoting';

async function stopPromoting(ip: Rtnetlink, dev: number | string): Promise<void> {
  await ip.link.set(dev, { inet: { promoteSecondaries: 0 } });
  await editNotes(ip, dev, [], [PROMOTING]);
}

/**
 * Left to itself, the kernel takes a primary address's secondaries with it. `ip.addr.del` prevents that within one datagram,
 * but cannot hold the delete back if the setting is refused. So here the setting is made first.
 */
export async function removeAddress(
  ip: Rtnetlink,
  { dev, address, prefixLength, peer }: Omit<Placed, 'dev'> & { dev: number | string },
): Promise<void> {
  const remove = (): Promise<void> => tolerating(ip.addr.del({ dev, address, prefixLength, peer }), 'EADDRNOTAVAIL');
  if (isIpv6(address)) return remove();
  const [link, secondaries] = await Promise.all([
    ip.link.get(dev, { details: true }),
    ip.addr.list({ dev, family: 'inet', flags: ['secondary'] }),
  ]);
  if (link.inet?.promoteSecondaries || secondaries.length === 0) return remove();
  await editNotes(ip, dev, [PROMOTING], []);
  try {
    await ip.link.set(dev, { inet: { promoteSecondaries: 1 } });
    await remove();
  } finally {
    // If it fails twice, the note stays, and the next apply tries again.
    await stopPromoting(ip, dev)
      .catch(() => stopPromoting(ip, dev))
      .catch(() => {});
  }
}

/** The steps that finish what an apply left that was killed while it deleted an address. */
export function finishRemovals(planning: Planning): ApplyStep[] {
  const links = planning.snapshot.links.filter((link) => notesOf(link).includes(PROMOTING));
  return links.map(({ index, name }) => ({
    label: `set link ${name} promote_secondaries 0`,
    changes: [],
    run: () => stopPromoting(planning.ip, index),
  }));
}
