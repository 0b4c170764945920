// The steps for IPv6 forwarding and router advertisements, which only sysctls control.
//
// The kernel forwards IPv6 on all devices or on none. A device's own `forwarding` only says whether it acts as a router.
// nlkit turns the switch on when the config needs it, and off again only if a note on lo says that it turned it on.
import { hasCode } from '../../core';
import type { Link } from '../../route';
import type { AnyNetworkConfig, InterfaceConfig } from '../config/types';
import { isIpv6 } from '../subnets';
import type { Host } from './host';
import type { Journal } from './journal';
import { notesOf, noteStep } from './notes';
import { type ApplyStep, NO_INDEX, type Planning } from './planning';

/** The note on lo. */
export const OWNS_SWITCH = 'ipv6-forwarding';
export const LOOPBACK = 1;
/** The value of `accept_ra` that holds for a router too. */
export const ACCEPT_ALWAYS = 2;

export interface Ipv6Plan {
  /** The steps to take before the firewall changes. */
  readonly closing: ApplyStep[];
  /** The steps to take after the firewall has changed. */
  readonly opening: ApplyStep[];
  /** Whether forwarding will be on because nlkit turned it on. */
  readonly ownsSwitch: boolean;
}

const pathOf = (device: string, name: string): string[] => ['ipv6', 'conf', device, name];

/** Whether a zone that forwards has a port forward to an IPv6 address. */
function forwardsPorts({ interfaces = [], port_forwards: forwards = [] }: AnyNetworkConfig): boolean {
  const forwardsFrom = (zone: string): boolean =>
    interfaces.some((one) => one.nftables_zone === zone && one.forwarding);
  return forwards.some(({ zone, to }) => isIpv6(to) && forwardsFrom(zone));
}

/** Turning any `forwarding` on deletes the advertised routes of every device whose `accept_ra` is not 2. This keeps them. */
async function keepingAdvertisedRoutes(host: Host, turnOn: () => Promise<void>): Promise<void> {
  const routes = await host.ip.route.list({ family: 'inet6', protocol: 'ra', table: 'all' });
  const devices = [...new Set(routes.flatMap(({ dev }) => dev ?? []))];
  const links = await Promise.all(devices.map((dev) => host.ip.link.get(dev, { details: true })));
  const paths = links.filter(({ inet6 }) => inet6?.conf?.acceptRa === 1).map(({ name }) => pathOf(name, 'accept_ra'));
  try {
    for (const path of paths) await host.changeSetting(path, ACCEPT_ALWAYS);
    await turnOn();
  } finally {
    for (const path of paths) await host.changeSetting(path, 1);
  }
}

/** Sets the switch. The kernel copies it to the default and to every device, which are then set back. */
async function setSwitch(host: Host, value: number): Promise<void> {
  const links = await host.ip.link.list({}, { details: true });
  const earlier = new Map(links.map(({ name, inet6 }) => [name, inet6?.conf?.forwarding]));
  earlier.set('default', await host.setting(...pathOf('default', 'forwarding')));
  await keepingAdvertisedRoutes(host, async () => {
    await host.changeSetting(pathOf('all', 'forwarding'), value);
    for (const [name, was = value] of earlier) {
      if (was === value) continue;
      await host.changeSetting(pathOf(name, 'forwarding'), was).catch((error: unknown) => {
        if (!hasCode(error, 'ENOENT')) throw error;
      });
    }
  });
}

function switchStep({ host }: Planning, value: number): ApplyStep {
  return {
    changes: [{ action: 'set', type: 'link', description: `all ipv6_forwarding ${value === 1}` }],
    async run(journal) {
      // It takes many writes, and the first may be the only one that is made.
      await journal.write(
        async () => {},
        () => setSwitch(host, 1 - value),
        value ? 'opens' : 'closes',
      );
      await setSwitch(host, value);
    },
  };
}

function settingStep({ host }: Planning, key: string, device: string, setting: string, value: number): ApplyStep {
  const path = pathOf(device, setting);
  const change = (to: number): Promise<void> =>
    setting === 'forwarding' && to !== 0
      ? keepingAdvertisedRoutes(host, () => host.changeSetting(path, to))
      : host.changeSetting(path, to);
  const run = async (journal: Journal): Promise<void> => {
    const was = await host.setting(...path);
    await journal.write(
      () => change(value),
      () => change(was),
    );
  };
  const description = `${device} ${setting === 'forwarding' ? 'ipv6_forwarding' : setting} ${value !== 0}`;
  return { changes: [{ action: 'set', type: 'link', description }], key, run };
}

/** The steps for one device's own settings. A key that has left a link of ours goes back to the default. */
async function deviceSteps(
  planning: Planning,
  entry: InterfaceConfig,
  key: string,
  link: Link | undefined,
  ownedSwitch: boolean,
): Promise<ApplyStep[]> {
  const { host } = planning;
  const steps: ApplyStep[] = [];
  const settings = [
    ['accept_ra', 'accept_ra', ACCEPT_ALWAYS, link?.inet6?.conf?.acceptRa],
    ['ipv6_forwarding', 'forwarding', 1, link?.inet6?.conf?.forwarding],
  ] as const;
  for (const [field, setting, on, present] of settings) {
    const declared = entry[field];
    const hasLeft = notesOf(link).includes(field) || (setting === 'forwarding' && ownedSwitch && present === 1);
    if (declared === undefined && !hasLeft) continue;
    const usual = await host.setting(...pathOf('default', setting));
    const value = declared === undefined ? usual : on * Number(declared);
    if (value !== (present ?? usual)) steps.push(settingStep(planning, `${key}.${field}`, entry.name, setting, value));
  }
  return steps;
}

/** `entries` are the links to configure, each with its key in the config. */
export async function planIpv6(planning: Planning, entries: ReadonlyMap<InterfaceConfig, string>): Promise<Ipv6Plan> {
  const { host, loaded } = planning;
  const loopback = planning.link(LOOPBACK);
  const ownedSwitch = notesOf(loopback).includes(OWNS_SWITCH);
  const plan: Ipv6Plan = { closing: [], opening: [], ownsSwitch: false };
  if (!host.transport.local || loopback?.inet6 === undefined) {
    const why = host.transport.local
      ? 'this kernel has no IPv6'
      : 'a transport to another kernel cannot change sysctls';
    for (const [entry, key] of entries) {
      if ((entry.ipv6_forwarding ?? entry.accept_ra) !== undefined)
        planning.refuse(key, 'sysctl.set', 'EOPNOTSUPP', why);
    }
    return { ...plan, ownsSwitch: ownedSwitch };
  }
  const isWanted = forwardsPorts(loaded.config) || (loaded.config.interfaces ?? []).some((one) => one.ipv6_forwarding);
  const isOn = (isWanted || ownedSwitch) && (await host.setting(...pathOf('all', 'forwarding'))) !== 0;
  for (const [entry, key] of entries) {
    if (planning.indexOf(entry.name) === NO_INDEX) continue;
    plan.opening.push(...(await deviceSteps(planning, entry, key, planning.surviving(entry.name), ownedSwitch)));
  }
  if (isWanted && !isOn) {
    plan.opening.push(...noteStep(planning, loopback.name, ownedSwitch ? [] : [OWNS_SWITCH]), switchStep(planning, 1));
  } else if (ownedSwitch && !isWanted) {
    plan.closing.push(
      ...(isOn ? [switchStep(planning, 0)] : []),
      ...noteStep(planning, loopback.name, [], [OWNS_SWITCH]),
    );
  }
  return { ...plan, ownsSwitch: isWanted && (ownedSwitch || !isOn) };
}
