// The whole plan, in an order that is closed at every moment: whatever stops packets goes before the firewall changes,
// and whatever lets them in or through comes after.
import type { LoadedConfig } from '../config/load';
import { planFirewall } from '../firewall/plan';
import { planLinks } from '../links/plan';
import { finishRemovals } from './address-removal';
import { planAddresses } from './addresses';
import type { Host } from './host';
import { planIpv6 } from './ipv6';
import { Others } from './others';
import { type ApplyMode, type ApplyStep, Planning, takeSnapshot } from './planning';
import { planRoutes } from './routes';
import { planRules } from './rules';

export interface ApplyPlan {
  readonly planning: Planning;
  /** The steps that stop packets, or make links that are down. */
  readonly closing: ApplyStep[];
  readonly firewall: ApplyStep[];
  /** None of these may be taken unless all of `firewall` were. */
  readonly opening: ApplyStep[];
  /** None of these may be taken unless all others were. */
  readonly last: ApplyStep[];
  /** The names of the firewall's sets whose elements are state. */
  readonly runTimeSets: ReadonlySet<string>;
}

export const stepsOf = (plan: ApplyPlan): ApplyStep[] => [
  ...plan.closing,
  ...plan.firewall,
  ...plan.opening,
  ...plan.last,
];

/** The least steps from the kernel's present state to the config. */
export async function makePlan(host: Host, loaded: LoadedConfig, mode: ApplyMode): Promise<ApplyPlan> {
  const planning = new Planning(host, loaded, await takeSnapshot(host.ip), mode);
  const others = new Others(planning);
  const links = await planLinks(planning, others);
  const ipv6 = await planIpv6(planning, links.entries);
  const addresses = await planAddresses(planning, others, links.mtuOf);
  const routes = await planRoutes(planning, addresses);
  const rules = await planRules(planning);
  const firewall = await planFirewall(planning, addresses.expected, ipv6.ownsSwitch);
  return {
    planning,
    closing: [...finishRemovals(planning), ...ipv6.closing, ...links.closing],
    firewall: firewall.load,
    // New rules go before the links that they apply to, since one may prohibit.
    opening: [
      ...rules.add,
      ...links.joining,
      ...ipv6.opening,
      ...links.opening,
      ...addresses.add,
      ...links.comeback,
      ...routes,
      ...rules.del,
      ...addresses.del,
    ],
    last: [...firewall.remove, ...links.forgetting],
    runTimeSets: firewall.runTimeSets,
  };
}
