// A new IPv6 address is tentative until duplicate detection ends, and the kernel takes no such source for a route.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Address, Link, Rtnetlink } from '../../route';

const POLL_MS = 50;
/** Detection begins only once the link has carrier. */
const CARRIER_WAIT_MS = 3000;
const DETECTION_WAIT_MS = 15_000;

/** Why an address cannot become usable soon, if that is so. */
export function whyUnusable({ address, flags }: Address, link: Link): string | undefined {
  if (flags.includes('dadfailed')) return `another host on ${link.name} has the source ${address}`;
  const isStuck = flags.includes('tentative') && !link.flags.includes('running');
  return isStuck ? `the source ${address} is tentative until ${link.name} has carrier` : undefined;
}

/** Waits until an IPv6 address can be a route's source. Gives the reason if that does not come about. */
export async function awaitSource(ip: Rtnetlink, address: string): Promise<string | undefined> {
  for (const start = performance.now(); ; await sleep(POLL_MS)) {
    const copies = await ip.addr.list({ family: 'inet6', where: (one) => one.address === address });
    if (copies.length === 0 || copies.some(({ flags }) => !flags.includes('tentative'))) return undefined;
    const waited = performance.now() - start;
    const reason = whyUnusable(copies[0], await ip.link.get(copies[0].dev));
    if (reason && (waited > CARRIER_WAIT_MS || copies[0].flags.includes('dadfailed'))) return reason;
    if (waited > DETECTION_WAIT_MS) return `the source ${address} is still tentative`;
  }
}
