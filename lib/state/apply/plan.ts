import { Nftables } from '../../nftables';
import { hasCode } from '../../core/errors';
import type { ClientOptions } from '../../core/options';
import { type Address, Rtnetlink } from '../../route';
import type { Loaded } from '../config/load';
import { planAddresses } from './addresses';
import { planFirewall } from './firewall';
import { planLinks } from './links';
import { Planning, type Snapshot, type Step, takeSnapshot } from './planning';
import { planRoutes } from './routes';
import { planRules } from './rules';

/** The clients of one namespace. */
export class Host {
  readonly ip: Rtnetlink;
  /** Absent on a kernel without netfilter's netlink. */
  readonly fw: Nftables | undefined;

  constructor({ netns, io, timeout, transport, onWarning }: ClientOptions) {
    const options = { netns, io, timeout, transport, onWarning };
    this.ip = new Rtnetlink(options);
    try {
      this.fw = new Nftables(options);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EPROTONOSUPPORT') return;
      void this.ip.close();
      throw error;
    }
  }

  async close(): Promise<void> {
    await Promise.all([this.ip.close(), this.fw?.close()]);
  }
}

export interface Plan {
  readonly steps: Step[];
  readonly waiting: string[];
  readonly snapshot: Snapshot;
  /** The addresses that it deletes. */
  readonly removed: Address[];
  readonly destinations: ReadonlySet<string>;
}

async function firewallSteps(
  planning: Planning,
  { fw }: Host,
  addresses: Parameters<typeof planFirewall>[2],
): Promise<Step[]> {
  const { ruleset, interfaces = [] } = planning.loaded.config;
  const wanted = ruleset !== undefined || interfaces.some((entry) => entry.nftables_zone !== undefined);
  if (fw === undefined && wanted) throw new Error('zones and a ruleset need nf_tables, which this kernel lacks');
  try {
    return fw ? await planFirewall(planning, fw, addresses) : [];
  } catch (error) {
    // With no nf_tables there is no table of ours to remove.
    if (!wanted && hasCode(error, 'EINVAL', 'EOPNOTSUPP')) return [];
    if (!planning.partial || !hasCode(error, 'ENODEV')) throw error;
    planning.waiting.push(`ruleset: ${error.message}`);
    return [];
  }
}

/** The least steps from the kernel's present state to the config, in the order in which they can be taken. */
export async function makePlan(host: Host, loaded: Loaded, partial: boolean, whole = false): Promise<Plan> {
  const snapshot = await takeSnapshot(host.ip, whole);
  const planning = new Planning(host.ip, loaded, snapshot, partial);
  const links = planLinks(planning);
  const addresses = planAddresses(planning);
  // Old addresses go last, so that the host is never left without any, nor a route without its subnet.
  const later = [
    ...links.up,
    ...addresses.add,
    ...planRoutes(planning, addresses.expected),
    ...planRules(planning),
    ...addresses.del,
    ...links.last,
  ];
  // Other programs' routes, which may be a million, matter only if something is to change.
  if (!whole && links.first.length + later.length + planning.waiting.length > 0)
    return makePlan(host, loaded, partial, true);
  const firewall = await firewallSteps(planning, host, addresses.expected);
  return {
    steps: [...links.first, ...firewall, ...later],
    waiting: planning.waiting,
    snapshot,
    removed: addresses.removed,
    destinations: planning.destinations,
  };
}
